package simulation

import (
	"errors"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/cluster"
	"keyup/media/rtp"
	"keyup/test/stage"
)

var errNoPorts = errors.New("no ports")

// route stands in for a call's relay, which is local: it neither repeats nor reorders.
type route struct {
	*run
	attempt    *attempt
	self, call cluster.Address
	// parties lacks the callee until one is assigned.
	parties [2]*leg
	ports   [2]rtp.Ports
	gate    rtp.Gate
	// pending counts the commands that are on their way to it.
	pending int
	floorWatch
}

// Command takes a call's command to its relay.
func (r *run) Command(id message.CallID, command relay.Command) {
	if _, opens := command.(relay.Open); opens {
		a := r.attempts[id]
		r.relays[id] = &route{
			run: r, attempt: a, self: cluster.Address{Kind: "relay", ID: r.Acting.ID}, call: r.Acting,
			parties: [2]*leg{rtp.Caller: a.legs[0]}, ports: [2]rtp.Ports{stage.PortsAt(20000), stage.PortsAt(20004)},
		}
	}
	route := r.relays[id]
	route.pending++
	r.carryInOrder(route.call, route.self, func() {
		if r.trace != nil {
			r.tracef("call %s -> relay  %T %[2]v", id, command)
		}
		route.obey(command)
		if route.pending--; route.pending == 0 {
			route.judgeGate()
		}
	})
}

func (r *route) obey(command relay.Command) {
	switch command := command.(type) {
	case relay.Open:
		if r.chance(1) {
			r.tell(relay.Failed{Err: errNoPorts})
		} else {
			r.tell(relay.Opened{Ports: r.ports})
		}
	case relay.Assign:
		for _, l := range r.attempt.legs {
			if l.tookCall && l.via == message.FlowID(command.Callee.Key) {
				r.parties[rtp.Callee] = l
			}
		}
	case relay.Connect:
		r.connect(command.Side)
	case relay.Hear:
		r.gate = command.Gate
	case relay.SendFloor:
		r.watch(command)
	}
}

func (r *route) connect(side rtp.Side) {
	if r.chance(1) {
		r.tell(relay.Refused{Side: side, Err: rtp.ErrUnreachable})
		return
	}
	if r.chance(3) {
		r.ports[side] = stage.PortsAt(r.ports[side].RTP.Port() + 8)
	}
	r.tell(relay.Connected{Side: side, Ports: r.ports[side]})
}

func (r *route) tell(event relay.Event) {
	r.carryInOrder(r.self, r.call, func() {
		if r.trace != nil {
			r.tracef("relay -> call %s  %T %[2]v", r.attempt.id, event)
		}
		if r.relays[r.attempt.id] == r { // A repeated request can start a call again, with another relay.
			r.Relayed(r.attempt.id, event)
		}
	})
}

func (r *route) admits(side rtp.Side) bool {
	return r.gate == rtp.Duplex || r.gate == [2]rtp.Gate{rtp.Caller: rtp.OnlyCaller, rtp.Callee: rtp.OnlyCallee}[side]
}

// speak takes a client's speech, which it sends whether or not it has the floor.
func (r *route) speak(l *leg) {
	switch {
	case r.parties[l.side] != l:
	case r.admits(l.side):
		r.sawIf(r.controlled(), "floor: speech heard")
		r.tell(relay.SpeechHeard{From: l.side, At: r.Now})
	default:
		r.sawIf(r.controlled(), "floor: speech dropped")
		r.tell(relay.SpeechDropped{From: l.side})
	}
	if r.pending == 0 {
		r.judgeGate()
	}
}
