package user

import (
	"cmp"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config"
)

// forwardByHand checks this user's request to forward a call that rings (F7).
// After a refusal it goes on ringing.
func (u *User) forwardByHand(asked *message.ManualForwarding) {
	client := u.clientAt(&message.Origin{Flow: asked.GetReplyTo().GetFlow()})
	ringing := u.oldestCall(func(p *participation) bool {
		if asked.GetCall() != "" {
			return p.forwardable && p.call == asked.GetCall()
		}
		return p.forwardable && p.peerID() == cmp.Or(asked.GetCaller(), p.peerID())
	})
	target, refusal := u.manualTarget(asked.GetTarget())
	switch {
	case client == nil:
		refusal = message.Cause_SENDER_NOT_REGISTERED
	case ringing == nil:
		refusal = message.Cause_MAY_NOT_FORWARD
	}
	switch {
	case refusal == message.Cause_NO_CAUSE:
		request := proto.CloneOf(asked)
		if request.Target = target; asked.GetReplyTo() != nil {
			request.Client = client
		}
		u.send(message.ToCall(ringing.call, request))
	case asked.GetReplyTo() != nil:
		u.send(asked.GetReplyTo().Receipt(refusal))
	default: // A plain phone has stopped ringing by asking.
		u.leave(&message.Leave{Call: asked.GetCall(), User: u.id, Leg: asked.GetLeg(), Cause: message.Cause_DECLINED})
	}
}

// manualTarget returns the target that was typed, or else the stored one.
func (u *User) manualTarget(typed *message.Named) (*message.Named, message.Cause) {
	profile, id := u.profile(), typed.GetId()
	stored, when := u.forwarding()
	switch {
	case !when.Has(config.Manual):
		return nil, message.Cause_MAY_NOT_FORWARD
	case id == "" && stored != nil:
		return stored, message.Cause_NO_CAUSE
	case id != "" && !profile.MayForwardTo.Includes(id) && !profile.MayForwardManuallyTo.Includes(id):
		return nil, message.Cause_MAY_NOT_FORWARD
	case !u.isTarget(id):
		return nil, message.Cause_NO_SUITABLE_TARGET
	}
	return u.withName(typed), message.Cause_NO_CAUSE
}

// withName gives a target its provisioned display name, unless the user has given it another.
func (u *User) withName(target *message.Named) *message.Named {
	if target.GetName() != "" {
		return target
	}
	return u.named(target.GetId())
}
