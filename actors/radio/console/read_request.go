package console

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
)

func (c *Command) readAlias(words []string, domain string) ([]string, error) {
	return readID(&c.user, c.verb, anAlias, words, domain)
}

func (c *Command) readActivate(words []string, domain string) ([]string, error) {
	words, err := c.readAlias(words, domain)
	words, c.modified = cutWord(words, "take-over")
	return words, err
}

// readForwarding leaves the change nil for a query.
func (c *Command) readForwarding(words []string, domain string) (_ []string, err error) {
	var change radio.ForwardingChange
	for err == nil && len(words) > 0 {
		word, rest := strings.ToLower(words[0]), words[1:]
		switch word {
		case "of":
			words, err = readID(&c.user, word, aUser, rest, domain)
			continue
		case "to":
			words, err = readID(&change.Target, word, aUser, rest, domain)
			words, change.ToAlias = cutWord(words, "alias")
		case "on":
			words, err = readConditions(&change.On, word, rest)
		case "off":
			words, err = readConditions(&change.Off, word, rest)
		case "name":
			if words, change.TargetName = nil, strings.Join(rest, " "); len(rest) == 0 {
				err = errors.New("name needs the target's display name, as in: name Duty officer")
			}
		default:
			return words, nil
		}
		c.change = &change
	}
	return nil, cmp.Or(err, change.Check())
}

func readConditions(conditions *[]body.ForwardingReason, after string, words []string) ([]string, error) {
	before := len(*conditions)
	for ; len(words) > 0 && conditionsNamed(words[0]) != nil; words = words[1:] {
		*conditions = append(*conditions, conditionsNamed(words[0])...)
	}
	if len(*conditions) == before {
		return nil, fmt.Errorf("%s needs a condition: immediate, not-available, no-answer, manual-input or all", after)
	}
	return words, nil
}

func (c *Command) readAnswerMode(words []string, _ string) ([]string, error) {
	if len(words) > 0 {
		if mode, known := modes[strings.ToLower(words[0])]; known && (mode == radio.Manual || mode == radio.Automatic) {
			c.options.Mode = mode
			return words[1:], nil
		}
	}
	return nil, errors.New("answer-mode needs manual or auto")
}

// readLocation allows the comma that maps put between the two numbers.
func (c *Command) readLocation(words []string, _ string) ([]string, error) {
	numbers := strings.Fields(strings.Replace(strings.Join(words, " "), ",", " ", 1))
	if len(numbers) == 2 {
		latitude, badLatitude := strconv.ParseFloat(numbers[0], 64)
		longitude, badLongitude := strconv.ParseFloat(numbers[1], 64)
		if badLatitude == nil && badLongitude == nil {
			c.position = radio.Position{Latitude: latitude, Longitude: longitude}
			return nil, c.position.Check()
		}
	}
	return nil, errors.New("location needs degrees north and east, as in: location 51.5 -0.12")
}

func (c *Command) readCallBack(words []string, domain string) ([]string, error) {
	words, err := c.readUser(words, domain)
	if words, c.modified = cutWord(words, "cancel"); err != nil || c.modified || len(words) == 0 {
		return words, err
	}
	if c.urgency = body.Urgency(strings.ToLower(words[0])); !slices.Contains(radio.Urgencies(), c.urgency) {
		return nil, fmt.Errorf("unknown urgency %.40q: use low, normal or high; or cancel", words[0])
	}
	return words[1:], nil
}

func (c *Command) readRemoteCall(words []string, domain string) ([]string, error) {
	words, err := c.readUser(words, domain)
	if rest, to := cutWord(words, "to"); to && err == nil {
		words, err = readID(&c.called, "to", aUser, rest, domain)
	}
	words, c.modified = cutWord(words, "silent")
	return words, err
}

// conditionsNamed returns nil for a word that names none.
func conditionsNamed(word string) []body.ForwardingReason {
	switch reason := body.ForwardingReason(strings.ToLower(word)); {
	case reason == "all":
		return radio.Conditions()
	case reason == "manual": // As a provisioning file spells it.
		return []body.ForwardingReason{body.ManualInput}
	case slices.Contains(radio.Conditions(), reason):
		return []body.ForwardingReason{reason}
	}
	return nil
}
