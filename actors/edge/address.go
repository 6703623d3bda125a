package edge

import (
	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

func (e *Edge) flowID(flow stack.Flow) message.FlowID {
	return message.FlowID(cluster.PinnedID(e.Host.Name(), flow.String()))
}

func (e *Edge) flowAddress(flow stack.Flow) cluster.Address {
	return cluster.Address{Kind: message.FlowKind, ID: cluster.ActorID(e.flowID(flow))}
}

// flowOf undoes flowID. An ID of another form gives a flow that is not alive.
func flowOf(id message.FlowID) stack.Flow {
	flow, _ := stack.ParseFlow(id.Socket())
	return flow
}

// legAddress finds a leg by our tag in its dialog. Only dialogs that have moved need a table.
func (e *Edge) legAddress(tag string) cluster.Address {
	if leg, moved := e.transplants.latest(tag); moved {
		return cluster.Address{Kind: message.LegKind, ID: cluster.ActorID(leg)}
	}
	return cluster.Address{Kind: message.LegKind, ID: cluster.PinnedID(e.Host.Name(), tag)}
}

func (e *Edge) origin(req *stack.Request) *message.Origin {
	core := e.isCore(req.Flow)
	return &message.Origin{Flow: e.flowID(e.socketOf(req)), Host: hostOf(req.Flow), BehindNat: !core && req.BehindNAT(), Core: core}
}

// originOf adds which of its user's clients has sent a request.
func (e *Edge) originOf(req *stack.Request, s speaker) *message.Origin {
	origin := e.origin(req)
	origin.Client = s.client.GetKey()
	return origin
}

func hostOf(flow stack.Flow) message.Host { return message.Host(flow.Remote.Addr().String()) }

// contactOn returns our Contact as the far end of a flow can reach it.
func contactOn(sockets *stack.Stack, flow stack.Flow, userPart string) *sip.ContactHeader {
	return dialog.NewContact(userPart, sockets.LocalFor(flow), string(flow.Transport))
}
