package demo

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/sdp"
)

// explainFloor returns the label of a floor message's arrow, and its meaning in plain words.
func explainFloor(who name, m floor.Message) (label, meaning string) {
	return m.Type.String(), map[floor.Type]string{
		floor.Request: string(who) + " presses the talk button",
		floor.Granted: string(who) + " may talk",
		floor.Taken:   identity.ID(m.Talker).User() + " has the floor",
		floor.Release: string(who) + " lets go of the button",
		floor.Idle:    "the floor is free",
	}[m.Type]
}

// explainRecovery gives the meanings that differ after a node has been killed.
func explainRecovery(who name, r rung) string {
	switch {
	case r.label == "re-INVITE" && r.to == who:
		return "the call is taken over: speech goes to a new relay"
	case r.label == string(sip.REGISTER):
		return fmt.Sprintf("%s's radio registers with node %d, as its own is silent", who, r.node)
	case r.label == floor.Request.String() && who == alice:
		return "her button is still down, so her radio asks again"
	}
	return ""
}

// narrator explains SIP messages, some of which make sense only after earlier ones.
// It knows the calls of each radio by their Call-IDs.
type narrator map[string]*leg

// leg is what the narrator remembers of one radio's call.
type leg struct {
	peer              string
	changed, replaced bool
}

// utterance is a SIP message that a radio has sent or received.
type utterance struct {
	sip.Message
	body.Body
	who  name
	sent bool
	leg  *leg
}

// explain is [explainFloor] for a SIP message.
func (n narrator) explain(who name, sent bool, m sip.Message, content body.Body) (label, meaning string) {
	content.Info = cmp.Or(content.Info, &body.Info{})
	u := utterance{m, content, who, sent, n.leg(m.CallID().Value())}
	if res, ok := m.(*sip.Response); ok {
		return statusLabel(res), u.explainResponse(res)
	}
	method := m.CSeq().MethodName
	switch {
	case method == sip.INVITE && dialog.ToTag(m) != "":
		u.leg.changed = true
		return "re-INVITE", u.explainHold()
	case method == sip.INVITE:
		meaning = u.explainInvite() + n.explainReplaces(u)
	case method == sip.MESSAGE:
		meaning = u.explainMessage()
	case method == sip.SUBSCRIBE:
		meaning = string(who) + " asks to be told which aliases she holds"
	case method == sip.PUBLISH:
		meaning = fmt.Sprintf("%s asks to hold %s", who, aliasesIn(content.Presence))
	case method == sip.NOTIFY:
		meaning = fmt.Sprintf("%s holds %s", who, aliasesIn(content.Presence))
	case method == sip.UPDATE:
		meaning = string(who) + "'s radio asks who has the call"
	case method == sip.CANCEL:
		meaning = "stop ringing"
	case method == sip.BYE:
		meaning = u.explainBye()
	}
	return string(method), meaning
}

func (n narrator) leg(callID string) *leg {
	if n[callID] == nil {
		n[callID] = &leg{}
	}
	return n[callID]
}

func (n narrator) explainReplaces(u utterance) string {
	value, _ := dialog.Value(u.Message, "Replaces")
	replaces, err := dialog.ParseReplaces(value)
	if err != nil || u.sent {
		return ""
	}
	old := n.leg(replaces.CallID)
	old.replaced = true
	return ", in place of the call with " + old.peer
}

func statusLabel(res *sip.Response) string {
	if label := fmt.Sprint(res.StatusCode, " ", res.Reason); len(label) <= labelWidth {
		return label
	}
	return fmt.Sprint(res.StatusCode, " ", res.Reason[strings.LastIndex(res.Reason, " ")+1:])
}

func (u utterance) explainResponse(res *sip.Response) string {
	warning, warned := dialog.ParseWarning(res)
	switch {
	case res.IsRedirection():
		return fmt.Sprintf("%s is held by %s: call her", u.Info.CalledAlias.User(), u.Info.RequestURI.User())
	case warned:
		return warning.Text
	case !res.IsSuccess(), res.CSeq().MethodName != sip.INVITE, u.leg.changed:
		return ""
	case u.sent && u.Info.Replaces != "":
		return string(u.who) + " answers, and lets this call be replaced"
	case u.sent:
		return string(u.who) + " answers"
	case u.grantsFloor():
		return "connected, and " + string(u.who) + " may talk"
	}
	return "connected"
}

