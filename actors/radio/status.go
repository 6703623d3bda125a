package radio

import (
	"fmt"
	"net/netip"
	"slices"

	"keyup/config/identity"
	"keyup/media/floor"
)

// Status is a radio's state at one moment.
type Status struct {
	Registered bool
	Node       netip.AddrPort // Where it is registered, if it is.
	Calls      []CallStatus   // Oldest first.
	LastCall   CallID         // The highest number that a call has had.
	Aliases    []identity.ID  // The user's, as last notified.
}

// CallStatus is the state of a call.
type CallStatus struct {
	Call    CallID
	Peer    identity.ID
	Phase   Phase
	Floor   floor.ClientState // NotStarted if there is no floor control, or none yet.
	Speech  Speech
	Relay   netip.AddrPort // Where its speech goes, once that is known.
	Control ControlCounts  // Zero if that is in clear.
	// Holding is set if we have put the call on hold, and Held if the other party has.
	Holding, Held bool
	Emergency     bool
}

// String describes the call on one line.
func (s CallStatus) String() string {
	return fmt.Sprintf("%v: %s, %v", s.Call, s.Peer, s.Phase) +
		when(s.Emergency, ", EMERGENCY") + when(s.Holding, ", on hold") + when(s.Held, ", held by the other party") +
		when(s.Floor != floor.NotStarted, ", floor: "+s.Floor.String()) + when(s.Phase == Established, "; "+s.Speech.String())
}

// Phase is how far a call has come.
type Phase uint8

// The phases.
const (
	Calling     Phase = iota // Our INVITE awaits its answer.
	Alerting                 // The server's INVITE awaits our user.
	Answering                // Our 200 awaits its ACK.
	Established              // Speech can flow.
	Ending                   // We have given the call up, and await the server.
	over
)

// String names the phase.
func (p Phase) String() string {
	switch p {
	case Calling:
		return "calling"
	case Alerting:
		return "ringing"
	case Answering:
		return "answering"
	case Established:
		return "connected"
	default:
		return "ending"
	}
}

// Status returns the state that earlier commands have left. That of a closed radio is zero.
func (r *Radio) Status() Status {
	status, _ := ask(r, (*handset).status)
	return status
}

func (h *handset) status() Status {
	status := Status{Registered: h.registration.registered, LastCall: CallID(h.calls.Load()), Aliases: slices.Clone(h.aliases.held)}
	if status.Registered {
		status.Node = h.flow.Remote
	}
	for _, c := range h.active {
		s := CallStatus{Call: c.id, Peer: c.peer, Phase: c.phase, Speech: c.meter.Tally(), Holding: c.holding, Held: c.held, Emergency: c.options.Emergency}
		s.Relay, s.Control = c.remote.Speech.RTP, c.control.tally()
		if c.floor != nil {
			s.Floor = c.floor.State()
		}
		status.Calls = append(status.Calls, s)
	}
	return status
}
