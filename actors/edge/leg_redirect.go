package edge

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
)

// turnAway ends the caller's INVITE, and sees that it learns whom to call instead, if anyone.
func (l *leg) turnAway(m *message.Release) {
	instead := m.GetIfRefused()
	response, redirects := l.redirection(m)
	refused := l.abandonRequests(response)
	switch {
	case instead == nil:
	case !refused: // Its CANCEL came first, so its user must withdraw the grant.
		l.leave(message.Cause_CANCELLED)
	case !redirects:
		l.Host.Deliver(message.ToFlow(instead.GetFlow(), instead))
	}
}

// redirection returns the response to the caller, and whether that names the next
// callee. An MCPTT client that is forwarded learns it from a MESSAGE instead.
func (l *leg) redirection(m *message.Release) (response refusal.Response, redirects bool) {
	response = l.refusalOf(m.GetCause(), false)
	referral := m.GetIfRefused().GetReferral()
	resolution := referral.GetResolution()
	switch target := cmp.Or(resolution.GetHolder(), referral.GetForwarding().GetTarget().GetId()); {
	case target == "":
		return response, false
	case l.plain:
		response.Status, response.Header = sip.StatusMovedTemporarily, l.number(target)
	case resolution != nil:
		response.Header = &sip.ContactHeader{Address: dialog.URI(target)}
		response.Info = &body.Info{RequestURI: target, CalledAlias: resolution.GetAlias()}
	default:
		return response, false
	}
	return response, true
}

// phoneRedirects takes a plain phone's 3xx as manual forwarding (F7).
func (l *leg) phoneRedirects(res *sip.Response) {
	target := &message.Named{}
	if contact := res.Contact(); contact != nil {
		target.Id = l.dialled(contact.Address)
	}
	if target.GetId() == "" {
		l.calleeRefuses(message.Cause_UNREACHABLE)
		return
	}
	l.tellUser(&message.ManualForwarding{By: l.user, Target: target, Call: l.call, Leg: l.id()})
	l.phase, l.outgoing = closed, nil
}
