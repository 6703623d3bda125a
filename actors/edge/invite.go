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
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/sdp"
)

// authenticInvite is an INVITE and its sender, from a flow to the caller's new leg.
type authenticInvite struct {
	request *stack.Request
	// One of these is set. A partner's INVITE names its caller in the body.
	caller  speaker
	partner config.PartnerName
}

// invite leaves the reading to the leg, so that a busy flow does not queue its calls.
func (f *flow) invite(now time.Time, req *stack.Request) error {
	caller, err := f.sender(now, req, f.dialled(req.From().Address))
	if err == nil {
		f.Host.Post(f.legAddress(req.Tag()), authenticInvite{request: req, caller: caller})
	}
	return err
}

// serviceUser returns the sender of a request that must be addressed to the service.
func (f *flow) serviceUser(now time.Time, req *stack.Request) (speaker, error) {
	s, err := f.sender(now, req, f.userAt(req.From().Address))
	if err == nil && !f.forService(req) {
		return s, f.notForService()
	}
	return s, err
}

// forService lets any host part do, as clients put the server's address there.
func (e *Edge) forService(req *stack.Request) bool { return req.Recipient.User == e.PSI.User() }

func (e *Edge) notForService() refusal.Response {
	return refusal.Because(sip.StatusNotFound, 0, "requests go to the service identity "+string(e.PSI))
}

// readInvite reads the request for a private call (TS 24.379 §11.1.1.3.1.1). An
// INVITE that is not addressed to the service is a plain phone's. Beside an error it returns what it has read.
func (l *leg) readInvite(req *stack.Request) (*message.PrivateCallRequest, error) {
	content, err := l.read(req)
	if err != nil {
		return nil, err
	}
	request := &message.PrivateCallRequest{Mode: modes[dialog.AnswerModeOf(req)], Sdp: content.SDP}
	switch {
	case l.forService(req):
		err = readParticulars(request, content)
	case content.Info != nil, content.Targets != nil:
		err = l.notForService()
	default:
		request.Caller, request.Callee = &message.Party{Plain: true}, l.dialled(req.Recipient)
	}
	switch {
	case err != nil:
	case request.GetCallee() == "" && !request.FirstToAnswer():
		err = refusalFor(message.Cause_NO_SUITABLE_TARGET)
	case !request.GetCaller().GetPlain() && !l.mayHear():
		err = refusalFor(message.Cause_PROTECTION_REQUIRED)
	case len(content.SDP) == 0:
		err = refusal.Because(sip.StatusNotAcceptableHere, 0, "the INVITE has no SDP offer")
	default:
		_, err = sdp.Parse(content.SDP)
	}
	return request, err
}

// readParticulars fills a request from what an MCPTT client says beside its SDP.
func readParticulars(request *message.PrivateCallRequest, content body.Body) error {
	info := cmp.Or(content.Info, &body.Info{})
	request.Caller, request.CalledAlias = &message.Party{Alias: info.CallerAlias}, info.CalledAlias
	request.Emergency, request.Priority = info.Emergency == body.True, info.Priority
	request.Location, request.AnnouncesTransfer, request.ToAlias = content.Location, info.Announced, info.ToAlias
	request.Attachments = content.Attachments()
	switch callee := addressee(content); {
	case info.SessionType == "", info.SessionType == body.Private:
		request.Callee = callee
	case info.SessionType != body.FirstToAnswer:
		return notAllowed("the session type: only private and first-to-answer calls are served")
	case callee != "":
		request.Candidates = []identity.ID{callee}
	default:
		request.Candidates = content.Targets
	}
	switch {
	case info.Forwarded && info.Transferred:
		return refusal.Because(sip.StatusForbidden, warningBadBody, "invalid combinations of data received in MIME body")
	case info.Forwarded:
		request.Indicator = message.Indicator_FORWARDING
	case info.Transferred:
		request.Indicator = message.Indicator_TRANSFER
	}
	return nil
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
