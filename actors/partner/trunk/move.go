package trunk

import (
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/partner/wire"
)

// report keeps the call's copy of what another node needs in order to carry on.
func (t *Trunk) report() {
	if t.phase != talking {
		return
	}
	state := &message.LegState{
		Leg: t.id, Flow: t.flow(), Client: message.ClientKey(t.partner), Sequence: t.sequence, RemoteSequence: t.theirSequence,
		RemoteTarget: string(t.peer), ChoseCallId: t.originated, Emergency: t.emergency != t.emergencyUntold(),
	}
	if !proto.Equal(state, t.reported) {
		t.reported = state
		t.tellCall(state)
	}
}

// transplant carries on another trunk's call, and offers the partner the new relay.
func (t *Trunk) transplant(m *message.Transplant) {
	if t.phase != closed {
		return
	}
	state := m.GetState()
	t.phase, t.call, t.user, t.reported = talking, m.GetCall(), m.GetUser(), state
	t.peer, t.originated = wire.End(state.GetRemoteTarget()), state.GetChoseCallId()
	t.sequence, t.theirSequence = state.GetSequence(), state.GetRemoteSequence()
	t.session = session{
		description: m.GetSdp(), emergency: m.GetEmergency(),
		offerOwed: true, emergencyOwed: m.GetEmergency() != state.GetEmergency(), arriving: true,
	}
	t.heard()
}
