package config

import "time"

// Service holds the settings that apply to every user (TS 23.379 annex A.5).
//
// Its JSON form is stored. Decode it into [DefaultService], so that a field
// newer than the record keeps its default.
type Service struct {
	Forwarding ForwardingRules `json:"forwarding"`
	Transfer   TransferRules   `json:"transfer"`
	// GrantLifetime is how long a forwarded or transferred caller has to place
	// the new call (F2, T4).
	GrantLifetime time.Duration `json:"grant_lifetime_ns"`
	Calls         CallRules     `json:"calls"`
	// MaxClients bounds the clients on which a user is authorised at once (P8).
	MaxClients       int              `json:"max_clients"`
	Floor            FloorRules       `json:"floor"`
	ResourcePriority ResourcePriority `json:"resource_priority"`
	// TimeZone is that of the [Hours] in profiles.
	TimeZone   Zone       `json:"time_zone"`
	Protection Protection `json:"protection"`
	KeptXML    KeptXML    `json:"kept_xml,omitempty"`
}

// ResourcePriority holds the values of the Resource-Priority header, by which a
// network ranks calls.
type ResourcePriority struct {
	Normal    PriorityValue `json:"normal"`
	Emergency PriorityValue `json:"emergency"`
}

// PriorityValue is a namespace and a priority in it, such as mcpttp.15 (RFC
// 8101). It holds only token characters, and so is safe in a header.
type PriorityValue string

// ForwardingRules bound a chain of forwardings (F9).
type ForwardingRules struct {
	// MaxImmediate counts immediate and not-available forwardings.
	MaxImmediate int `json:"max_immediate"`
	// MaxOther counts no-answer and manual forwardings.
	MaxOther int `json:"max_other"`
	// MaxTotal counts all of them. Zero turns it off.
	MaxTotal int `json:"max_total"`
	// NoAnswerAfter serves the users who have no [Forwarding.After].
	NoAnswerAfter time.Duration `json:"no_answer_after_ns"`
}

// TransferRules say how a call is transferred.
type TransferRules struct {
	Release ReleaseOrder `json:"release"`
}

// ReleaseOrder says when a transfer releases the first call (T6).
type ReleaseOrder string

// The two orders.
const (
	ReleaseAtOnce    ReleaseOrder = "at-once"    // Before the new call is placed (T3).
	ReleaseOnSuccess ReleaseOrder = "on-success" // Once the new call has succeeded.
)

// CallRules bound calls in time and in number (P6, P7).
type CallRules struct {
	// RingTimeout ends an unanswered call, unless no-answer forwarding applies.
	RingTimeout time.Duration `json:"ring_timeout_ns"`
	// MaxWithFloor and MaxWithoutFloor are the longest that a call may last with
	// and without floor control. Zero means no limit.
	MaxWithFloor    time.Duration `json:"max_with_floor_ns"`
	MaxWithoutFloor time.Duration `json:"max_without_floor_ns"`
	// HangTime is T4: it ends a call whose floor has stayed idle.
	HangTime   time.Duration `json:"hang_time_ns"`
	MaxPerUser int           `json:"max_per_user"`
	// EmergencyTimeout is how long an emergency lasts (P10). Zero means until it is cancelled.
	EmergencyTimeout time.Duration `json:"emergency_timeout_ns"`
}

// FloorRules are the timers, counters and queue limits of floor control
// (TS 24.380 §11, P9).
type FloorRules struct {
	EndOfMedia   time.Duration `json:"end_of_media_ns"`   // T1
	TalkLimit    time.Duration `json:"talk_limit_ns"`     // T2
	Grace        time.Duration `json:"grace_ns"`          // T3; may be zero
	IdleRepeat   time.Duration `json:"idle_repeat_ns"`    // T7
	RevokeRepeat time.Duration `json:"revoke_repeat_ns"`  // T8
	GrantRepeat  time.Duration `json:"grant_repeat_ns"`   // T20
	MaxQueueWait time.Duration `json:"max_queue_wait_ns"` // Zero means no limit.
	IdleRepeats  int           `json:"idle_repeats"`      // C7
	GrantRepeats int           `json:"grant_repeats"`     // C20
	QueueDepth   int           `json:"queue_depth"`       // Zero means no queueing.
}

// DefaultService returns the settings of a system that has provisioned none.
func DefaultService() Service {
	return Service{
		Forwarding:       ForwardingRules{MaxImmediate: 5, MaxOther: 1, NoAnswerAfter: 15 * time.Second},
		Transfer:         TransferRules{Release: ReleaseAtOnce},
		GrantLifetime:    30 * time.Second,
		Calls:            CallRules{RingTimeout: time.Minute, HangTime: 30 * time.Second, MaxPerUser: 1000, EmergencyTimeout: 10 * time.Minute},
		ResourcePriority: ResourcePriority{Normal: "mcpttp.0", Emergency: "mcpttp.15"},
		MaxClients:       8,
		Protection:       Protection{Speech: SpeechOptional, Control: Optional, Confidentiality: Optional, Integrity: Optional},
		Floor: FloorRules{
			EndOfMedia:   4 * time.Second,
			TalkLimit:    30 * time.Second,
			Grace:        3 * time.Second,
			IdleRepeat:   time.Second,
			RevokeRepeat: time.Second,
			GrantRepeat:  time.Second,
			MaxQueueWait: time.Minute,
			IdleRepeats:  10,
			GrantRepeats: 3,
			QueueDepth:   1,
		},
	}
}