func (u utterance) grantsFloor() bool {
	answer, err := sdp.Parse(u.SDP)
	return err == nil && answer.Floor != nil && answer.Floor.Granted
}

func (u utterance) explainInvite() string {
	if u.sent && len(u.Targets) == 1 {
		u.leg.peer = u.Targets[0].User()
		return fmt.Sprintf("%s calls %s%s", u.who, u.leg.peer, circumstances(u.Info))
	}
	u.leg.peer = u.Info.CallingUser.User()
	return "a call from " + u.leg.peer + circumstances(u.Info)
}

func circumstances(info *body.Info) (words string) {
	if info.CalledAlias != "" {
		words = " for " + info.CalledAlias.User()
	}
	switch {
	case info.ForwardedBy != "":
		words += ", forwarded by " + info.ForwardedBy.User()
	case info.Forwarded:
		words += ", as forwarded"
	case info.Transferred:
		words += ", as transferred"
	case info.Announced:
		words += ", to announce a transfer"
	}
	return words
}

func (u utterance) explainHold() string {
	offer, err := sdp.Parse(u.SDP)
	switch {
	case err != nil || offer.Speech.Direction.Receives():
		return ""
	case u.sent:
		return fmt.Sprintf("%s puts %s on hold", u.who, u.leg.peer)
	}
	return u.leg.peer + " has put you on hold"
}

func (u utterance) explainBye() string {
	switch {
	case u.sent && u.leg.replaced:
		return fmt.Sprintf("%s's radio ends the replaced call with %s", u.who, u.leg.peer)
	case u.sent:
		return string(u.who) + " hangs up"
	}
	return "the call with " + u.leg.peer + " is over"
}

func (u utterance) explainMessage() string {
	switch info := u.Info; {
	case info.RequestType == body.ForwardRequest && u.sent:
		return fmt.Sprintf("%s asks for the call to go to %s", u.who, info.ForwardingTargetOrig.User())
	case info.RequestType == body.ForwardRequest && info.ForwardingTargetIsAlias:
		return fmt.Sprintf("call %s, who holds %s, instead (%s)", info.ForwardingTarget.User(), info.ForwardingTargetOrig.User(), info.ForwardingReason)
	case info.RequestType == body.ForwardRequest:
		return fmt.Sprintf("call %s instead (%s)", info.ForwardingTarget.User(), info.ForwardingReason)
	case info.RequestType == body.ForwardSettingsRequest && info.ForwardImmediate == body.True:
		return fmt.Sprintf("%s asks for every call to go to %s", u.who, info.ForwardingTarget.User())
	case info.RequestType == body.ForwardSettingsRequest:
		return string(u.who) + " turns forwarding off"
	case info.RequestType == body.ForwardSettingsResponse:
		return "the settings now in force"
	case info.RequestType == body.TransferRequest && u.sent:
		return fmt.Sprintf("%s asks for a transfer to %s%s", u.who, info.CalledParty.User(), replacing(info, string(u.who)))
	case info.RequestType == body.TransferRequest:
		return fmt.Sprintf("%s transfers you: call %s%s", info.CallingUser.User(), info.CalledParty.User(), replacing(info, info.CallingUser.User()))
	case info.ResponseType == body.ForwardResponse && u.sent:
		return fmt.Sprintf("%s reports on the forwarding: %s", u.who, info.ForwardingOutcome)
	case info.ResponseType == body.ForwardResponse:
		return fmt.Sprintf("%s's call to %s: %s", info.CallingUser.User(), info.CalledParty.User(), info.ForwardingOutcome)
	case u.sent:
		return fmt.Sprintf("%s reports on the transfer: %s", u.who, info.TransferOutcome)
	default:
		return fmt.Sprintf("%s's request for a transfer: %s", u.who, info.TransferOutcome)
	}
}

func replacing(info *body.Info, transferor string) string {
	if info.Replaces == "" {
		return ""
	}
	return ", to replace " + transferor + "'s call with her"
}

func aliasesIn(presence *body.Presence) string {
	var names []string
	for _, alias := range cmp.Or(presence, &body.Presence{}).Aliases {
		names = append(names, alias.ID.User())
	}
	return cmp.Or(strings.Join(names, " and "), "no alias")
}
