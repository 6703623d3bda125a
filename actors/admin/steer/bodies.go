// Package steer lets an operator release or transfer a call, through its actor on any node.
package steer

import (
	"keyup/actors/message"
	"keyup/config/identity"
)

// A ReleasedCall is the answer to a release.
type ReleasedCall struct {
	Call        message.CallID `json:"call"`
	Caller      identity.ID    `json:"caller"`
	Callee      identity.ID    `json:"callee,omitempty" doc:"Absent for a first-to-answer call that nobody had answered."`
	Established bool           `json:"established" doc:"It had been answered."`
	Summary     string         `json:"summary"`
}

// A TransferOrder says which party of a call is to call whom. The other party is released.
type TransferOrder struct {
	Party string `json:"party" doc:"The party that is transferred: an MCPTT ID or a short name."`
	To    string `json:"to" doc:"A user or an alias, of this system or a partner's."`
}

// A TransferredCall is the answer to a transfer that has been carried out.
type TransferredCall struct {
	Call     message.CallID `json:"call"`
	Party    identity.ID    `json:"party"`
	Released identity.ID    `json:"released" doc:"The other party."`
	To       identity.ID    `json:"to"`
	Alias    identity.ID    `json:"alias,omitempty" doc:"The alias that was resolved to the target."`
	Outcome  TransferResult `json:"outcome" enum:"asked,connected" doc:"asked: the call is released, and the party is asked to call the target. connected: that new call has been answered."`
	Summary  string         `json:"summary"`
}

// TransferResult is how far a transfer is known to have got.
type TransferResult string

// The results. Which is given depends on the service's release order.
const (
	Asked     TransferResult = "asked"
	Connected TransferResult = "connected"
)
