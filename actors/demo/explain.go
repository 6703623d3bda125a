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

// explainSIP does the same for a SIP message that a radio has sent or received.
func explainSIP(who name, sent bool, m sip.Message) (label, meaning string) {
	if res, ok := m.(*sip.Response); ok {
		return explainResponse(who, sent, res)
	}
	method := m.CSeq().MethodName
	content, _ := body.Read(m) // What cannot be read goes unexplained.
	info := cmp.Or(content.Info, &body.Info{})
	switch {
	case method == sip.INVITE && sent && len(content.Targets) == 1:
		meaning = fmt.Sprintf("%s calls %s%s", who, content.Targets[0].User(), indicator(info))
	case method == sip.INVITE:
		meaning = "a call from " + info.CallingUser.User() + indicator(info)
	case method == sip.MESSAGE:
		meaning = explainMessage(who, sent, info)
	case method == sip.CANCEL:
		meaning = "stop ringing"
	case method == sip.BYE && sent:
		meaning = string(who) + " hangs up"
	case method == sip.BYE:
		meaning = "the call is over"
	}
	return string(method), meaning
}

func explainResponse(who name, sent bool, res *sip.Response) (label, meaning string) {
	label = fmt.Sprint(res.StatusCode, " ", res.Reason)
	if len(label) > labelWidth {
		label = fmt.Sprint(res.StatusCode, " ", res.Reason[strings.LastIndex(res.Reason, " ")+1:])
	}
	warning, warned := dialog.ParseWarning(res)
	answers := res.IsSuccess() && res.CSeq().MethodName == sip.INVITE
	switch {
	case warned:
		meaning = warning.Text
	case answers && sent:
		meaning = string(who) + " answers"
	case answers && grantsFloor(res):
		meaning = "connected, and " + string(who) + " may talk"
	case answers:
		meaning = "connected"
	}
	return label, meaning
}

func grantsFloor(res *sip.Response) bool {
	answer, err := sdp.Parse(res.Body())
	return err == nil && answer.Floor != nil && answer.Floor.Granted
}

func indicator(info *body.Info) string {
	switch {
	case info.ForwardedBy != "":
		return ", forwarded by " + info.ForwardedBy.User()
	case info.Forwarded:
		return ", as forwarded"
	case info.Transferred:
		return ", as transferred"
	}
	return ""
}

func explainMessage(who name, sent bool, info *body.Info) string {
	switch {
	case info.RequestType == body.ForwardRequest:
		return fmt.Sprintf("call %s instead (%s)", info.ForwardingTarget.User(), info.ForwardingReason)
	case info.RequestType == body.TransferRequest && sent:
		return fmt.Sprintf("%s asks for a transfer to %s", who, info.CalledParty.User())
	case info.RequestType == body.TransferRequest:
		return fmt.Sprintf("%s transfers you: call %s", info.CallingUser.User(), info.CalledParty.User())
	case info.ResponseType == body.ForwardResponse:
		return "forwarding: " + string(info.ForwardingOutcome)
	}
	return "transfer: " + string(info.TransferOutcome)
}
