package world

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/cluster"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

const relayPort = 20000

func (w *world) tell(client, format string, arguments ...any) {
	w.say("server -> %-6s %s", client, fmt.Sprintf(format, arguments...))
}

func (w *world) atLeg(id message.LegID, m proto.Message) {
	if invitation, ok := m.(*message.Invitation); ok {
		w.invite(id, invitation)
		return
	}
	i := slices.IndexFunc(w.legs, func(l *leg) bool { return l.id == id && l.open })
	if i < 0 {
		return // As a leg that has closed does.
	}
	switch l := w.legs[i]; m := m.(type) {
	case *message.Ringing:
		w.tell(l.user, "Ringing")
	case *message.PrivateCallResponse:
		w.tell(l.user, "Private Call Response  %s", w.summarise(m.GetSdp()))
		w.post(message.ToCall(l.call, &message.ResponseSent{}))
	case *message.MediaOffer:
		w.tell(l.user, "Media Offer  %s", w.summarise(m.GetSdp()))
	case *message.MediaAnswer:
		if m.GetRefusal() != message.Cause_NO_CAUSE {
			w.tell(l.user, "Offer Refused  %s", m.GetRefusal().Words())
		} else {
			w.tell(l.user, "Media Answer  %s", w.summarise(m.GetSdp()))
		}
	case *message.ClientMoved:
		w.say("the dialog of %s moves to %s", l.user, clientOn(m.GetReach()))
	case *message.Release:
		l.open = false
		w.tell(l.user, "Release  %s", m.GetCause().Words())
		if request := m.GetIfRefused(); request != nil {
			w.post(message.ToFlow(request.GetFlow(), request))
		}
		if m.GetThen() != nil {
			w.post(message.ToUser(idOf(l.user), m.GetThen()))
		}
	}
}

func (w *world) invite(id message.LegID, invitation *message.Invitation) {
	request := invitation.GetRequest()
	w.legs = append(w.legs, &leg{id: id, call: request.GetCall(), user: request.GetCallee().User(), side: rtp.Callee, open: true})
	words := []string{"from=" + request.GetCaller().GetUser().GetId().User(), strings.ToLower(request.GetMode().String())}
	if request.GetIndicator() != message.Indicator_NO_INDICATOR {
		words = append(words, "indicator="+strings.ToLower(request.GetIndicator().String()))
	}
	words = append(words, history(request.GetHistory()), w.summarise(request.GetSdp()))
	w.tell(clientOn(invitation.GetClient().GetReach()), "Private Call Request  %s", strings.Join(strings.Fields(strings.Join(words, " ")), " "))
}

func clientOn(flow message.FlowID) string { return cluster.ActorID(flow).Rest() }

func (w *world) atFlow(id message.FlowID, m proto.Message) {
	switch client := clientOn(id); m := m.(type) {
	case *message.ClientAuthorised:
		if !w.trusted[id] {
			w.say("flow %s speaks for %s", client, m.GetUser().User())
		}
		w.trusted[id] = true
	case *message.ClientRemoved:
		delete(w.trusted, id)
		w.say("flow %s no longer speaks for %s", client, m.GetUser().User())
	case *message.RegistrationResponse:
		w.tell(client, "Registration Response  %s", outcome(m.GetRefusal(), fmt.Sprint("clients=", len(m.GetClients()))))
	case *message.TransferResponse:
		w.tell(client, "Transfer Response  %s", outcome(m.GetRefusal(), "success"))
		for _, then := range m.GetThen() {
			w.post(message.ToLeg(then.GetLeg(), then.GetRelease()))
		}
	case *message.ReferClient:
		if transfer := m.GetReferral().GetTransfer(); transfer != nil {
			w.tell(client, "Transfer Request  by=%s target=%s", transfer.GetBy().User(), transfer.GetTarget().User())
		} else {
			forwarding := m.GetReferral().GetForwarding()
			w.tell(client, "Forwarding Request  target=%s %s", forwarding.GetTarget().GetName(), history(forwarding.GetHistory()))
		}
	}
}

func outcome(refusal message.Cause, success string) string {
	if refusal != message.Cause_NO_CAUSE {
		return "fail: " + refusal.Words()
	}
	return success
}

// history shows display names, which must travel with the IDs.
func history(hops []*message.Hop) string {
	var entries []string
	for _, hop := range hops {
		entries = append(entries, hop.GetBy().GetName()+":"+strings.ToLower(hop.GetReason().String()))
	}
	if entries == nil {
		return ""
	}
	return "history=" + strings.Join(entries, ",")
}

// summarise is the reverse of [describe]. It leaves out what is usual.
func (w *world) summarise(text []byte) string {
	d, err := sdp.Parse(text)
	if err != nil {
		w.t.Fatalf("%v in\n%s", err, text)
	}
	var words []string
	add := func(present bool, word ...any) {
		if present {
			words = append(words, fmt.Sprint(word...))
		}
	}
	key, keyed := d.Speech.Attribute("key-mgmt")
	add(d.Speech.RTP.Port() != relayPort, "port=", d.Speech.RTP.Port())
	add(!slices.Equal(d.Speech.PayloadTypes, []uint8{96}), "codec=", d.Speech.PayloadTypes)
	add(d.Speech.Profile == "RTP/AVP", "clear")
	add(keyed, "key=", strings.TrimPrefix(key, "mikey "))
	add(d.Speech.Direction != sdp.SendRecv, d.Speech.Direction)
	if f := d.Floor; f != nil {
		add(true, "floor")
		add(f.Queueing, "queueing")
		add(f.Priority != 0, "priority=", f.Priority)
		add(f.ImplicitRequest, "implicit")
		add(f.Granted, "granted")
		add(f.SSRC != 0, "ssrc")
		add(f.FloorSSRC != 0, "floor-ssrc")
	}
	return strings.Join(words, " ")
}

func (w *world) atRelay(id message.CallID, command relay.Command) {
	party := func(side rtp.Side) string {
		return w.legs[slices.IndexFunc(w.legs, func(l *leg) bool { return l.call == id && l.side == side })].user
	}
	switch command := command.(type) {
	case relay.Open:
		if w.relayFails("has no ports") {
			w.relayed(id, relay.Failed{Err: errors.New("no ports")})
			return
		}
		w.relayed(id, relay.Opened{Ports: [2]rtp.Ports{portsAt(relayPort), portsAt(relayPort)}})
	case relay.Connect:
		ports := portsAt(relayPort)
		if command.Side == rtp.Callee && w.relayFails("moves the callee") {
			ports = portsAt(relayPort + 4)
		}
		if port := command.Remote.RTP.Port(); port != 4000 {
			w.say("relay finds %s at port %d", party(command.Side), port)
		}
		w.relayed(id, relay.Connected{Side: command.Side, Ports: ports})
	case relay.Hear:
		w.say("relay hears %s", map[rtp.Gate]string{
			rtp.Nobody: "nobody", rtp.Duplex: "both", rtp.OnlyCaller: party(rtp.Caller), rtp.OnlyCallee: party(rtp.Callee),
		}[command.Gate])
	case relay.SendFloor:
		w.tell(party(command.To), "%s", command.Message)
	}
}

func (w *world) relayFails(fault string) bool {
	if w.relayFault != fault {
		return false
	}
	w.relayFault = ""
	return true
}
