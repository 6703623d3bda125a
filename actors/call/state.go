package call

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"keyup/actors/message"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

const (
	// stateFormat is the version of the stored [message.CallState].
	stateFormat = 1
	// versionLeap puts an heir's descriptions ahead of any that were sent, but not yet stored.
	versionLeap = 100
)

// State returns what an heir would need, or nil while the call could not be taken over.
func (c *Call) State() *message.CallState {
	if c.phase != established || c.caller().leg == nil || c.callee().leg == nil {
		return nil
	}
	state := &message.CallState{Format: stateFormat, Keying: c.keying, Answered: message.At(c.answered), Tentative: c.tentative}
	if !c.emergencyUntil.IsZero() {
		state.EmergencyUntil = message.At(c.emergencyUntil)
	}
	if t := c.transfer; t != nil && t.stage == awaitingOutcome {
		state.Transfer, state.TransferExpiry = t.TransferRequest, message.At(t.expiry)
	}
	for _, side := range sides {
		state.Parties = append(state.Parties, c.stateOf(side))
	}
	return state
}

func (c *Call) stateOf(side rtp.Side) *message.PartyState {
	p := &c.parties[side]
	state := &message.PartyState{
		Party: p.Party, Leg: p.leg, Hop: p.hop, FormerCsk: p.formerCSK,
		Emergency: p.emergency, StopsSending: !p.wants.Sends(), StopsReceiving: !p.wants.Receives(),
		Theirs: p.theirText, Agreed: p.agreedText, Ours: p.writer.Last(),
		SessionId: p.writer.Origin.SessionID, SessionVersion: p.writer.Origin.Version,
	}
	if c.floor != nil {
		terms := c.floor.Participant(floor.Party(side))
		state.Floor = &message.FloorTerms{
			Queueing: terms.Queueing, MaxPriority: uint32(terms.MaxPriority), SpeechSsrc: terms.SpeechSSRC, ServerSsrc: terms.ServerSSRC,
		}
	}
	return state
}

// restore makes this the call that was stored, but for its relay.
func (c *Call) restore(state *message.CallState) error {
	if state.GetFormat() != stateFormat || len(state.GetParties()) != len(sides) {
		return fmt.Errorf("it is stored in format %d; this version reads %d", state.GetFormat(), stateFormat)
	}
	var terms [2]floor.Participant
	for _, side := range sides {
		stored := state.GetParties()[side]
		if err := c.parties[side].restore(stored); err != nil {
			return fmt.Errorf("its session descriptions are unreadable: %w", err)
		}
		agreed := stored.GetFloor()
		terms[side] = floor.Participant{
			ID: floor.Identity(c.parties[side].id()), Queueing: agreed.GetQueueing(), MaxPriority: uint8(agreed.GetMaxPriority()),
			SpeechSSRC: agreed.GetSpeechSsrc(), ServerSSRC: agreed.GetServerSsrc(),
		}
	}
	c.service, c.keying, c.answered = c.directory.Service(), state.GetKeying(), state.GetAnswered().Time()
	c.search.asked = []identity.ID{c.callee().id()}
	if until := state.GetEmergencyUntil(); until != 0 {
		c.emergencyUntil = until.Time()
	}
	if state.GetParties()[rtp.Caller].GetFloor() != nil {
		c.floor = floor.NewServer(floorRules(c.service), terms[rtp.Caller], terms[rtp.Callee])
		c.reviewFloor()
	}
	c.restoreTransfer(state.GetTransfer(), state.GetTransferExpiry().Time())
	return nil
}

func (c *Call) restoreTransfer(request *message.TransferRequest, expiry time.Time) {
	if request != nil {
		c.transfer = &transfer{TransferRequest: request, stage: awaitingOutcome, expiry: expiry, referral: c.referralFor(request)}
	}
}

func (p *party) restore(state *message.PartyState) error {
	ours, oursErr := sdp.Parse(state.GetOurs())
	theirs, theirsErr := parse(state.GetTheirs(), len(ours.Speech.Crypto) > 0)
	agreed, agreedErr := parse(state.GetAgreed(), len(ours.Speech.Crypto) > 0)
	*p = party{
		Party: state.GetParty(), leg: state.GetLeg(), hop: state.GetHop(), formerCSK: state.GetFormerCsk(), engaged: true, emergency: state.GetEmergency(),
		theirText: state.GetTheirs(), agreedText: state.GetAgreed(),
		theirs: theirs, agreed: agreed.Speech, ours: ours, wants: sdp.DirectionOf(!state.GetStopsSending(), !state.GetStopsReceiving()),
		writer: sdp.Writer{Origin: sdp.Origin{SessionID: state.GetSessionId(), Version: state.GetSessionVersion() + versionLeap}},
	}
	if p.leg == nil || p.Party == nil {
		return errors.New("a party has no dialog")
	}
	p.settleSDES() // What we last wrote may be the first offer, with every suite.
	p.renewSDES()
	return cmp.Or(theirsErr, agreedErr, oursErr)
}
