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
		u.leave(&message.Leave{Call: asked.GetCall(), User: u.id, Leg: asked.GetLeg(), Cause: message.Cause_UNREACHABLE})
	}
}

// manualTarget returns the target that was typed, or else the stored one.
func (u *User) manualTarget(typed *message.Named) (*message.Named, message.Cause) {
	profile, id := u.profile(), typed.GetId()
	stored, when := u.forwarding()
	switch {
	case !when.Has(config.Manual):
		return nil, message.Cause_MAY_NOT_FORWARD
	case id != "" && !profile.MayForwardTo.Includes(id) && !profile.MayForwardManuallyTo.Includes(id):
		return nil, message.Cause_MAY_NOT_FORWARD
	case id == "":
		typed = stored
	}
	if !u.isTarget(typed.GetId()) || !u.mayTakeCalls(typed.GetId()) {
		return nil, message.Cause_NO_SUITABLE_TARGET
	}
	return u.withName(typed), message.Cause_NO_CAUSE
}

// diversionOnNoAnswer returns what becomes of a call that rings in vain (F5), or nil.
func (u *User) diversionOnNoAnswer() *message.Diversion {
	target, when := u.forwarding()
	if target == nil || !when.Has(config.NoAnswer) {
		return nil
	}
	after := cmp.Or(ForwardingOf(u.profile(), u.settings.stored).After, u.directory.Service().Forwarding.NoAnswerAfter)
	return &message.Diversion{Target: target, Reason: message.ForwardingReason_NOT_ANSWERED, After: after}
}

// reviewDiversions brings a change of the settings or the profile to bear on the calls that ring (F13).
func (u *User) reviewDiversions() {
	for _, p := range u.callsWhere(func(p *participation) bool { return p.forwardable }) {
		u.send(message.ToCall(p.call, &message.DiversionChanged{Diversion: u.diversionOnNoAnswer()}))
	}
}

// withName gives a target its provisioned display name, unless the user has given it another.
func (u *User) withName(target *message.Named) *message.Named {
	if target.GetName() != "" {
		return target
	}
	return u.named(target.GetId())
}
