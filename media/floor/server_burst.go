package floor

import "time"

// burst is one party's turn to speak.
type burst struct {
	claim
	since        time.Time // Speech from before this is old news.
	cause        RevokeCause
	endOfMedia   timer // T1
	talkLimit    timer // T2
	grace        timer // T3
	revokeRepeat timer // T8
	grantRepeat  timer // T20 and C20
}

// grant gives the floor to a claim (§6.3.4.4.2).
func (s *Server) grant(now time.Time, c claim, toldAlready bool) {
	s.phase, s.burst, s.queue, s.idle = phaseTaken, burst{claim: c, since: now}, queue{}, idleTimers{}
	s.members[Caller].released, s.members[Callee].released = false, false
	s.members[c.party].trespass = trespass{}
	s.burst.endOfMedia.start(now, s.rules.EndOfMedia)
	s.emit(Hear{Talker: c.party})
	if !toldAlready {
		s.sendGranted(now, c.track)
	}
	s.announce(c.party.Other(), "")
}

// sendGranted states what is left of T2, rounded up to the field's seconds.
func (s *Server) sendGranted(now time.Time, track TrackInfo) {
	left := s.rules.TalkLimit
	if s.burst.talkLimit.running() {
		left = min(max(s.burst.talkLimit.expiry.Sub(now), 0), left)
	}
	s.send(s.burst.party, Message{
		Type:       Granted,
		Duration:   (left + time.Second - 1).Truncate(time.Second),
		SpeechSSRC: s.members[s.burst.party].SpeechSSRC,
		Priority:   s.burst.priority,
		Track:      track,
	})
}

// SpeechHeard reports that speech from a party was forwarded at the given time
// (§6.3.4.4.5, §6.3.4.5.3). The host need not report every packet: only the
// first after each Hear, and the latest before each Tick. A report that is
// repeated, or older than the present grant, changes nothing.
func (s *Server) SpeechHeard(at time.Time, from Party) []Effect {
	if !s.talks(from) || at.Before(s.burst.since) {
		return nil
	}
	s.burst.since = at
	s.burst.endOfMedia.start(at, s.rules.EndOfMedia)
	s.burst.grantRepeat.stop()
	if s.phase == phaseTaken && !s.burst.talkLimit.running() {
		s.burst.talkLimit.start(at, s.rules.TalkLimit)
	}
	return nil
}

// revoke tells the talker to stop, and lets it finish its word (§6.3.4.5.2).
func (s *Server) revoke(now time.Time, cause RevokeCause) {
	s.phase, s.burst = phaseRevoking, burst{claim: s.burst.claim, since: now, cause: cause}
	s.sendRevoke(now)
	if s.rules.Grace > 0 {
		s.burst.grace.start(now, s.rules.Grace)
	} else {
		s.endBurst(now)
	}
}

func (s *Server) sendRevoke(now time.Time) {
	s.send(s.burst.party, Message{Type: Revoke, RevokeCause: s.burst.cause, Track: s.burst.track})
	s.burst.revokeRepeat.start(now, s.rules.RevokeRepeat)
}

// release handles Floor Release.
func (s *Server) release(now time.Time, from Party, track TrackInfo) {
	sender := &s.members[from]
	if s.talks(from) { // §6.3.4.4.6, §6.3.4.5.4
		sender.released, sender.unanswered = true, track
		s.endBurst(now)
		return
	}
	if sender.trespass.active() { // §6.3.5.7.4
		sender.trespass, sender.trailUntil = trespass{}, now.Add(ReleaseAllowance)
	}
	s.queue = queue{} // §6.3.5.4.5
	s.announce(from, track)
}

// endBurst takes the floor from the talker, whose packets may still be on the way.
func (s *Server) endBurst(now time.Time) {
	s.members[s.burst.party].trailUntil = now.Add(ReleaseAllowance)
	s.free(now)
}
