// Package stage adds to the product's stage the restarts, moves and take-overs that tests put the machines through.
package stage

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/actors/stage"
	"keyup/config/identity"
	"keyup/media/rtp"
)

// Stage holds the machines that are active. One goroutine at a time may use it.
type Stage struct {
	*stage.Stage
	owner stage.Owner
}

// New returns an empty stage, at midnight UTC.
func New(directory stage.Directory, owner stage.Owner) *Stage {
	return &Stage{stage.New(time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC), directory, owner), owner}
}

// Restart has the users and aliases start again from what was stored.
func (s *Stage) Restart() {
	clear(s.Users)
	clear(s.Aliases)
	for _, id := range slices.Sorted(maps.Keys(s.States)) {
		s.owner.Post(message.ToUser(id, &message.Review{}))
	}
	for _, id := range slices.Sorted(maps.Keys(s.Holders)) {
		s.owner.Post(message.ToAlias(id, &message.Review{}))
	}
}

// SavedUser returns what a user has written behind, or nil.
func (s *Stage) SavedUser(id identity.ID) *message.UserState { return s.States[id] }

// SavedHolders returns who holds an alias according to the store.
func (s *Stage) SavedHolders(id identity.ID) []identity.ID { return s.Holders[id].GetHolders() }

// LoseUserState drops what a user wrote behind, as a crash can.
func (s *Stage) LoseUserState(id identity.ID) { delete(s.States, id) }

// Leftovers names the machines that are still active, or is empty.
func (s *Stage) Leftovers() string {
	if len(s.Users)+len(s.Aliases)+len(s.Calls)+len(s.Partners) == 0 {
		return ""
	}
	return fmt.Sprintf("users %v, aliases %v, calls %v, partners %v",
		slices.Sorted(maps.Keys(s.Users)), slices.Sorted(maps.Keys(s.Aliases)), slices.Sorted(maps.Keys(s.Calls)), slices.Sorted(maps.Keys(s.Partners)))
}

// PortsAt returns one party's three ports on loopback.
func PortsAt(first uint16) rtp.Ports { return stage.PortsAt(first) }
