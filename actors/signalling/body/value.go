package body

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
)

// set stores the value of an element, unless it is empty. It refuses to choose
// between two values, since the next reader might choose the other.
func set[T comparable](field *T, e *element, parse func(string) (T, error)) error {
	text := valueOf(e)
	if text == "" {
		return nil
	}
	value, err := parse(text)
	if err != nil {
		return err
	}
	if absent := *new(T); *field != absent && *field != value {
		return errors.New("it appears twice, with different values")
	}
	*field = value
	return nil
}

// valueOf returns an element's text, in whichever wrapper it comes, or none.
func valueOf(e *element) string {
	for child := range e.children {
		if slices.Contains([]string{"mcpttURI", "mcpttString", "mcpttBoolean"}, child.name) {
			return strings.TrimSpace(string(child.text))
		}
	}
	return strings.TrimSpace(string(e.text))
}

func parseText[T ~string](text string) (T, error) {
	return T(text), nil
}

func parseKeyword[T ~string](text string) (T, error) {
	return parseText[T](strings.ToLower(text))
}

func parseBoolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.20q is not true or false", text)
}

func parseOutcome(text string) (Outcome, error) {
	outcome := Outcome(strings.ToLower(text))
	if outcome != Success && outcome != Fail {
		return "", fmt.Errorf("%.20q is not success or fail", text)
	}
	return outcome, nil
}

func parseCount[T int | uint32](text string) (T, error) {
	count, err := strconv.ParseInt(text, 10, 32)
	if err != nil || count < 0 {
		return 0, fmt.Errorf("%.20q is not a count", text)
	}
	return T(count), nil
}

func parseFlag(text string) (Flag, error) {
	on, err := parseBoolean(text)
	return FlagOf(on), err
}

func parseUrgency(text string) (Urgency, error) {
	urgency := Urgency(strings.ToLower(text))
	if urgency != UrgencyLow && urgency != UrgencyNormal && urgency != UrgencyHigh {
		return "", fmt.Errorf("%.20q is not low, normal or high", text)
	}
	return urgency, nil
}

// parseTime reads an xs:dateTime, as UTC if it has no zone. It keeps to the years
// that a [message.Instant] can hold.
func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil && t.Unix() > 0 && t.UTC().Year() < 2262 {
			return t.UTC().Truncate(time.Second), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time like 2026-01-31T09:30:00Z", text)
}

func parseReplaces(text string) (message.DialogName, error) {
	_, err := dialog.ParseReplaces(text)
	return message.DialogName(text), err
}
