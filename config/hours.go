package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Hours is a span of each day on the clock, which may run past midnight (A3).
type Hours struct {
	// From and Until are times since 00:00. From is in the span, and Until is not.
	From  time.Duration `json:"from_ns"`
	Until time.Duration `json:"until_ns"`
}

// Contains reports whether t, on the clock of its own zone, is in the span.
func (h Hours) Contains(t time.Time) bool {
	clock := onTheClock(t)
	if h.From <= h.Until {
		return h.From <= clock && clock < h.Until
	}
	return h.From <= clock || clock < h.Until
}

// NextChange returns the first time after t at which [Hours.Contains] may differ:
// an end of the span, or a change of the zone's clocks.
func (h Hours) NextChange(t time.Time) time.Time {
	wait := func(clock time.Duration) time.Duration { return day - (onTheClock(t)-clock+day)%day }
	next := t.Add(min(wait(h.From), wait(h.Until)))
	if _, shift := t.ZoneBounds(); shift.After(t) && shift.Before(next) {
		return shift
	}
	return next
}

func onTheClock(t time.Time) time.Duration {
	hour, minute, second := t.Clock()
	return time.Duration((hour*60+minute)*60+second)*time.Second + time.Duration(t.Nanosecond())
}

// String returns the span as a file has it.
func (h Hours) String() string {
	from, until := h.From/time.Minute, h.Until/time.Minute
	return fmt.Sprintf("%02d:%02d-%02d:%02d", from/60, from%60, until/60, until%60)
}

// hoursForm allows the dash that a word processor puts between two times.
var hoursForm = regexp.MustCompile(`^(\d\d?):([0-5]\d)[-–](\d\d?):([0-5]\d)$`)

func hours(text string) (*Hours, error) {
	parts := hoursForm.FindStringSubmatch(strings.Join(strings.Fields(text), ""))
	if parts == nil {
		return nil, fmt.Errorf("%s is not a span of the day: write it like 08:00-17:00", quote(text))
	}
	clock := func(hour, minute string) time.Duration {
		h, _ := strconv.Atoi(hour) // The form allows only digits.
		m, _ := strconv.Atoi(minute)
		return time.Duration(h*60+m) * time.Minute
	}
	h := &Hours{From: clock(parts[1], parts[2]), Until: clock(parts[3], parts[4])}
	switch {
	case h.From >= day || h.Until > day:
		return nil, fmt.Errorf("%s must start by 23:59 and end by 24:00: write a night like 22:00-06:00", quote(text))
	case h.From == h.Until:
		return nil, fmt.Errorf("%s ends as it starts: write the whole day as 00:00-24:00", quote(text))
	}
	return h, nil
}
