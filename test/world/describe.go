package world

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/media/rtp"
)

// tell describes what reaches a client: the flow's name, and then its details.
func (w *world) tell(c client, name string, details ...string) {
	w.say("server -> %-6s %s  %s", c, name, words(details))
}

func (w *world) atLeg(id message.LegID, m proto.Message) {
	if invitation, ok := m.(*message.Invitation); ok {
		w.invite(id, invitation)
		return
	}
	if transplant, ok := m.(*message.Transplant); ok {
		w.transplant(id, transplant)
		return
	}
	i := slices.IndexFunc(w.legs, func(l *leg) bool { return l.id == id && l.open })
	if i < 0 {
		return // As a leg that has closed does.
	}
	var said words
	switch l := w.legs[i]; m := m.(type) {
	case *message.Ringing:
		w.tell(l.client, "Ringing")
	case *message.PrivateCallResponse:
		said.add(m.GetCallee().User() != l.peer, "from=", m.GetCallee().User())
		said.add(m.GetEmergency(), "emergency")
		said.set("dialog", string(m.GetDialog()))
		l.peer, l.peerDialog = m.GetCallee().User(), m.GetDialog()
		w.tell(l.client, "Private Call Response", said.String(), w.summarise(m.GetSdp()))
		w.Post(message.ToCall(l.call, &message.ResponseSent{}))
		w.report(l)
	case *message.MediaOffer:
		l.offer = m.GetSdp()
		said.add(m.GetEmergency() != message.EmergencyChange_EMERGENCY_UNCHANGED, spell(m.GetEmergency()))
		w.tell(l.client, "Media Offer", said.String(), w.summarise(m.GetSdp()))
	case *message.MediaAnswer:
		said.add(m.GetEmergency(), "in-emergency")
		if m.GetRefusal() != message.Cause_NO_CAUSE {
			w.tell(l.client, "Offer Refused", m.GetRefusal().Words(), said.String())
		} else {
			w.tell(l.client, "Media Answer", said.String(), w.summarise(m.GetSdp()))
		}
	case *message.ClientMoved:
		w.say("the dialog of %s moves to %s", l.client, clientOn(m.GetReach()))
	case *message.Enquiry, *message.Rekey:
	case *message.Release:
		w.release(l, m)
	default: // A plain phone gets in its dialog what others get on their flow.
		w.atFlow(l.client.flow(), m)
	}
}

func (w *world) release(l *leg, m *message.Release) {
	if m.GetThen() != nil && l.client.plain() {
		w.Post(message.ToUser(l.client.id(), m.GetThen()))
		w.later(func() { w.Post(message.ToLeg(l.id, &message.Release{Cause: m.GetCause()})) })
		return
	}
	l.open = false
	w.tell(l.client, "Release", m.GetCause().Words())
	if request := m.GetIfRefused(); request != nil {
		w.Post(message.ToFlow(request.GetFlow(), request))
	}
	if m.GetThen() != nil {
		w.Post(message.ToUser(l.user, m.GetThen()))
	}
}

func (w *world) invite(id message.LegID, invitation *message.Invitation) {
	request, c := invitation.GetRequest(), clientOn(invitation.GetClient().GetReach())
	caller := request.GetCaller().GetUser().GetId().User()
	w.legs = append(w.legs, &leg{id: id, call: request.GetCall(), client: c, user: request.GetCallee(), peer: caller, side: rtp.Callee, open: true})
	said := words{"from=" + caller, spell(request.GetMode())}
	said.add(c.isPartner(), "to=", request.GetCallee().User())
	said.set("as", request.GetCaller().GetAlias().User())
	said.set("via", request.GetCalledAlias().User())
	said.add(request.FirstToAnswer(), "first-to-answer")
	said.add(request.GetEmergency(), "emergency")
	said.add(request.GetPriority() != 0, "rank=", request.GetPriority())
	said.set("at", string(request.GetLocation().GetReport()))
	said.add(request.GetAnnouncesTransfer(), "announcing")
	said.add(request.GetIndicator() != message.Indicator_NO_INDICATOR, "indicator=", spell(request.GetIndicator()))
	said.set("replaces", string(request.GetReplaces()))
	said.set("history", history(request.GetHistory()))
	w.tell(c, "Private Call Request", said.String(), w.summarise(request.GetSdp()))
}

