package user

import (
	"keyup/actors/message"
	"keyup/config/identity"
)

// transfer checks this user's request to hand the other party of a call to
// someone else (T1). A refusal leaves the call untouched (T2).
func (u *User) transfer(request *message.TransferRequest) {
	transferee, target := request.GetTransferee(), request.GetTarget()
	calls := u.callsWhere(func(p *participation) bool { return p.established && p.peer == transferee })
	if len(calls) == 0 { // It may have just been answered, which only the call knows.
		calls = u.callsWhere(func(p *participation) bool { return p.peer == transferee })
	}
	switch {
	case len(u.clients) == 0:
		u.send(request.Refuse(message.Cause_SENDER_NOT_REGISTERED))
	case len(calls) == 0, !u.profile().MayTransferTo.Includes(target):
		u.send(request.Refuse(message.Cause_MAY_NOT_TRANSFER))
	case target == transferee, target == u.id, !u.takesCalls(target):
		u.send(request.Refuse(message.Cause_NO_SUITABLE_TARGET))
	default:
		// The request names no call. Of several with that user, the oldest is meant.
		u.send(message.ToCall(calls[0], &message.TransferRequest{
			Call: calls[0], ReplyTo: request.GetReplyTo(), By: u.id, Transferee: transferee, Target: target,
			Client: u.calls[calls[0]].client,
		}))
	}
}

// takesCalls spares a live call from being released for a target that is sure to refuse.
func (u *User) takesCalls(id identity.ID) bool {
	profile := u.directory.Profile(id)
	return profile != nil && profile.Enabled && profile.MayTakeCalls
}
