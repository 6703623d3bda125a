package floor

import "time"

// ClientRules are a client's timers and counters (§11.1.1, §11.2.1). A time of
// 0 takes the default, and a count includes the first message.
type ClientRules struct {
	ReleaseRepeat   time.Duration // T100.
	RequestRepeat   time.Duration // T101.
	EndOfMedia      time.Duration // T103; it should equal the server's T1.
	PositionRepeat  time.Duration // T104.
	AcceptWithin    time.Duration // T132.
	ReleaseRepeats  int           // C100.
	RequestRepeats  int           // C101.
	PositionRepeats int           // C104.

	// ConfirmQueuedGrant makes the grant of a queued request an offer, which the
	// user accepts by pressing again within T132. Without it, the button that is
	// still held accepts at once.
	ConfirmQueuedGrant bool
}

// DefaultClientRules gives the usual values.
func DefaultClientRules() ClientRules {
	return ClientRules{
		ReleaseRepeat:   500 * time.Millisecond,
		RequestRepeat:   500 * time.Millisecond,
		EndOfMedia:      4 * time.Second,
		PositionRepeat:  500 * time.Millisecond,
		AcceptWithin:    2 * time.Second,
		ReleaseRepeats:  3,
		RequestRepeats:  3,
		PositionRepeats: 3,
	}
}

func (r ClientRules) withDefaults() ClientRules {
	usual := DefaultClientRules()
	r.ReleaseRepeat = orDefault(r.ReleaseRepeat, usual.ReleaseRepeat)
	r.RequestRepeat = orDefault(r.RequestRepeat, usual.RequestRepeat)
	r.EndOfMedia = orDefault(r.EndOfMedia, usual.EndOfMedia)
	r.PositionRepeat = orDefault(r.PositionRepeat, usual.PositionRepeat)
	r.AcceptWithin = orDefault(r.AcceptWithin, usual.AcceptWithin)
	return r
}

// ClientState is the state of a floor participant (§6.2.4).
type ClientState uint8

// The states of a Client.
const (
	NotStarted ClientState = iota
	NoPermission
	PendingRequest
	Queued
	Offered // Queued and granted, but the user has yet to accept.
	HasPermission
	PendingRelease
)

// String names the state.
func (s ClientState) String() string {
	switch s {
	case NoPermission:
		return "has no permission"
	case PendingRequest:
		return "pending request"
	case Queued:
		return "queued"
	case Offered:
		return "offered"
	case HasPermission:
		return "has permission"
	case PendingRelease:
		return "pending release"
	default:
		return "not started"
	}
}
