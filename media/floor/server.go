package floor

import "time"

// Opening says how a call's floor begins (§6.3.4.2.2).
type Opening uint8

// The three openings.
const (
	StartIdle            Opening = iota // The caller did not ask for the floor.
	StartGranted                        // It made an implicit request, and is sent Floor Granted.
	StartGrantedInAnswer                // The same, but mc_granted has told it already.
)

// phase is the general state of the floor (§6.3.4).
type phase uint8

const (
	phaseNew phase = iota
	phaseIdle
	phaseTaken
	phaseRevoking
	phaseStopped
)

// Server is the floor control server of one call (§6.3). It discards input
// before Start, after Stop, and where the standard has no procedure for it
// (§6.3.4.1). One goroutine at a time may use it.
type Server struct {
	rules   Rules
	members [2]member
	phase   phase
	burst   burst      // In phaseTaken and phaseRevoking.
	queue   queue      // The same.
	idle    idleTimers // In phaseIdle.
	paused  bool       // T4 does not run.
	effects []Effect   // Those of the event in hand.
}

// member is the state towards one party (§6.3.5).
type member struct {
	Participant
	left       bool
	sequence   uint16    // Of the last Floor Taken or Floor Idle sent to it.
	released   bool      // The floor is idle because it let go.
	unanswered TrackInfo // Of that Floor Release, until Floor Taken or Floor Idle repeats it.
	trailUntil time.Time // Until then its speech may be the end of a burst that is over.
	trespass   trespass
}

// NewServer makes the server for a call between two parties.
func NewServer(rules Rules, caller, callee Participant) *Server {
	return &Server{
		rules:   rules.withDefaults(),
		members: [2]member{{Participant: caller}, {Participant: callee}},
	}
}

// Start opens the floor once both parties are in the call. Its first effect is
// Hear or Mute.
func (s *Server) Start(now time.Time, opening Opening) []Effect {
	if s.phase != phaseNew {
		return nil
	}
	caller := &s.members[Caller]
	implicit := claim{party: Caller, priority: caller.priority(caller.MaxPriority)} // §6.3.5.2.2
	switch {
	case opening == StartIdle:
		s.free(now)
	case caller.ReceiveOnly:
		s.free(now)
		s.deny(implicit, DenyReceiveOnly)
	default:
		s.grant(now, implicit, opening == StartGrantedInAnswer)
	}
	return s.flush()
}

// Receive handles a message from a party.
func (s *Server) Receive(now time.Time, from Party, m Message) []Effect {
	if !s.serves(from) {
		return nil
	}
	switch m.Type {
	case Request:
		s.request(now, claim{from, s.members[from].priority(m.Priority), m.Track, m.Location})
	case Release:
		if m.AckWanted { // No other request of a client can ask (§8.2.2.1).
			s.send(from, Message{Type: Ack, Source: FromControllingFunction, Acked: m.Type, Track: m.Track})
		}
		s.release(now, from, m.Track)
	case QueuePositionRequest:
		if s.held() {
			s.sendPosition(from, m.Track)
		}
	default: // We ask for no Floor Ack, and the rest are ours to send.
	}
	return s.flush()
}

// Renegotiate applies a party's new session description (§14.3). A request that
// is queued or granted keeps its priority.
func (s *Server) Renegotiate(party Party, terms Participant) {
	if m := &s.members[party]; !m.left {
		m.Participant = terms
	}
}

// SetRules changes the rules. A timer that is running keeps its time.
func (s *Server) SetRules(rules Rules) { s.rules = rules.withDefaults() }

// Participant returns the terms that are in force for a party.
func (s *Server) Participant(party Party) Participant { return s.members[party].Participant }

// Leave takes a party out of a call that goes on without it (§6.3.4.4.11).
func (s *Server) Leave(now time.Time, party Party) []Effect {
	if !s.serves(party) {
		return nil
	}
	s.members[party] = member{left: true}
	if s.talks(party) {
		s.free(now)
	} else {
		s.queue = queue{}
	}
	return s.flush()
}

// Stop ends all timers, messages and speech for good (§6.3.4.6.2).
func (s *Server) Stop() []Effect {
	*s = Server{phase: phaseStopped}
	return []Effect{Mute{}}
}

// Deadline says when Tick is next due. It is the zero time if no timer runs.
func (s *Server) Deadline() time.Time { return s.nextTimer().deadline() }

// Tick handles the timers that have run out by now; it is harmless if none has.
// Report the latest speech with SpeechHeard first, or T1 will cut the talker off.
func (s *Server) Tick(now time.Time) []Effect {
	for t := s.nextTimer(); t.expire(now); t = s.nextTimer() {
		switch t {
		case &s.burst.endOfMedia, &s.burst.grace: // §6.3.4.4.3, §6.3.4.5.5, §6.3.4.5.6
			s.endBurst(now)
		case &s.burst.talkLimit: // §6.3.4.4.4
			s.revoke(now, RevokeTooLong)
		case &s.burst.revokeRepeat: // §6.3.5.6.3
			s.sendRevoke(now)
		case &s.burst.grantRepeat: // §6.3.4.4.9
			s.sendGranted(now, s.burst.track)
			t.startBelow(s.rules.GrantRepeats, now, s.rules.GrantRepeat)
		case &s.queue.wait:
			s.expireQueue()
		case &s.idle.allowance:
			s.emit(Mute{})
		case &s.idle.inactivity: // §6.3.4.3.5
			s.emit(Inactive{})
			t.start(now, s.rules.Inactivity)
		case &s.idle.repeat: // §6.3.4.3.4
			s.announceIdle(now)
		case &s.members[Caller].trespass.repeat:
			s.reviewTrespass(now, Caller)
		case &s.members[Callee].trespass.repeat:
			s.reviewTrespass(now, Callee)
		}
	}
	return s.flush()
}

// nextTimer lists the timers that end a state before those that repeat its
// message, so that a tie sends nothing needless.
func (s *Server) nextTimer() *timer {
	return earliest(
		&s.burst.endOfMedia, &s.burst.grace, &s.burst.talkLimit, &s.burst.revokeRepeat, &s.burst.grantRepeat,
		&s.queue.wait, &s.idle.allowance, &s.idle.inactivity, &s.idle.repeat,
		&s.members[Caller].trespass.repeat, &s.members[Callee].trespass.repeat,
	)
}

func (s *Server) serves(party Party) bool {
	return (s.phase == phaseIdle || s.held()) && party <= Callee && !s.members[party].left
}

func (s *Server) held() bool { return s.phase == phaseTaken || s.phase == phaseRevoking }

func (s *Server) talks(party Party) bool { return s.held() && s.burst.party == party }

func (s *Server) send(to Party, m Message) {
	member := &s.members[to]
	if member.left {
		return
	}
	m.SSRC = member.ServerSSRC
	if m.Type != Ack {
		m.Indicator = NormalCall
		if s.members[Caller].Emergency || s.members[Callee].Emergency {
			m.Indicator = EmergencyCall
		}
		if member.Queueing {
			m.Indicator |= QueueingSupported
		}
	}
	s.emit(Send{To: to, Message: m})
}

func (s *Server) emit(effect Effect) { s.effects = append(s.effects, effect) }

func (s *Server) flush() []Effect {
	effects := s.effects
	s.effects = nil
	return effects
}
