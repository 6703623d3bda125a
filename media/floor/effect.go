package floor

// Effect is something that the Server's host must do, in the order given.
type Effect interface{ serverEffect() }

// Send sends a message to one party.
type Send struct {
	To      Party
	Message Message
}

// Hear makes Talker the only party whose speech is forwarded. It comes before
// the Floor Granted, or the first word could be clipped.
type Hear struct{ Talker Party }

// Mute stops the forwarding of all speech.
type Mute struct{}

// Inactive tells call control that T4 has run out, so that it releases the call.
type Inactive struct{}

// Unruly tells call control that Party has talked through MaxIgnoredRevokes
// revokes, so that it releases the call.
type Unruly struct{ Party Party }

func (Send) serverEffect()     {}
func (Hear) serverEffect()     {}
func (Mute) serverEffect()     {}
func (Inactive) serverEffect() {}
func (Unruly) serverEffect()   {}
