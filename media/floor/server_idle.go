package floor

import (
	"cmp"
	"time"
)

// idleTimers run while nobody has the floor.
type idleTimers struct {
	allowance  timer // The last talker is still heard.
	inactivity timer // T4
	repeat     timer // T7 and C7
}

// free hands the floor to the queued request, or else makes it idle (§6.3.4.3.2).
func (s *Server) free(now time.Time) {
	if s.queue.occupied {
		s.grant(now, s.queue.claim, false)
		// Nothing prompts a queued client to ask again if this grant is lost.
		s.burst.grantRepeat.startBelow(s.rules.GrantRepeats, now, s.rules.GrantRepeat)
		return
	}
	if s.members[s.burst.party].released {
		s.idle.allowance.start(now, ReleaseAllowance)
	} else {
		s.emit(Mute{})
	}
	s.phase, s.burst = phaseIdle, burst{}
	s.startInactivity(now)
	s.announceIdle(now)
}

func (s *Server) startInactivity(now time.Time) {
	s.idle.inactivity.stop()
	if s.phase == phaseIdle && s.rules.Inactivity > 0 && !s.paused {
		s.idle.inactivity.start(now, s.rules.Inactivity)
	}
}

// PauseInactivity stops T4 while silence is to be expected, as in a call on hold.
// When the pause ends, T4 starts afresh.
func (s *Server) PauseInactivity(now time.Time, paused bool) {
	if paused != s.paused {
		s.paused = paused
		s.startInactivity(now)
	}
}

func (s *Server) announceIdle(now time.Time) {
	s.announce(Caller, "")
	s.announce(Callee, "")
	s.idle.repeat.startBelow(s.rules.IdleRepeats, now, s.rules.IdleRepeat)
}

// Remind tells a party how the floor stands, which it missed while it listened to another relay.
func (s *Server) Remind(party Party) []Effect {
	if s.serves(party) && !s.talks(party) {
		s.announce(party, "")
	}
	return s.flush()
}

// announce sends a party that lacks the floor Floor Taken or Floor Idle,
// whichever is true. A trespasser gets neither (§6.3.5.7).
func (s *Server) announce(to Party, track TrackInfo) {
	listener := &s.members[to]
	if listener.trespass.active() {
		return
	}
	listener.sequence++
	m := Message{Type: Idle, Sequence: listener.sequence, Track: cmp.Or(track, listener.unanswered)}
	listener.unanswered = ""
	if s.held() {
		talker := &s.members[s.burst.party]
		m.Type, m.SpeechSSRC, m.RequestForbidden = Taken, talker.SpeechSSRC, listener.ReceiveOnly
		m.Talker, m.Alias = ifItFits(talker.ID), ifItFits(talker.Alias)
		m.Location = cmp.Or(s.burst.location, LocationNotProvided)
	}
	s.send(to, m)
}

// ifItFits withholds an identity that is too long: cut short, it could be another's.
func ifItFits(id Identity) Identity {
	if len(id) > maxFieldLength {
		return ""
	}
	return id
}
