package user

import (
	"cmp"

	"keyup/actors/message"
	"keyup/config/identity"
)

// transfer checks this user's request to hand the other party of a call to
// someone else (T1). A refusal leaves the call untouched (T2).
func (u *User) transfer(asked *message.TransferRequest) {
	call, consultation := u.callToTransfer(asked), u.consultationOf(asked)
	request := &message.TransferRequest{ReplyTo: asked.GetReplyTo(), By: u.id, Target: asked.GetTarget(), Replaces: asked.GetReplaces()}
	request.ToAlias = asked.GetToAlias() && u.directory.PartnerOf(asked.GetTarget()) != nil
	if consultation != nil {
		request.Consulted, request.ConsultationCall, request.Replaces = consultation.peerID(), consultation.call, consultation.peer.GetDialog()
	}
	if consultation != nil && asked.GetConsultation() != "" { // A plain phone names only the call.
		request.Target = consultation.peerID()
		if alias := consultation.peer.GetAlias(); alias != "" && !u.profile().MayTransferTo.Includes(request.GetTarget()) {
			request.Target = alias
		}
	}
	switch target := request.GetTarget(); {
	case len(u.clients) == 0:
		u.send(asked.Refuse(message.Cause_SENDER_NOT_REGISTERED))
	case call == nil, !u.profile().MayTransferTo.Includes(target):
		u.send(asked.Refuse(message.Cause_MAY_NOT_TRANSFER))
	case target == call.peerID(), !u.isTarget(target), !u.mayTakeCalls(target):
		u.send(asked.Refuse(message.Cause_NO_SUITABLE_TARGET))
	default:
		// A partner's alias cannot be asked to choose the holder who was consulted.
		if consultation != nil && target == consultation.peer.GetAlias() && u.directory.PartnerOf(target) != nil {
			request.Target, request.TargetAlias, request.ToAlias = consultation.peerID(), target, false
		}
		request.Call, request.Transferee, request.Client = call.call, call.peerID(), call.seats[0].client
		u.send(message.ToCall(call.call, request))
	}
}

// callToTransfer returns the call that a request means, or nil. A client names only
// the other party, so of several calls with that user it is the oldest on that client.
func (u *User) callToTransfer(request *message.TransferRequest) *participation {
	if request.GetCall() != "" {
		return u.calls[request.GetCall()]
	}
	withPeer := func(p *participation) bool { return p.peerID() == request.GetTransferee() }
	asking := ofClient(u.clientAt(request.GetOrigin()))
	return cmp.Or(
		u.oldestCall(func(p *participation) bool { return withPeer(p) && p.established && p.isSeated(asking) }),
		u.oldestCall(func(p *participation) bool { return withPeer(p) && p.established }),
		u.oldestCall(withPeer), // It may have just been answered, which only the call knows.
	)
}

// consultationOf returns the call in which the transfer was announced, if the
// request names one that is still up (T6).
func (u *User) consultationOf(request *message.TransferRequest) *participation {
	return u.oldestCall(func(p *participation) bool {
		named := request.GetReplaces() != "" && p.peer.GetDialog() == request.GetReplaces()
		return p.established && (named || p.isSeated(onLeg(request.GetConsultation())))
	})
}

// mayTakeCalls spares a call from being given up for a user who is sure to refuse.
func (u *User) mayTakeCalls(target identity.ID) bool {
	profile := u.profileOf(target)
	return profile == nil || profile.Enabled && profile.MayTakeCalls
}
