package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"keyup/config/identity"
)

// A parser reads a single value, which is trimmed and not empty.
type parser[T any] func(text string) (T, error)

// from parses v, or records why it cannot.
func (parse parser[T]) from(v value) (result T, ok bool) {
	text, ok := v.text()
	if !ok {
		return result, false
	}
	if text = strings.TrimSpace(text); text == "" {
		v.fail("has no value: give one, or leave it out")
		return result, false
	}
	result, err := parse(text)
	if err != nil {
		v.fail("%v", err)
	}
	return result, err == nil
}

// into reads a key's value into target.
func into[T any](target *T, parse parser[T]) field {
	return fieldOf(target, func(v value) {
		if result, ok := parse.from(v); ok {
			*target = result
		}
	})
}

// optional is like [into], for a value that may be left empty.
func optional[T any](target *T, parse parser[T]) field {
	return fieldOf(target, func(v value) {
		if text, ok := v.text(); text != "" {
			into(target, parse).read(v)
		} else if ok {
			*target = *new(T)
		}
	})
}

func boolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", quote(text))
}

func number[T int | uint8 | uint16](least, most T) parser[T] {
	return func(text string) (T, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < int(least) || n > int(most) {
			return 0, fmt.Errorf("%s is not a whole number from %d to %d", quote(text), least, most)
		}
		return T(n), nil
	}
}

func duration(least, most time.Duration) parser[time.Duration] {
	return func(text string) (time.Duration, error) {
		d, err := parseDuration(text)
		if err == nil && (d < least || d > most) {
			err = fmt.Errorf("%s is not from %s to %s", quote(text), spell(least), spell(most))
		}
		return d, err
	}
}

// durationOrZero is for a key to which zero means "none" or "the default".
func durationOrZero(least, most time.Duration) parser[time.Duration] {
	return func(text string) (time.Duration, error) {
		if d, err := parseDuration(text); err == nil && d == 0 {
			return 0, nil
		}
		return duration(least, most)(text)
	}
}

func parseDuration(text string) (time.Duration, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	if d, err := time.ParseDuration(compact); err == nil {
		return d, nil
	}
	if strings.Trim(compact, "-0123456789.") == "" {
		if _, err := time.ParseDuration(compact + "s"); err == nil {
			return 0, fmt.Errorf("%s has no unit: add one, as in %.20ss for seconds", quote(text), compact)
		}
	}
	return 0, fmt.Errorf("%s is not a length of time: write it like 500ms, 10s, 5m or 1h30m", quote(text))
}

// spell writes a time as an operator would: 10m, not 10m0s.
func spell(d time.Duration) string {
	return idleUnits.Replace(d.String())
}

var idleUnits = strings.NewReplacer("h0m0s", "h", "m0s", "m")

func oneOf[T ~string](words ...T) parser[T] {
	return func(text string) (T, error) {
		if word := T(strings.ToLower(text)); slices.Contains(words, word) {
			return word, nil
		}
		choices := make([]string, len(words))
		for i, word := range words {
			choices[i] = string(word)
		}
		return "", fmt.Errorf("%s is not one of: %s", quote(text), strings.Join(choices, ", "))
	}
}

func mcpttID(text string) (identity.ID, error) {
	// Parse would take all that follows a semicolon for parameters, and drop it.
	if strings.Count(text, "@") > 1 || strings.ContainsFunc(text, unicode.IsSpace) {
		return "", errors.New("an ID has no spaces and one @ at most: write several as a list, like [sip:alice@example.org, sip:bob@example.org]")
	}
	id, err := identity.Parse(text)
	if cause := errors.Unwrap(err); cause != nil {
		return "", fmt.Errorf("%s is not an MCPTT ID: %w", quote(text), cause)
	}
	return id, err
}
