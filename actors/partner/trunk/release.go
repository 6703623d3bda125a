package trunk

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
)

// leave tells the call that this trunk is out of it.
func (t *Trunk) leave(cause message.Cause) {
	t.tellPartner(&message.Leave{Call: t.call, User: t.user, Leg: t.id, Cause: cause})
}

// fail ends the trunk of its own accord.
func (t *Trunk) fail(cause message.Cause) {
	if t.inCall() {
		t.leave(cause)
		t.release(&message.Release{Cause: cause})
	}
}

// release refuses, cancels or ends the partner's call. With a trunk's state it can do
// so for one that has died with its node.
func (t *Trunk) release(m *message.Release) {
	if stand := proto.CloneOf(m.GetStandIn()); t.phase == closed && t.standsIn && stand.GetState() != nil {
		stand.State.Sequence += message.SequenceLeap
		t.transplant(stand)
	}
	if !t.inCall() {
		return
	}
	release, patience := &wire.Release{Cause: m.GetCause()}, ringingPatience
	switch referral := m.GetIfRefused().GetReferral(); {
	case t.phase == talking:
		patience = talkingPatience
	case referral.GetResolution() != nil:
		release.Instead = &wire.Release_Resolution{Resolution: &wire.AliasResolution{Holder: referral.GetResolution().GetHolder()}}
	case referral.GetForwarding() != nil:
		request := referral.GetForwarding()
		release.Instead = &wire.Release_Forwarding{Forwarding: &wire.ForwardingRequest{
			Hop: request.GetHistory()[len(request.GetHistory())-1], Target: request.GetTarget(), TargetAlias: request.GetTargetAlias(), TargetKms: request.GetTargetKms(),
		}}
	}
	t.abandonTransfer()
	t.phase, t.session, t.enquireAt = releasing, session{}, time.Time{}
	t.asking = t.ask(&wire.Frame{Flow: &wire.Frame_Release{Release: release}}, patience)
}

func (t *Trunk) releasedByPartner(m *wire.Release) {
	forwarding := m.GetForwarding()
	switch {
	case t.phase != inviting && forwarding != nil:
		t.refuse(partner.NotInCall, "a forwarding request for a call that does not ring at the partner's")
		fallthrough
	case t.phase != inviting:
		t.leave(t.causeOfRelease(m.GetCause()))
	case forwarding != nil:
		t.tellPartner(&message.PartnerForwarding{
			ReplyTo: &message.ReplyTo{Leg: t.id}, Call: t.call,
			Hop: forwarding.GetHop(), Target: forwarding.GetTarget(), TargetAlias: forwarding.GetTargetAlias(), TargetKms: forwarding.GetTargetKms(),
		})
		t.leave(message.Cause_FORWARDED)
		t.phase, t.asking, t.enquireAt = forwarded, exchange{}, t.now.Add(ringingPatience)
		return
	case m.GetResolution() != nil:
		t.tellPartner(&message.AliasResolution{Call: t.call, Alias: t.user, Holder: m.GetResolution().GetHolder()})
		t.leave(message.Cause_NO_SUITABLE_TARGET) // Unless the call takes the holder, and so has ended.
	default:
		t.leave(m.GetCause().AsRefusalByPartner())
	}
	t.abandonTransfer()
	t.close()
}

func (t *Trunk) causeOfRelease(theirs message.Cause) message.Cause {
	if t.phase == calling {
		return message.Cause_CANCELLED
	}
	return theirs.AsReleaseByPartner()
}

// lostByPartner ends a call that the partner no longer has, as after the death of a node.
func (t *Trunk) lostByPartner() {
	if t.phase == inviting {
		t.leave(message.Cause_PARTNER_UNREACHABLE)
	} else {
		t.leave(message.Cause_SIGNALLING_LOST)
	}
	t.abandonTransfer()
	t.close()
}
