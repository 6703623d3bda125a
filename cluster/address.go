package cluster

import (
	"strings"

	"github.com/asynkron/protoactor-go/actor"
)

// NodeName names a member. It is stable across restarts and holds no "/".
type NodeName string

// Kind names a sort of actor. It holds no "/".
type Kind string

// ActorID tells an actor from the others of its kind.
type ActorID string

// Address names an actor wherever it lives, and whether or not it is active.
type Address struct {
	Kind Kind
	ID   ActorID
}

// Placement is the rule that gives each actor of a kind its member.
type Placement uint8

const (
	// Hashed actors live on the member that their ID hashes to, and move
	// when that changes: see Mover.
	Hashed Placement = iota
	// Pinned actors have a PinnedID. They live on the member that it names
	// while that member is alive, and otherwise where the ID hashes to.
	Pinned
)

// KindSpec describes a kind. Every member must be started with the same kinds.
type KindSpec struct {
	Kind      Kind
	Placement Placement
	// New makes the actor for one activation. It runs on that actor's
	// goroutine, just before *actor.Started, and may use the Node.
	New func(ActorID) actor.Actor
	// Home, if set, says to which run of which member a Pinned actor has moved.
	// It must not use the Node.
	Home func(ActorID) (name NodeName, run Run, moved bool)
}

func (spec *KindSpec) home(id ActorID) (NodeName, Run) {
	if spec.Home != nil {
		if name, run, moved := spec.Home(id); moved {
			return name, run
		}
	}
	return id.Node(), ""
}

// PinnedID returns the ID of a Pinned actor that belongs on node.
func PinnedID(node NodeName, rest string) ActorID {
	return ActorID(string(node) + "/" + rest)
}

// Node returns the member that a PinnedID names, or "" if id has no "/".
func (id ActorID) Node() NodeName {
	if node, _, pinned := strings.Cut(string(id), "/"); pinned {
		return NodeName(node)
	}
	return ""
}

// Rest returns what follows the member in a PinnedID, or all of an id with no "/".
func (id ActorID) Rest() string {
	if _, rest, pinned := strings.Cut(string(id), "/"); pinned {
		return rest
	}
	return string(id)
}

// String returns "kind/id".
func (a Address) String() string { return string(a.Kind) + "/" + string(a.ID) }

func parseAddress(s string) Address {
	kind, id, _ := strings.Cut(s, "/")
	return Address{Kind(kind), ActorID(id)}
}
