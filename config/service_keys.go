package config

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// Bounds that several keys share.
const (
	// shortestTimer keeps a repeating timer from flooding a client.
	shortestTimer = 10 * time.Millisecond
	longestRing   = 10 * time.Minute
	longestCall   = 7 * 24 * time.Hour
	// longestChain keeps a call's forwarding history within a SIP message.
	longestChain = 20
	mostCalls    = 100_000
	mostClients  = 100
)

// keys returns the keys that fill s.
func (s *Service) keys() keys {
	upTo := func(most time.Duration) parser[time.Duration] { return duration(shortestTimer, most) }
	noneOrUpTo := func(most time.Duration) parser[time.Duration] { return durationOrZero(shortestTimer, most) }
	return keys{
		{name: "service"},
		{name: "service.forwarding"},
		{"service.forwarding.max_immediate", into(&s.Forwarding.MaxImmediate, number(0, longestChain))},
		{"service.forwarding.max_other", into(&s.Forwarding.MaxOther, number(0, longestChain))},
		{"service.forwarding.max_total", into(&s.Forwarding.MaxTotal, number(0, 2*longestChain))},
		{"service.forwarding.no_answer_after", into(&s.Forwarding.NoAnswerAfter, upTo(longestRing))},
		{name: "service.transfer"},
		{"service.transfer.release", into(&s.Transfer.Release, oneOf(ReleaseAtOnce, ReleaseOnSuccess))},
		{"service.grant_lifetime", into(&s.GrantLifetime, upTo(10*time.Minute))},
		{name: "service.calls"},
		{"service.calls.ring_timeout", into(&s.Calls.RingTimeout, upTo(longestRing))},
		{"service.calls.max_with_floor", into(&s.Calls.MaxWithFloor, noneOrUpTo(longestCall))},
		{"service.calls.max_without_floor", into(&s.Calls.MaxWithoutFloor, noneOrUpTo(longestCall))},
		{"service.calls.hang_time", into(&s.Calls.HangTime, upTo(longestCall))},
		{"service.calls.max_per_user", into(&s.Calls.MaxPerUser, number(1, mostCalls))},
		{"service.calls.emergency_timeout", into(&s.Calls.EmergencyTimeout, noneOrUpTo(longestCall))},
		{"service.max_clients", into(&s.MaxClients, number(1, mostClients))},
		{name: "service.resource_priority"},
		{"service.resource_priority.normal", into(&s.ResourcePriority.Normal, priorityValue)},
		{"service.resource_priority.emergency", into(&s.ResourcePriority.Emergency, priorityValue)},
		{"service.time_zone", into(&s.TimeZone, zone)},
		{name: "service.protection"},
		{"service.protection.speech", into(&s.Protection.Speech, oneOf(SpeechOptional, SpeechEncrypted, SpeechEndToEnd))},
		{"service.protection.control", into(&s.Protection.Control, oneOf(Off, Optional, Required))},
		{"service.protection.confidentiality", into(&s.Protection.Confidentiality, oneOf(Optional, Required))},
		{"service.protection.integrity", into(&s.Protection.Integrity, oneOf(Optional, Required))},
		{name: "service.floor"},
		// TS 24.380 §11 allows T1 no more than 6 s.
		{"service.floor.end_of_media", into(&s.Floor.EndOfMedia, upTo(6*time.Second))},
		// Floor Granted carries T2 in 16 bits of seconds (TS 24.380 §8.2.3.3).
		{"service.floor.talk_limit", into(&s.Floor.TalkLimit, upTo(18*time.Hour))},
		{"service.floor.grace", into(&s.Floor.Grace, noneOrUpTo(time.Minute))},
		{"service.floor.idle_repeat", into(&s.Floor.IdleRepeat, upTo(time.Minute))},
		{"service.floor.revoke_repeat", into(&s.Floor.RevokeRepeat, upTo(time.Minute))},
		{"service.floor.grant_repeat", into(&s.Floor.GrantRepeat, upTo(time.Minute))},
		{"service.floor.max_queue_wait", into(&s.Floor.MaxQueueWait, noneOrUpTo(time.Hour))},
		{"service.floor.idle_repeats", into(&s.Floor.IdleRepeats, number(1, 100))},
		{"service.floor.grant_repeats", into(&s.Floor.GrantRepeats, number(1, 100))},
		// Positions 254 and 255 have other meanings (TS 24.380 §8.2.3.5).
		{"service.floor.queue_depth", into(&s.Floor.QueueDepth, number(0, 253))},
		{"service.kept_xml", optional(&s.KeptXML, keptXML)},
	}
}

// priorityForm is the r-value of RFC 4412 §3.1, in which case does not count.
var priorityForm = regexp.MustCompile("^[-a-z0-9!%*_+`'~]{1,32}[.][-a-z0-9!%*_+`'~]{1,32}$")

func priorityValue(text string) (PriorityValue, error) {
	if lower := strings.ToLower(text); priorityForm.MatchString(lower) {
		return PriorityValue(lower), nil
	}
	return "", fmt.Errorf("%s is not a namespace, a dot and a priority, like mcpttp.15", quote(text))
}
