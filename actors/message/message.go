// Package message holds what actors say to each other, and their addresses.
//
// A message is never changed once it is sent: on one node the receiver gets the
// sender's own copy.
package message

//go:generate sh -c "protoc --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) --go_out=. --go_opt=paths=source_relative *.proto && go run ./retype *.pb.go"

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/cluster"
	"keyup/config/identity"
)

// The cluster kinds.
const (
	UserKind  cluster.Kind = "user"
	AliasKind cluster.Kind = "alias"
	CallKind  cluster.Kind = "call"
	LegKind   cluster.Kind = "leg"
	FlowKind  cluster.Kind = "flow"
	// PartnerKind has one actor for each partner system.
	PartnerKind cluster.Kind = "partner"
	// TrunkKind stands for both leg and flow towards another Keyup system.
	TrunkKind cluster.Kind = "trunk"
	// DeskKind is where a node's API waits for actors, and for other nodes.
	DeskKind cluster.Kind = "desk"
)

// Kinds returns every cluster kind.
func Kinds() []cluster.Kind {
	return []cluster.Kind{UserKind, AliasKind, CallKind, LegKind, FlowKind, PartnerKind, TrunkKind, DeskKind}
}

type (
	// CallID names a call. It is pinned to the node that took the request.
	CallID cluster.ActorID
	// LegID names one party's dialog, on the node that its client talks to.
	LegID cluster.ActorID
	// FlowID names a client's connection, or its UDP address, at one node.
	FlowID cluster.ActorID
	// DeskID names a request of the API, on the node that took it.
	DeskID cluster.ActorID
	// RequestID tells apart the requests that wait at one flow.
	RequestID uint64
	// ClientKey tells apart one user's clients.
	ClientKey string
	// LoginStamp changes with a user's name or password, and does not give them away.
	LoginStamp string
	// DialogName is a party's name for its dialog, as a Replaces header gives it
	// (RFC 3891). Only the edge and the client read it.
	DialogName string
	// EntityTag names one version of what a client has published.
	EntityTag string
	// PublicationID is a client's name for a change of its aliases.
	PublicationID string
	// SubscriptionID tells apart one user's subscriptions.
	SubscriptionID string
	// Host is an IP address in text.
	Host string
	// Instant is a time in nanoseconds since 1970, which means the same on every node.
	Instant int64
)

// At returns t as an Instant.
func At(t time.Time) Instant { return Instant(t.UnixNano()) }

// Time returns i as a time.
func (i Instant) Time() time.Time { return time.Unix(0, int64(i)) }

// Addr returns the address, which is invalid if h is.
func (h Host) Addr() netip.Addr {
	addr, _ := netip.ParseAddr(string(h))
	return addr
}

// CalleeLeg names the leg by which the call reaches, on the given flow, the nth
// client of the user that it asks in this turn.
func (id CallID) CalleeLeg(reach FlowID, turn uint32, nth int) LegID {
	tag := fmt.Sprintf("%s-%d-%d", cluster.ActorID(id).Rest(), turn, nth)
	if isTrunk(cluster.ActorID(reach)) {
		return TrunkID(reach.Node(), reach.Partner(), tag)
	}
	return LegID(cluster.PinnedID(reach.Node(), tag))
}

// Label returns the cause as logs and metrics spell it, such as "no_answer".
func (c Cause) Label() string { return strings.ToLower(c.String()) }

// Words returns the cause for people to read, such as "no answer".
func (c Cause) Words() string { return strings.ReplaceAll(c.Label(), "_", " ") }

// Envelope is a message with its addressee.
type Envelope struct {
	To      cluster.Address
	Message proto.Message
}

// ToUser addresses a message to a user actor.
func ToUser(id identity.ID, m proto.Message) Envelope {
	return Envelope{cluster.Address{Kind: UserKind, ID: cluster.ActorID(id)}, m}
}

// ToAlias addresses a message to an alias actor.
func ToAlias(id identity.ID, m proto.Message) Envelope {
	return Envelope{cluster.Address{Kind: AliasKind, ID: cluster.ActorID(id)}, m}
}

// ToCall addresses a message to a call actor.
func ToCall(id CallID, m proto.Message) Envelope {
	return Envelope{cluster.Address{Kind: CallKind, ID: cluster.ActorID(id)}, m}
}

// ToLeg addresses a message to the edge actor of a dialog, or to a trunk.
func ToLeg(id LegID, m proto.Message) Envelope {
	return Envelope{unlessTrunk(LegKind, cluster.ActorID(id)), m}
}

// ToFlow addresses a message to the edge actor of a flow.
func ToFlow(id FlowID, m proto.Message) Envelope {
	return Envelope{unlessTrunk(FlowKind, cluster.ActorID(id)), m}
}

// ToDesk addresses a message to a node's API.
func ToDesk(id DeskID, m proto.Message) Envelope {
	return Envelope{cluster.Address{Kind: DeskKind, ID: cluster.ActorID(id)}, m}
}

// With addresses an answer to where the request waits.
func (x *ReplyTo) With(answer proto.Message) Envelope {
	switch {
	case x.GetDesk() != "":
		return ToDesk(x.GetDesk(), answer)
	case x.GetLeg() != "":
		return ToLeg(x.GetLeg(), answer)
	}
	return ToFlow(x.GetFlow(), answer)
}

// Receipt returns the envelope that refuses the request, or with no cause accepts it.
func (x *ReplyTo) Receipt(refusal Cause) Envelope {
	return x.With(&Receipt{Request: x.GetRequest(), Refusal: refusal})
}

// Refuse returns the envelope that turns a transfer request down.
func (x *TransferRequest) Refuse(cause Cause) Envelope {
	return x.GetReplyTo().With(&TransferResponse{Request: x, Refusal: cause})
}

// Refusal returns why a change that was not stored is refused.
func (x *Stored) Refusal() Cause { return cmp.Or(x.GetCause(), Cause_STORE_FAILED) }

// Same reports whether the two name one request.
func (x *ReplyTo) Same(other *ReplyTo) bool { return proto.Equal(x, other) }

// FirstToAnswer reports whether the call goes to whichever of several answers first (P11).
func (x *PrivateCallRequest) FirstToAnswer() bool { return len(x.GetCandidates()) > 0 }

// Anonymous reports whether the client has no instance ID, and is known only by its contact.
func (x *Client) Anonymous() bool { return x.GetKey() == ClientKey(x.GetContact()) }

// HasKey returns a test for the client with this key.
func HasKey(key ClientKey) func(*Client) bool {
	return func(c *Client) bool { return c.GetKey() == key }
}

// Immediate reports whether the hop was made without ringing anyone. Such hops
// have a limit and a history list of their own (F9).
func (x *Hop) Immediate() bool {
	return x.GetReason() == ForwardingReason_IMMEDIATE || x.GetReason() == ForwardingReason_NOT_AVAILABLE
}
