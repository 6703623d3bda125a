// Package events streams what happens in the whole cluster to the API's clients.
package events

import (
	"time"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config/identity"
)

// An Event says that something has happened. It is a hint to read the resource, and holds little itself.
type Event struct {
	Time time.Time        `json:"time"`
	Node cluster.NodeName `json:"node"`
	Kind Kind             `json:"kind"`

	Call message.CallID `json:"call,omitempty"`
	// User is the caller, the talker, or the user concerned. Peer is the callee or the target.
	User identity.ID `json:"user,omitempty"`
	Peer identity.ID `json:"peer,omitempty"`
	// Subject is the API's path of what has changed.
	Subject string `json:"subject,omitempty"`
	// Reason is that of a forwarding, the cause of an end, or the name of an operation.
	Reason string `json:"reason,omitempty"`
}

// Kind is the sort of an event.
type Kind string

// The kinds of event.
const (
	CallStarted     Kind = "call-started"
	CallRinging     Kind = "call-ringing"
	CallAnswered    Kind = "call-answered"
	CallForwarded   Kind = "call-forwarded"
	CallTransferred Kind = "call-transferred"
	// CallChanged is for hold, emergency, and a move to another node.
	CallChanged Kind = "call-changed"
	// Floor has the talker as its User, or none if the floor is idle.
	Floor     Kind = "floor"
	CallEnded Kind = "call-ended"

	// Changed is for a change that an operator has made.
	Changed Kind = "changed"
	// UserChanged is for a user's registrations and own settings, and AliasChanged for an alias's holders.
	UserChanged  Kind = "user-changed"
	AliasChanged Kind = "alias-changed"
	NodesChanged Kind = "nodes-changed"
	// TrialRadio says that a radio of the console has news.
	TrialRadio Kind = "trial-radio"
	// Missed says that events of the node were lost, as the client was too slow: read everything again.
	Missed Kind = "missed"
)

var allKinds = []Kind{
	CallStarted, CallRinging, CallAnswered, CallForwarded, CallTransferred, CallChanged, Floor, CallEnded,
	Changed, UserChanged, AliasChanged, NodesChanged, TrialRadio, Missed,
}
