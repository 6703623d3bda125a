package floor

import "time"

const packetTime = 20 * time.Millisecond

func epoch() time.Time { return time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC) }

// host drives a Server on a virtual clock as a call and its relay do. It sees
// every packet, but reports only those that SpeechHeard and SpeechDropped ask for.
type host struct {
	t        failer
	server   *Server
	now      time.Time
	observe  func(Effect)
	heard    [2]bool
	fresh    bool // No packet has been forwarded since the last Hear.
	latest   [2]time.Time
	reported [2]time.Time // The last drop that the server was told of.
}

func (h *host) perform(effects []Effect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case Hear:
			h.heard, h.fresh = [2]bool{e.Talker == Caller, e.Talker == Callee}, true
		case Mute:
			h.heard = [2]bool{}
		case Send:
			if got := overTheWire(h.t, e.Message); got != e.Message {
				h.t.Fatalf("%#v arrives as %#v", e.Message, got)
			}
		}
		h.observe(effect)
	}
}

// packet passes one packet of speech to the relay, and says if it is forwarded.
func (h *host) packet(from Party) bool {
	if !h.heard[from] {
		if h.now.Sub(h.reported[from]) >= 100*time.Millisecond {
			h.reported[from] = h.now
			h.perform(h.server.SpeechDropped(h.now, from))
		}
		return false
	}
	h.latest[from] = h.now
	if h.fresh {
		h.fresh = false
		h.perform(h.server.SpeechHeard(h.now, from))
	}
	return true
}

func (h *host) wait(d time.Duration) {
	end := h.now.Add(d)
	for due := h.server.Deadline(); !due.IsZero() && !due.After(end); {
		h.now = due
		h.perform(h.server.SpeechHeard(h.latest[Caller], Caller))
		h.perform(h.server.SpeechHeard(h.latest[Callee], Callee))
		h.perform(h.server.Tick(h.now))
		if due = h.server.Deadline(); !due.IsZero() && !due.After(h.now) {
			h.t.Fatalf("after a Tick at %v the deadline is %v", h.now, due)
		}
	}
	h.now = end
}

func sampleParticipants() [2]Participant {
	return [2]Participant{
		{ID: "sip:alice@example.org", SpeechSSRC: aliceSpeech, ServerSSRC: serverSSRC},
		{ID: "sip:bob@example.org", SpeechSSRC: bobSpeech, ServerSSRC: serverSSRC + 1},
	}
}
