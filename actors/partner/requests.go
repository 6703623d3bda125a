package partner

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
)

// This file has the partner's requests that one of this system's users call someone else.

// forward passes on the forwarding of a call that rings at the partner's (X3), and of no other (X5).
func (p *Partner) forward(asked *message.PartnerForwarding) {
	by, target := asked.GetHop().GetBy().GetId(), asked.GetTarget().GetId()
	s := cmp.Or(slices.DeleteFunc(p.seatsBetween(asked.GetCall(), by, asked.GetCaller()), func(s *seat) bool {
		return s.GetInbound() || s.GetEstablished() || s.GetLeft()
	})...)
	if s == nil {
		p.refuse(NotInCall, "%s would forward %s, and no such call rings", by, cmp.Or(string(asked.GetCaller()), string(asked.GetCall())))
		p.send(asked.GetReplyTo().Receipt(message.Cause_MAY_NOT_FORWARD))
		return
	}
	// A call that goes back to its caller is a loop, and the call says so.
	if refusal := p.refusalOfTarget(by, target, ""); refusal != message.Cause_NO_CAUSE && target != s.peer() {
		p.send(asked.GetReplyTo().Receipt(refusal))
		p.evict(s, message.Cause_NO_SUITABLE_TARGET)
		return
	}
	s.Left = true // A second request between the same two users means their next call.
	request := proto.CloneOf(asked)
	request.Call, request.Forwarder = s.GetCall(), p.clientAt(s.GetCall().Node())
	p.send(message.ToCall(s.GetCall(), request))
}

// transfer passes on the transfer of a call that the partner's user is in, or has just hung up (X4, X5).
func (p *Partner) transfer(asked *message.TransferRequest) {
	by, target := asked.GetBy(), asked.GetTarget()
	s := p.seatToTransfer(asked)
	if s == nil {
		p.refuse(NotInCall, "%s would transfer %s, and is in no such call", by, cmp.Or(string(asked.GetTransferee()), string(asked.GetCall())))
		p.send(asked.Refuse(message.Cause_MAY_NOT_TRANSFER))
		return
	}
	request := &message.TransferRequest{
		Call: s.GetCall(), ReplyTo: asked.GetReplyTo(), By: by, Transferee: s.peer(), Client: p.clientAt(s.GetSelf().GetLeg().Node()),
		Target: target, TargetAlias: asked.GetTargetAlias(), Replaces: asked.GetReplaces(),
		ToAlias: asked.GetToAlias() && p.directory.PartnerOf(target) != nil,
	}
	callee := p.directory.Profile(target)
	switch refusal := p.refusalOfTarget(by, target, asked.GetTargetAlias()); {
	case refusal != message.Cause_NO_CAUSE:
		p.send(asked.Refuse(refusal))
	case target == s.peer(), target == by, callee != nil && (!callee.Enabled || !callee.MayTakeCalls):
		p.send(asked.Refuse(message.Cause_NO_SUITABLE_TARGET))
	case s.GetLeft():
		p.transferAfterRelease(s, request)
	default:
		if s.GetInbound() { // The call fails its own request, if the two have crossed.
			p.dropReferrals(s.GetCall())
		}
		p.send(message.ToCall(s.GetCall(), request))
	}
}

// seatToTransfer prefers a call that is up; then one that the partner has just hung
// up; then one that it may just have answered, which only the call knows.
func (p *Partner) seatToTransfer(request *message.TransferRequest) *seat {
	seats := p.seatsBetween(request.GetCall(), request.GetBy(), request.GetTransferee())
	if i := slices.IndexFunc(seats, func(s *seat) bool { return s.GetEstablished() && !s.GetLeft() }); i >= 0 {
		return seats[i]
	}
	for _, s := range slices.Backward(slices.Concat(p.vacated, seats)) {
		if s.GetEstablished() && request.GetCall() == "" && s.user() == request.GetBy() && s.peer() == request.GetTransferee() {
			return s
		}
	}
	return cmp.Or(slices.DeleteFunc(seats, func(s *seat) bool { return s.GetLeft() || s.GetInbound() })...)
}

// transferAfterRelease has no call to ask, and so goes straight to the user. That
// resolves an alias by calling it. A plain phone can be asked only in its dialog.
func (p *Partner) transferAfterRelease(s *seat, request *message.TransferRequest) {
	if s.GetPeer().GetPlain() {
		p.send(request.Refuse(message.Cause_MAY_NOT_TRANSFER))
		return
	}
	s.Established, request.Emergency = false, s.GetEmergency() // It is transferred once.
	p.send(request.GetReplyTo().With(&message.TransferResponse{Request: request}))
	p.send(message.ToUser(s.peer(), &message.Referral{Party: s.GetPeer(), Request: &message.Referral_Transfer{Transfer: request}}))
}

// refusalOfTarget lets the partner send a call to any system that this one knows
// (X3); but within this one, only where it could call itself.
func (p *Partner) refusalOfTarget(by, target, underAlias identity.ID) message.Cause {
	switch system := p.directory.PartnerOf(target); {
	case system != nil && system.Enabled:
	case system != nil, p.directory.Profile(target) == nil && p.directory.Alias(target) == nil:
		return message.Cause_NO_SUITABLE_TARGET
	case !p.mayReach(target, underAlias):
		p.refuse(OutOfReach, "%s would send a call to %s", by, target)
		return message.Cause_PARTNER_REFUSES
	}
	return message.Cause_NO_CAUSE
}
