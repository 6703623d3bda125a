package edge

import (
	"cmp"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/media/sdp"
)

// authenticInvite is an INVITE and its sender, from a flow to the caller's new leg.
type authenticInvite struct {
	request *stack.Request
	caller  identity.ID
}

// invite leaves the reading to the leg, so that a busy flow does not queue its calls.
func (f *flow) invite(now time.Time, req *stack.Request) error {
	caller, err := f.serviceUser(now, req)
	if err == nil {
		f.Host.Post(f.legAddress(req.Tag()), authenticInvite{req, caller})
	}
	return err
}

// serviceUser returns the sender of a request that must be addressed to the
// service. Any host part will do, as clients put the server's address there.
func (f *flow) serviceUser(now time.Time, req *stack.Request) (identity.ID, error) {
	user, err := f.sender(now, req, f.userAt(req.From().Address))
	if err == nil && req.Recipient.User != f.PSI.User() {
		return "", refusal.Because(sip.StatusNotFound, 0, "requests go to the service identity "+string(f.PSI))
	}
	return user, err
}

// readInvite reads the request for a private call (TS 24.379 §11.1.1.3.1.1).
func readInvite(req *stack.Request) (*message.PrivateCallRequest, error) {
	content, err := body.Read(req)
	if err != nil {
		return nil, err
	}
	info := cmp.Or(content.Info, &body.Info{})
	request := &message.PrivateCallRequest{Callee: addressee(content), Mode: modes[dialog.AnswerModeOf(req)], Sdp: content.SDP}
	switch {
	case info.SessionType != "" && info.SessionType != body.Private:
		return nil, notAllowed("the session type: only private calls are served")
	case info.Emergency == body.True:
		return nil, notAllowed("the user having no right to emergency private calls")
	case request.GetCallee() == "", info.ToAlias:
		return nil, refusalFor(message.Cause_NO_SUITABLE_TARGET)
	case info.Forwarded && info.Transferred:
		return nil, refusal.Because(sip.StatusForbidden, warningBadBody, "invalid combinations of data received in MIME body")
	case info.Forwarded:
		request.Indicator = message.Indicator_FORWARDING
	case info.Transferred:
		request.Indicator = message.Indicator_TRANSFER
	}
	if len(content.SDP) == 0 {
		return nil, refusal.Because(sip.StatusNotAcceptableHere, 0, "the INVITE has no SDP offer")
	}
	_, err = sdp.Parse(content.SDP)
	return request, err
}

// addressee returns the one user that a request is for, or "".
func addressee(content body.Body) identity.ID {
	switch {
	case len(content.Targets) == 1:
		return content.Targets[0]
	case content.Targets == nil && content.Info != nil:
		return content.Info.RequestURI
	}
	return ""
}

var modes = map[dialog.AnswerMode]message.Mode{
	dialog.Manual: message.Mode_MANUAL, dialog.Automatic: message.Mode_AUTOMATIC,
	dialog.Forced: message.Mode_FORCED_AUTOMATIC, dialog.Unstated: message.Mode_MODE_UNSTATED,
}

func answerMode(mode message.Mode) dialog.AnswerMode {
	switch mode {
	case message.Mode_FORCED_AUTOMATIC:
		return dialog.Forced
	case message.Mode_AUTOMATIC:
		return dialog.Automatic
	default:
		return dialog.Manual
	}
}
