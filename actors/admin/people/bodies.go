// Package people is the part of the API that is about users, roles, aliases, forwarding
// and the service settings, and the reports that the commands make of it.
package people

import (
	"time"

	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
)

// UserLine is a user in a list.
type UserLine struct {
	ID         identity.ID     `json:"id"`
	Name       string          `json:"name,omitempty"`
	Role       config.RoleName `json:"role,omitempty"`
	Enabled    bool            `json:"enabled"`
	Registered int             `json:"registered" doc:"How many clients it has."`
	Forwarding ForwardingLine  `json:"forwarding"`
}

// User is all that is known of a user, but its secrets.
type User struct {
	UserLine
	Keys    config.Keys        `json:"keys" doc:"Its own keys, as in a provisioning file, and as PUT takes them. The ETag is of these."`
	InForce config.Keys        `json:"in_force" doc:"Every key, with the role's value or the default where it has none of its own."`
	Clients []RegisteredClient `json:"clients"`
	Holds   []identity.ID      `json:"holds" doc:"The aliases that it holds now."`
	MayHold []identity.ID      `json:"may_hold" doc:"The aliases that list it."`
}

// RegisteredClient is a radio or a phone on which a user is logged in.
type RegisteredClient struct {
	Kind       string           `json:"kind" enum:"radio,phone"`
	Contact    string           `json:"contact"`
	Host       string           `json:"host" doc:"Where its signalling comes from."`
	Node       cluster.NodeName `json:"node"`
	Connected  bool             `json:"connected"`
	Registered time.Time        `json:"registered,omitzero"`
	Expires    time.Time        `json:"expires"`
}

// Condition is one on which calls are forwarded without the user's doing.
type Condition string

// The conditions, spelt as in a provisioning file.
const (
	Immediate    Condition = "immediate"
	NoAnswer     Condition = "no-answer"
	NotAvailable Condition = "not-available"
)

// Source says whose the forwarding in force is.
type Source string

// The sources.
const (
	FromProfile Source = "profile"
	FromUser    Source = "user"
)

// ForwardingLine is the forwarding in force. Calls are forwarded if it has both a target and a condition.
type ForwardingLine struct {
	To      identity.ID `json:"to,omitempty"`
	When    []Condition `json:"when" enum:"immediate,no-answer,not-available"`
	AfterMS int64       `json:"after_ms" doc:"How long a call rings before no-answer forwarding."`
	Source  Source      `json:"source" enum:"profile,user" doc:"user if a setting made on a radio or through the API lies over the profile's."`
}

// UserForwarding is the forwarding in force, and what it may be changed to.
type UserForwarding struct {
	User identity.ID `json:"user"`
	ForwardingLine
	ToName         string      `json:"to_name,omitempty"`
	Manual         bool        `json:"manual" doc:"Whether the user may forward a call while it rings."`
	MayForwardTo   []string    `json:"may_forward_to" doc:"IDs, or anyone, or nobody."`
	MayForwardWhen []Condition `json:"may_forward_when" enum:"immediate,no-answer,not-available"`
}

// ForwardingChange sets a user's forwarding. What it leaves out stays as it is.
type ForwardingChange struct {
	To      string      `json:"to,omitempty" doc:"A user or an alias, by its ID or short name."`
	When    []Condition `json:"when,omitzero" enum:"immediate,no-answer,not-available" doc:"These are turned on and the others off, so [] forwards nothing."`
	AfterMS *int64      `json:"after_ms,omitempty" doc:"0 goes back to the profile's."`
	Manual  *bool       `json:"manual,omitempty"`
}

// Empty reports whether it sets nothing.
func (c ForwardingChange) Empty() bool {
	return c.To == "" && c.When == nil && c.AfterMS == nil && c.Manual == nil
}

// RoleLine is a role in a list.
type RoleLine struct {
	Name  config.RoleName `json:"name"`
	Users int             `json:"users" doc:"How many have it."`
	Keys  config.Keys     `json:"keys" doc:"As in a provisioning file, and as PUT takes them."`
}

// Role is a set of rights that users share.
type Role struct {
	RoleLine
	InForce config.Keys `json:"in_force" doc:"Every key, defaults included."`
}

// AliasLine is a functional alias in a list.
type AliasLine struct {
	ID         identity.ID   `json:"id"`
	Name       string        `json:"name,omitempty"`
	Users      int           `json:"users" doc:"How many may hold it."`
	MaxHolders int           `json:"max_holders" doc:"How many may hold it at once."`
	Holders    []identity.ID `json:"holders" doc:"Who holds it now, the longest first."`
}

// Alias is a functional alias.
type Alias struct {
	AliasLine
	Keys    config.Keys `json:"keys" doc:"As in a provisioning file, and as PUT takes them. The ETag is of these."`
	InForce config.Keys `json:"in_force" doc:"Every key, defaults included."`
}

// AliasHolders are those who hold an alias.
type AliasHolders struct {
	Alias   identity.ID `json:"alias"`
	Holders []UserLine  `json:"holders" doc:"The longest first."`
}

// Service is the settings that apply to every user.
type Service struct {
	Keys    config.Keys `json:"keys" doc:"Those of a provisioning file's service section that differ from the defaults."`
	InForce config.Keys `json:"in_force" doc:"Every key, defaults included."`
}
