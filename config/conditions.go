package config

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Conditions is a set of the conditions on which calls are forwarded.
type Conditions uint8

// The conditions of F4 to F7, in the order of conditionWords.
const (
	Immediate Conditions = 1 << iota
	NoAnswer
	NotAvailable
	Manual

	everyCondition = Immediate | NoAnswer | NotAvailable | Manual
)

func conditionWords() []string {
	return []string{"immediate", "no-answer", "not-available", "manual"}
}

// Has reports whether the set holds any of the conditions in other.
func (c Conditions) Has(other Conditions) bool {
	return c&other != 0
}

func (c Conditions) words() []string {
	words := []string{}
	for bit, word := range conditionWords() {
		if c.Has(1 << bit) {
			words = append(words, word)
		}
	}
	return words
}

// String lists the conditions as a provisioning file spells them.
func (c Conditions) String() string {
	return strings.Join(c.words(), ", ")
}

// MarshalJSON writes a list of words, so that no stored record depends on the bits.
func (c Conditions) MarshalJSON() ([]byte, error) {
	return json.Marshal(c.words())
}

// UnmarshalJSON reads what [Conditions.MarshalJSON] writes.
func (c *Conditions) UnmarshalJSON(text []byte) error {
	var words []string
	if err := json.Unmarshal(text, &words); err != nil {
		return fmt.Errorf("forwarding conditions: %w", err)
	}
	*c = 0
	for _, word := range words {
		bit := slices.Index(conditionWords(), word)
		if bit < 0 {
			return fmt.Errorf("unknown forwarding condition %.40q", word)
		}
		*c |= 1 << bit
	}
	return nil
}
