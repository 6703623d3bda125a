package console

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/config/identity"
)

var modes = map[string]radio.Mode{
	"manual": radio.Manual, "auto": radio.Automatic, "automatic": radio.Automatic, "forced": radio.Forced, "any-mode": radio.Unstated,
}

func (c *Command) readCall(words []string, domain string) ([]string, error) {
	words, err := c.readUser(words, domain)
	modesGiven := 0
	for err == nil && len(words) > 0 {
		if _, isMode := modes[strings.ToLower(words[0])]; isMode {
			modesGiven++
		}
		words, err = c.readHow(strings.ToLower(words[0]), words[1:], domain)
	}
	switch {
	case err != nil:
		return nil, err
	case modesGiven > 1:
		return nil, errors.New("a call is manual, auto or forced: give only one")
	case c.options.NoFloorControl && c.options.ImplicitRequest:
		return nil, errors.New("a call is no-floor or with-floor: give only one")
	case c.candidates != nil && c.options.Mode != radio.Manual:
		return nil, errors.New("a first-to-answer call is always manual")
	case len(c.candidates) > body.MaxEntries:
		return nil, fmt.Errorf("a call has %d candidates at most", body.MaxEntries)
	}
	return nil, nil
}

// readHow takes one word that says what kind of call to make, and any operand of its own.
func (c *Command) readHow(word string, rest []string, domain string) ([]string, error) {
	o := &c.options
	switches := map[string]*bool{
		"no-floor": &o.NoFloorControl, "with-floor": &o.ImplicitRequest, "emergency": &o.Emergency,
		"with-location": &o.WithLocation, "alias": &o.ToAlias, "announce": &o.AnnouncesTransfer,
	}
	if c.candidates == nil && (word == "first" || word == "or") {
		c.candidates = []identity.ID{c.user}
	}
	switch mode, isMode := modes[word]; {
	case isMode:
		o.Mode = mode
	case switches[word] != nil:
		*switches[word] = true
	case word == "first":
	case word == "or":
		c.candidates = append(c.candidates, "")
		return readID(&c.candidates[len(c.candidates)-1], word, aUser, rest, domain)
	case word == "as":
		return readID(&o.As, word, anAlias, rest, domain)
	case word == "priority":
		return c.readPriority(rest)
	default:
		return nil, fmt.Errorf("unknown kind of call %.40q: use manual, auto, forced, any-mode, %s, first, or USER, as ALIAS, priority N", word, list(switches))
	}
	return rest, nil
}

func (c *Command) readPriority(words []string) ([]string, error) {
	if len(words) > 0 {
		if priority, err := strconv.ParseUint(words[0], 10, 32); err == nil {
			c.options.Priority = uint32(priority)
			return words[1:], nil
		}
	}
	return nil, errors.New("priority needs a whole number, as in: priority 5")
}

// readTarget reads a user, or an alias that may be marked as one.
func (c *Command) readTarget(words []string, domain string) ([]string, error) {
	words, err := c.readUser(words, domain)
	words, c.options.ToAlias = cutWord(words, "alias")
	return words, err
}

func (c *Command) readForward(words []string, domain string) ([]string, error) {
	if len(words) == 0 {
		return nil, nil
	}
	return c.readTarget(words, domain)
}

func (c *Command) readTransfer(words []string, domain string) (_ []string, err error) {
	if rest, into := cutWord(words, "into"); into {
		if len(rest) == 0 {
			return nil, errors.New("into needs the number of a call, as in: transfer into 2")
		}
		c.into, err = parseCallNumber(rest[0])
		return rest[1:], err
	}
	return c.readTarget(words, domain)
}

func (c *Command) readEmergency(words []string, _ string) ([]string, error) {
	words, c.modified = cutWord(words, "off")
	return words, nil
}
