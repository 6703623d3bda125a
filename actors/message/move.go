package message

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"keyup/cluster"
)

type (
	// NodeName names a member of the cluster.
	NodeName = cluster.NodeName
	// Run names one run of a member.
	Run = cluster.Run
)

// SequenceLeap puts the CSeq of a moved dialog ahead of any request that its
// former leg sent, but had yet to report.
const SequenceLeap = 1000

// Node returns the node that the call began on.
func (id CallID) Node() NodeName { return cluster.ActorID(id).Node() }

// Node returns the node that the leg is on.
func (id LegID) Node() NodeName { return cluster.ActorID(id).Node() }

// Tag returns the server's tag in the leg's dialog, which its successors share.
func (id LegID) Tag() string {
	tag, _, _ := strings.Cut(cluster.ActorID(id).Rest(), "~")
	return tag
}

// Sequence returns the CSeq from which the leg has carried on its dialog, or 0 for the first.
func (id LegID) Sequence() uint32 {
	_, text, _ := strings.Cut(cluster.ActorID(id).Rest(), "~")
	sequence, _ := strconv.ParseUint(text, 10, 32)
	return uint32(sequence)
}

// Successor names the leg that carries on this one's dialog at a node, from the
// given CSeq. As no two have one name, what is meant for a former leg never reaches it.
func (id LegID) Successor(node NodeName, sequence uint32) LegID {
	return LegID(cluster.PinnedID(node, fmt.Sprintf("%s~%d", id.Tag(), sequence)))
}

// Node returns the node that the flow is at.
func (id FlowID) Node() NodeName { return cluster.ActorID(id).Node() }

// Portable reports whether any node can reach the far end, as it can a UDP address, a SIP core
// or a partner. Only a connection has a serial number after its transport and address.
func (id FlowID) Portable() bool {
	return strings.Count(id.Socket(), "/") == 1 || id.Partner() != ""
}

// At returns the same Portable flow at another node.
func (id FlowID) At(node NodeName) FlowID {
	return FlowID(cluster.PinnedID(node, cluster.ActorID(id).Rest()))
}

// Serves reports whether a node takes new work. Before any census, every node does.
func (x *Census) Serves(node NodeName) bool { return x == nil || slices.Contains(x.GetServing(), node) }

// Hosts reports whether a node serves or drains.
func (x *Census) Hosts(node NodeName) bool {
	return x.Serves(node) || slices.Contains(x.GetDraining(), node)
}

// Lost reports whether the actors that were at a node are gone.
func (x *Census) Lost(node NodeName) bool { return slices.Contains(x.GetGone(), node) }

// Disrupted reports whether actors may have lost each other, or messages.
func (x *Census) Disrupted() bool { return x.GetDied() || x.Healed() || x.GetRecheck() }

// Healed reports whether nodes that may have given each other up are together again.
func (x *Census) Healed() bool { return len(x.GetBack()) > 0 || x.GetWoke() }

// Reach returns a flow as it is best used: a Portable one whose node does not serve is used from here.
func (x *Census) Reach(flow FlowID) FlowID {
	if flow.Portable() && !x.Serves(flow.Node()) && x.Serves(x.GetHere()) {
		return flow.At(x.GetHere())
	}
	return flow
}
