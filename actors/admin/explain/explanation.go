// Package explain says where a call would go, by playing it on copies of the state
// machines, and finds the forwardings and aliases that would fail one.
package explain

import (
	"time"

	"keyup/config/identity"
)

// An Explanation is what would become of a call that is placed now.
type Explanation struct {
	From    identity.ID    `json:"from"`
	To      identity.ID    `json:"to"`
	At      time.Time      `json:"at"`
	Rings   bool           `json:"rings" doc:"Somebody would ring or be connected, or a partner would be offered the call."`
	Summary string         `json:"summary"`
	Notes   []string       `json:"notes" doc:"What is assumed, or left out."`
	Hops    []ExplainedHop `json:"hops" doc:"In order. After one that rings comes what happens if nobody answers."`
}

// An ExplainedHop is one decision about the call.
type ExplainedHop struct {
	Asked   identity.ID `json:"asked" doc:"The user or alias that it is about: the caller, if its own rights refuse the call."`
	Name    string      `json:"name,omitempty"`
	Alias   identity.ID `json:"alias,omitempty" doc:"The alias under which the user is called."`
	AfterMS int64       `json:"after_ms" doc:"How long after the call is placed."`
	Outcome Outcome     `json:"outcome" enum:"rings,connects,forwarded,resolved,partner,unanswered,refused"`
	Next    identity.ID `json:"next,omitempty" doc:"Whom it is forwarded or resolved to."`
	Cause   string      `json:"cause,omitempty" doc:"What the call ends with, such as forwarding-limit."`

	What       string            `json:"what"`
	Why        string            `json:"why"`
	IfAnswered string            `json:"if_answered,omitempty"`
	Settings   []DecidingSetting `json:"settings"`
	Rule       string            `json:"rule" doc:"Its ID in the conformance page, such as F5."`
}

// Outcome is what a hop does with the call.
type Outcome string

// The outcomes.
const (
	Rings      Outcome = "rings"
	Connects   Outcome = "connects" // With no action from the callee.
	Forwarded  Outcome = "forwarded"
	Resolved   Outcome = "resolved" // An alias has chosen a holder.
	ToPartner  Outcome = "partner"
	Unanswered Outcome = "unanswered"
	Refused    Outcome = "refused"
)

// A DecidingSetting is spelt as in a provisioning file.
type DecidingSetting struct {
	Key    string `json:"key"`
	Value  string `json:"value"`
	Source Source `json:"source" enum:"own-setting,profile,role,alias,partner,service"`
	Of     string `json:"of,omitempty" doc:"The ID of the user or alias, or the name of the role or partner."`
}

// Source is where a setting is made.
type Source string

// The sources.
const (
	OwnSetting Source = "own-setting" // What a user has set over its profile.
	InProfile  Source = "profile"
	InRole     Source = "role"
	InAlias    Source = "alias"
	InPartner  Source = "partner"
	InService  Source = "service"
)