func (w *world) atFlow(id message.FlowID, m proto.Message) {
	switch c := clientOn(id); m := m.(type) {
	case *message.ClientAuthorised:
		if !w.trusted[id] {
			w.say("flow %s speaks for %s", c, m.GetUser().User())
		}
		w.trusted[id] = true
	case *message.ClientRemoved:
		delete(w.trusted, id)
		w.say("flow %s no longer speaks for %s", c, m.GetUser().User())
	case *message.RegistrationResponse:
		w.tell(c, "Registration Response", outcome(m.GetRefusal(), fmt.Sprint("clients=", len(m.GetClients()))))
	case *message.Receipt:
		w.tell(c, "Receipt", outcome(m.GetRefusal(), "success"))
	case *message.TransferResponse:
		w.tell(c, "Transfer Response", outcome(m.GetRefusal(), either(m.GetRequest().GetAwaitsOutcome(), "accepted", "success")))
		w.releaseAll(m.GetThen())
	case *message.TransferOutcome:
		w.tell(c, "Transfer Outcome", either(m.GetSuccess(), "success", "fail"))
		w.releaseAll(m.GetThen())
	case *message.ReferClient:
		w.refer(c, m.GetReferral())
	case *message.NotifyClient:
		notice := m.GetNotice()
		said := words{spell(notice.GetKind()), "from=" + notice.GetFrom().User()}
		said.set("call", notice.GetCalled().User())
		said.add(notice.GetSuccess() || notice.GetKind() == message.NoticeKind_FORWARDING_OUTCOME, either(notice.GetSuccess(), "success", "fail"))
		w.tell(c, "Notice", said...)
	case *message.ForwardingSettingsResponse:
		w.tell(c, "Settings Response", outcome(m.GetRefusal(), settingsIn(m)))
	case *message.AliasNotification:
		w.notify(c, m)
	default:
		w.t.Fatalf("a flow cannot take %T", m)
	}
}

func (w *world) releaseAll(releases []*message.LegRelease) {
	for _, then := range releases {
		w.Post(message.ToLeg(then.GetLeg(), then.GetRelease()))
	}
}

func (w *world) refer(c client, referral *message.Referral) {
	var said words
	switch request := referral.GetRequest().(type) {
	case *message.Referral_Transfer:
		said.set("by", request.Transfer.GetBy().User())
		said.set("target", request.Transfer.GetTarget().User())
		said.set("alias", request.Transfer.GetTargetAlias().User())
		said.set("replaces", string(request.Transfer.GetReplaces()))
		said.add(request.Transfer.GetEmergency(), "emergency")
		w.tell(c, "Transfer Request", said...)
	case *message.Referral_Forwarding:
		said.set("target", cmp.Or(request.Forwarding.GetTarget().GetName(), request.Forwarding.GetTarget().GetId().User()))
		said.set("alias", request.Forwarding.GetTargetAlias().GetName())
		said.set("kms", string(request.Forwarding.GetTargetKms()))
		said.set("history", history(request.Forwarding.GetHistory()))
		said.add(request.Forwarding.GetEmergency(), "emergency")
		w.tell(c, "Forwarding Request", said...)
	case *message.Referral_Resolution:
		w.tell(c, "Alias Resolution", request.Resolution.GetAlias().User()+"="+request.Resolution.GetHolder().User())
	}
}

// notify leaves out a notification that says nothing new and answers no publication.
func (w *world) notify(c client, m *message.AliasNotification) {
	held := namesOf(m.GetActivated())
	if held != w.notified[c.flow()] || m.GetPublication() != "" {
		said := words{"holds=" + cmp.Or(held, "nothing")}
		said.set("take-over-possible", namesOf(m.GetTakeOverPossible()))
		said.add(m.GetFinal(), "final")
		w.tell(c, "Alias Status", said...)
	}
	w.notified[c.flow()] = held
}

func settingsIn(m *message.ForwardingSettingsResponse) string {
	var said words
	var on []string
	for _, reason := range m.GetSettings().GetOn() {
		on = append(on, spell(reason))
	}
	said.add(m.GetRequest().GetOwner() != m.GetRequest().GetBy(), "for=", m.GetRequest().GetOwner().User())
	said.set(either(m.GetTargetIsAlias(), "alias", "to"), m.GetSettings().GetTarget().GetId().User())
	said.set("name", m.GetSettings().GetTarget().GetName())
	said.set("on", cmp.Or(strings.Join(on, ","), "nothing"))
	return said.String()
}

func either(condition bool, then, otherwise string) string {
	if condition {
		return then
	}
	return otherwise
}

func outcome(refusal message.Cause, success string) string {
	return either(refusal == message.Cause_NO_CAUSE, success, "fail: "+refusal.Words())
}

// history shows display names, which must travel with the IDs.
func history(hops []*message.Hop) string {
	var entries []string
	for _, hop := range hops {
		by := hop.GetBy().GetName() + either(hop.GetByAlias() == "", "", "("+hop.GetByAlias().User()+")")
		entries = append(entries, by+":"+spell(hop.GetReason()))
	}
	return strings.Join(entries, ",")
}
