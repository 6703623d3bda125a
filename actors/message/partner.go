package message

import (
	"strings"

	"google.golang.org/protobuf/proto"

	"keyup/cluster"
	"keyup/config"
)

// After its node, the ID of a flow to a partner has one of these, the partner's name,
// and perhaps a socket. That of a trunk has the second, the name, and its tag.
const (
	sipPartnerPrefix = "partner/"
	trunkPrefix      = "trunk/"
)

// PartnerFlow names the way from a node to a partner.
func PartnerFlow(node NodeName, partner *config.Partner) FlowID {
	if partner.Link == config.LinkKeyup {
		return TrunkFlow(node, partner.Name)
	}
	return SIPPartnerFlow(node, partner.Name, "")
}

// TrunkFlow names the way from a node to another Keyup system.
func TrunkFlow(node NodeName, partner config.PartnerName) FlowID {
	return FlowID(TrunkID(node, partner, ""))
}

// SIPPartnerFlow names the way from a node to a partner that speaks SIP. Only the edge reads the socket.
func SIPPartnerFlow(node NodeName, partner config.PartnerName, socket string) FlowID {
	return FlowID(cluster.PinnedID(node, sipPartnerPrefix+string(partner)+"/"+socket))
}

// TrunkID names a call's leg to another Keyup system.
func TrunkID(node NodeName, partner config.PartnerName, tag string) LegID {
	return LegID(cluster.PinnedID(node, trunkPrefix+string(partner)+"/"+tag))
}

// Partner returns the partner that the flow leads to, or "" if it leads to a client.
func (id FlowID) Partner() config.PartnerName {
	partner, _ := id.split()
	return partner
}

// Socket returns the part of the ID that names a connection or a UDP address.
func (id FlowID) Socket() string {
	_, socket := id.split()
	return socket
}

func (id FlowID) split() (partner config.PartnerName, socket string) {
	rest := cluster.ActorID(id).Rest()
	if !strings.HasPrefix(rest, sipPartnerPrefix) && !strings.HasPrefix(rest, trunkPrefix) {
		return "", rest
	}
	_, rest, _ = strings.Cut(rest, "/")
	name, socket, _ := strings.Cut(rest, "/")
	return config.PartnerName(name), socket
}

// Trunk returns the partner that the leg is a trunk to, or "" if it is a SIP dialog.
func (id LegID) Trunk() config.PartnerName {
	if !isTrunk(cluster.ActorID(id)) {
		return ""
	}
	return FlowID(id).Partner()
}

func isTrunk(id cluster.ActorID) bool { return strings.HasPrefix(id.Rest(), trunkPrefix) }

func unlessTrunk(kind cluster.Kind, id cluster.ActorID) cluster.Address {
	if isTrunk(id) {
		kind = TrunkKind
	}
	return cluster.Address{Kind: kind, ID: id}
}

// Partner returns the system that the party belongs to, or "" for this one.
func (x *Party) Partner() config.PartnerName { return x.GetOrigin().GetFlow().Partner() }

// ToPartner addresses a message to a partner's actor.
func ToPartner(name config.PartnerName, m proto.Message) Envelope {
	return Envelope{cluster.Address{Kind: PartnerKind, ID: cluster.ActorID(name)}, m}
}

// AsRefusalByPartner returns what a caller is told when a partner refuses its call
// for this cause. The partner's own troubles must not pass for this server's, at
// which the client would turn to another node.
func (c Cause) AsRefusalByPartner() Cause {
	switch c {
	case Cause_UNKNOWN_CALLEE, Cause_NO_SUITABLE_TARGET, Cause_CALLEE_MAY_NOT_TAKE_CALLS, Cause_CALLEE_REFUSES_CALLER,
		Cause_CALLEE_REFUSES_ALIAS, Cause_UNREACHABLE, Cause_NO_ANSWER, Cause_DECLINED, Cause_BUSY, Cause_TOO_MANY_CALLS,
		Cause_CALLEE_FAILED, Cause_FORWARDED, Cause_FORWARDING_LIMIT, Cause_MEDIA_UNACCEPTABLE, Cause_PROTECTION_REQUIRED,
		Cause_PARTNER_REFUSES, Cause_PARTNER_LIMIT, Cause_RELEASED_BY_OPERATOR:
		return c
	case Cause_PARTNER_CUT_OFF:
		return Cause_PARTNER_REFUSES
	default:
		return Cause_PARTNER_UNREACHABLE
	}
}

// AsReleaseByPartner returns what a call ends with when a partner releases it for this cause.
func (c Cause) AsReleaseByPartner() Cause {
	switch c {
	case Cause_TRANSFERRED, Cause_MAX_DURATION, Cause_HANG_TIME, Cause_LOGGED_OFF, Cause_DISABLED, Cause_IGNORED_REVOKE,
		Cause_NOT_SELECTED, Cause_PREEMPTED, Cause_REPLACED, Cause_PARTNER_CUT_OFF, Cause_RELEASED_BY_OPERATOR:
		return c
	default:
		return Cause_HUNG_UP
	}
}
