package floor

import "time"

const (
	// ReleaseAllowance is how long speech may trail the end of a burst. Speech
	// and floor messages use different ports, so Floor Release can overtake the
	// last packets (annex A.3.2).
	ReleaseAllowance = 200 * time.Millisecond

	// MaxIgnoredRevokes is how many Floor Revokes a party without permission may
	// talk through before it is Unruly (§6.3.5.7.3).
	MaxIgnoredRevokes = 5
)

// Rules are the server's timers and counters (§11.1, §11.2) and the limits
// of its queue. Unless its comment says otherwise, a time of 0 takes the default.
type Rules struct {
	EndOfMedia   time.Duration // T1: the silence that ends a grant.
	TalkLimit    time.Duration // T2, from the first packet; at most MaxDuration.
	Grace        time.Duration // T3: how long a revoked talker is still heard; 0 cuts it off at once.
	Inactivity   time.Duration // T4: how long the floor may stay idle; 0 is for ever.
	IdleRepeat   time.Duration // T7.
	RevokeRepeat time.Duration // T8.
	GrantRepeat  time.Duration // T20.
	MaxQueueWait time.Duration // After this a queued request is denied; 0 is no limit.
	IdleRepeats  int           // C7: how often Floor Idle is sent, the first time included.
	GrantRepeats int           // C20: the same for a Floor Granted to a queued request.
	QueueDepth   int           // With 0 the queue is always full; two parties never need more than 1.
}

// DefaultRules gives the standard's defaults, and a queue with no time limit.
func DefaultRules() Rules {
	return Rules{
		EndOfMedia:   4 * time.Second,
		TalkLimit:    30 * time.Second,
		Grace:        3 * time.Second,
		Inactivity:   30 * time.Second,
		IdleRepeat:   time.Second,
		RevokeRepeat: time.Second,
		GrantRepeat:  time.Second,
		IdleRepeats:  10,
		GrantRepeats: 3,
		QueueDepth:   1,
	}
}

func (r Rules) withDefaults() Rules {
	standard := DefaultRules()
	r.EndOfMedia = orDefault(r.EndOfMedia, standard.EndOfMedia)
	r.TalkLimit = min(orDefault(r.TalkLimit, standard.TalkLimit), MaxDuration)
	r.IdleRepeat = orDefault(r.IdleRepeat, standard.IdleRepeat)
	r.RevokeRepeat = orDefault(r.RevokeRepeat, standard.RevokeRepeat)
	r.GrantRepeat = orDefault(r.GrantRepeat, standard.GrantRepeat)
	return r
}

// Party is one side of a call.
type Party uint8

// The two parties.
const (
	Caller Party = iota
	Callee
)

// Other gives the opposite side.
func (p Party) Other() Party { return p ^ 1 }

// String gives "caller" or "callee".
func (p Party) String() string {
	if p == Caller {
		return "caller"
	}
	return "callee"
}

// Participant is what call set-up has settled about one party.
type Participant struct {
	ID          Identity // Announced in Floor Taken; withheld if empty or over 255 octets.
	Alias       Identity // The same for a functional alias. One claimed in a request is never passed on.
	Queueing    bool     // mc_queueing was negotiated.
	MaxPriority uint8    // The negotiated mc_priority; 0 if there is none.
	MayOverride bool     // It may pre-empt a talker of lower priority (P9).
	Emergency   bool     // It has raised an emergency, and outranks a party that has not (P10).
	ReceiveOnly bool     // It may never speak.
	SpeechSSRC  uint32   // Announced when it is granted the floor, unless 0.
	ServerSSRC  uint32   // The server's SSRC in messages to this party.
}

// priority gives the effective priority of a request (§6.3.5.4.4). A party that
// may override but negotiated no priority cannot ask for one, so it ranks just
// above the default: otherwise its right could never be used.
func (p Participant) priority(requested uint8) uint8 {
	if p.MayOverride && p.MaxPriority == 0 {
		return 1
	}
	return min(requested, p.MaxPriority)
}
