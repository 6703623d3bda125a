package floor

import "time"

// trespass is the state "U: not permitted but sends media" (§6.3.5.7).
type trespass struct {
	lastSpeech time.Time // Zero unless the party is in this state.
	persisted  bool      // It has sent speech since the last Floor Revoke.
	ignored    int       // The revokes that it has talked through.
	repeat     timer     // T8
}

func (t *trespass) active() bool { return !t.lastSpeech.IsZero() }

// SpeechDropped reports speech from a party that may not be heard (§6.3.5.3.8,
// §6.3.5.4.6). One report every 100 ms is enough.
func (s *Server) SpeechDropped(now time.Time, from Party) []Effect {
	if !s.serves(from) || s.talks(from) {
		return nil
	}
	sender := &s.members[from]
	switch {
	case sender.trespass.active():
		sender.trespass.lastSpeech, sender.trespass.persisted = now, true
	case now.After(sender.trailUntil) && (s.held() || sender.released):
		sender.trespass.lastSpeech = now
		s.warn(now, from)
	}
	return s.flush()
}

// reviewTrespass runs on T8 (§6.3.5.7.3). The standard waits for Floor Release,
// but that may be lost, so a silence as long as T1 counts as one.
func (s *Server) reviewTrespass(now time.Time, party Party) {
	t := &s.members[party].trespass
	if now.Sub(t.lastSpeech) >= s.rules.EndOfMedia {
		*t = trespass{}
		s.announce(party, "")
		return
	}
	if t.persisted {
		t.persisted = false
		if t.ignored++; t.ignored == MaxIgnoredRevokes {
			s.emit(Unruly{Party: party})
		}
	}
	s.warn(now, party)
}

func (s *Server) warn(now time.Time, party Party) {
	s.send(party, Message{Type: Revoke, RevokeCause: RevokeNoPermission})
	s.members[party].trespass.repeat.start(now, s.rules.RevokeRepeat)
}
