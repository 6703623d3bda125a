package partner

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
)

// terminate has a call to one of the partner's users or aliases ring the partner,
// which checks the callee's rights and applies its forwarding (X1).
func (p *Partner) terminate(incoming *message.IncomingCall) {
	request := incoming.GetRequest()
	call, callee := request.GetCall(), &message.Party{User: &message.Named{Id: request.GetCallee()}, Alias: request.GetCalledAlias()}
	decision := &message.CalleeDecision{Callee: callee, Mode: p.modeOf(request)}
	switch {
	case p.seatOf(call, request.GetCallee()) != nil:
		return
	case !p.settings().Enabled:
		decision.Refusal = message.Cause_PARTNER_CUT_OFF
	case p.isFull(request):
		decision.Refusal = message.Cause_PARTNER_LIMIT
	default:
		client := p.clientAt(call.Node())
		self := &message.Party{
			User: callee.GetUser(), Alias: callee.GetAlias(), Origin: client.GetOrigin(), Client: client.GetKey(),
			Leg: call.CalleeLeg(client.GetReach(), incoming.GetTurn(), 0),
		}
		decision.Invitees = []*message.Invitee{{Party: self, Client: client}}
		p.seat(&message.Seat{Call: call, Self: self, Peer: request.GetCaller()})
	}
	p.send(message.ToCall(call, decision))
}

// modeOf leaves the mode to the callee's client only if the caller has the right to
// either, which the partner cannot know (P3).
func (p *Partner) modeOf(request *message.PrivateCallRequest) message.Mode {
	caller := p.directory.Profile(request.GetCaller().GetUser().GetId())
	if request.GetMode() == message.Mode_MODE_UNSTATED && (caller == nil || !caller.MayAutomatic) {
		return message.Mode_MANUAL
	}
	return request.GetMode()
}

// isFull keeps a tenth of the limit again for emergency calls (P10).
func (p *Partner) isFull(request *message.PrivateCallRequest) bool {
	limit := p.settings().MaxCalls
	if request.GetEmergency() {
		limit += 1 + limit/10
	}
	return p.taken >= limit
}

// originate starts a call from one of the partner's users, whose rights the partner has checked (X1).
func (p *Partner) originate(asked *message.PrivateCallRequest) {
	caller := asked.GetCaller()
	if p.seatOf(asked.GetCall(), caller.GetUser().GetId()) != nil {
		return
	}
	request, expected := proto.CloneOf(asked), p.expectation(asked)
	request.Caller.Chain, request.Caller.Previous = p.linkOf(asked, expected)
	if refusal := p.admit(request, expected >= 0); refusal != message.Cause_NO_CAUSE {
		p.send(message.ToLeg(caller.GetLeg(), &message.Release{Cause: refusal}))
		request.Candidates = asked.GetCandidates()
		p.send(request.Refused(p.now, refusal))
		return
	}
	request.Caller.Client = message.ClientKey(p.name)
	if !p.speaksFor(caller.GetAlias()) {
		request.Caller.Alias = ""
	}
	if expected >= 0 {
		p.expected = slices.Delete(p.expected, expected, expected+1)
	} else if !p.settings().HonourIndicators { // The history stays, for the limits and against loops (X4).
		request.Indicator = message.Indicator_NO_INDICATOR
	}
	if request.GetIndicator() != message.Indicator_TRANSFER {
		request.Replaces = ""
	}
	p.seat(&message.Seat{Call: request.GetCall(), Self: request.GetCaller(), Peer: &message.Party{User: &message.Named{Id: request.GetCallee()}}, Inbound: true})
	p.send(message.ToCall(request.GetCall(), request))
}

// admit returns why the partner may not make a call. A first-to-answer call loses the
// candidates that it may not reach, and is refused only if none is left.
func (p *Partner) admit(request *message.PrivateCallRequest, expected bool) message.Cause {
	caller := request.GetCaller().GetUser().GetId()
	beyondReach := func(callee identity.ID) bool {
		beyond := !expected && !p.mayReach(callee, request.GetCalledAlias())
		if beyond {
			p.refuse(OutOfReach, "%s called %s", caller, callee)
		}
		return beyond
	}
	switch {
	case !p.settings().Enabled:
		p.refuse(CutOff, "a call from %s", caller)
		return message.Cause_PARTNER_REFUSES
	case !p.speaksFor(caller):
		p.refuse(ForeignCaller, "the caller %s is outside the partner's domains", caller)
		return message.Cause_PARTNER_REFUSES
	case request.FirstToAnswer():
		if request.Candidates = slices.DeleteFunc(request.Candidates, beyondReach); !request.FirstToAnswer() {
			return message.Cause_PARTNER_REFUSES
		}
	case beyondReach(request.GetCallee()):
		return message.Cause_PARTNER_REFUSES
	}
	if p.isFull(request) {
		p.refuse(OverCalls, "%s called beyond the limit of %d calls", caller, p.settings().MaxCalls)
		return message.Cause_PARTNER_LIMIT
	}
	return message.Cause_NO_CAUSE
}

// mayReach reports whether the partner may call a user or alias of this system; never
// one of another's. A user who is called under an alias sees to it that it holds that.
func (p *Partner) mayReach(id, underAlias identity.ID) bool {
	allowed := p.settings().MayReach
	asHolder := p.directory.Alias(underAlias) != nil && p.directory.Profile(id) != nil && allowed.Includes(underAlias)
	return p.directory.PartnerOf(id) == nil && (allowed.Includes(id) || asHolder)
}

// resolve takes the holder that the partner has chosen for an alias that was called (A4).
func (p *Partner) resolve(resolution *message.AliasResolution) {
	switch s := p.seatOf(resolution.GetCall(), resolution.GetAlias()); {
	case p.speaksFor(resolution.GetHolder()):
		p.send(message.ToCall(resolution.GetCall(), resolution))
	case s != nil:
		p.refuse(ForeignCaller, "the holder %s of %s is outside the partner's domains", resolution.GetHolder(), resolution.GetAlias())
		p.evict(s, message.Cause_NO_SUITABLE_TARGET)
	}
}
