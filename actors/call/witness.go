package call

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/rtp"
)

// Observer is told what becomes of calls. It must not block.
type Observer struct {
	// Changed may read the trail until it returns.
	Changed func(Change, *Witness, *message.Trail)
	// Refused is told of an attempt for which no call began.
	Refused func(*message.Trail)
	// Status returns the SIP status with which a caller is told a cause.
	Status func(message.Cause) int
}

// Change is what an [Observer] is told of.
type Change uint8

// A call comes to a node by Started or TakenOver, and leaves it by Finished or GivenUp.
const (
	Started Change = iota
	TakenOver
	Rang
	Answered
	HoldOrEmergency
	Talker
	Finished
	// GivenUp means that it goes on at another node.
	GivenUp
)

// A Witness keeps a call's trail from what goes into and out of its machine. Any goroutine may use
// its exported methods, which send the call no message. The rest are the actor's, and do nothing if it is nil.
type Witness struct {
	call     *Call
	observer Observer
	invitees []invitee
	// idle is set for a side whose last floor message was Floor Idle, the repeats of which are not shown.
	idle [2]bool
	// leaver is the user whose client has left, in the step in hand.
	leaver identity.ID

	mu    sync.Mutex
	trail *message.Trail // Its packets are those of the earlier nodes, until the end.
	meter relay.Meter
}

func newWitness(c *Call, observer Observer, trail *message.Trail, how Change) *Witness {
	w := &Witness{call: c, observer: observer, trail: trail}
	observer.Changed(how, w, trail)
	return w
}

// inherit goes on with the trail of a call that has been taken over. An earlier version stored none.
func inherit(now time.Time, c *Call, observer Observer, state *message.CallState) *Witness {
	trail := state.GetTrail()
	if trail.GetCaller() == nil || trail.GetCallee() == nil {
		trail = (&message.PrivateCallRequest{Call: c.id, Caller: c.caller().Party, Callee: c.callee().id()}).Trail(c.answered)
	}
	trail.Epoch, trail.Talker = c.epoch, ""
	trail.Add(now, message.Remark, "", "Taken over", "from another node")
	return newWitness(c, observer, trail, TakenOver)
}

// Trail returns a copy of the trail as it is now.
func (w *Witness) Trail() *message.Trail {
	w.mu.Lock()
	defer w.mu.Unlock()
	trail := proto.CloneOf(w.trail)
	w.count(trail)
	return trail
}

// Concerns reports whether a user or alias is a party to the call, or is called by it.
func (w *Witness) Concerns(id identity.ID) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.trail
	return id == t.Callee.ID() || id == t.Caller.Alias || id == t.Callee.Alias || id == t.Caller.ID() ||
		t.Answered == 0 && (slices.Contains(t.Lanes, id) || slices.Contains(t.Candidates, id))
}

func (w *Witness) count(trail *message.Trail) {
	for side, p := range partiesOf(trail) {
		if w.meter != nil {
			p.Packets, p.Octets = p.Packets+w.meter.Packets(rtp.Side(side)), p.Octets+w.meter.Octets(rtp.Side(side))
		}
	}
}

func partiesOf(t *message.Trail) [2]*message.TrailParty {
	return [2]*message.TrailParty{rtp.Caller: t.Caller, rtp.Callee: t.Callee}
}

// addTo returns a stored [message.CallState] with the trail, or if that cannot be written, without.
func (w *Witness) addTo(record []byte) []byte {
	whole, err := proto.MarshalOptions{}.MarshalAppend(slices.Clip(record), &message.CallState{Trail: w.Trail()})
	if err != nil {
		return record
	}
	return whole
}

func (w *Witness) relayed(now time.Time, event relay.Event) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	switch event := event.(type) {
	case relay.Opened:
		w.meter = event.Meter
	case relay.FloorMessage:
		w.trail.Add(now, message.Received, w.call.parties[event.From].id(), event.Message.Type.String(), "")
	}
}

// glance is the part of a trail whose changes are told.
type glance struct {
	rang, answered  message.Instant
	held, emergency bool
	talker          identity.ID
}

func glanceAt(t *message.Trail) glance {
	return glance{t.Rang, t.Answered, t.Held, t.Emergency, t.Talker}
}

// follow takes the effects of a step.
func (w *Witness) follow(effects []Effect) {
	if w == nil {
		return
	}
	before := glanceAt(w.trail)
	w.mu.Lock()
	w.copyState()
	for _, effect := range effects {
		switch effect := effect.(type) {
		case Send:
			w.sent(effect.Envelope)
		case Command:
			w.commanded(effect.Command)
		case Ended:
			w.end(effect.Cause)
		}
	}
	w.leaver = ""
	w.mu.Unlock()

	after, over := glanceAt(w.trail), w.call.Over()
	for change, happened := range [...]bool{
		Rang:            after.rang != before.rang,
		Answered:        after.answered != before.answered,
		HoldOrEmergency: after.held != before.held || after.emergency != before.emergency,
		Talker:          after.talker != before.talker && !over,
		Finished:        over && w.trail.Ended != 0,
		GivenUp:         over && w.trail.Ended == 0,
	} {
		if happened {
			w.observer.Changed(Change(change), w, w.trail)
		}
	}
}

func (w *Witness) copyState() {
	c, t := w.call, w.trail
	for side, seen := range partiesOf(t) { // An alias that is dropped during the call stays in its record.
		p := &c.parties[side]
		seen.User, seen.Alias, seen.Plain = p.GetUser(), cmp.Or(p.GetAlias(), seen.Alias), p.GetPlain()
	}
	t.Mode, t.Emergency, t.WasEmergency = cmp.Or(c.search.mode, t.Mode), c.inEmergency(), t.WasEmergency || c.inEmergency()
	if !c.answered.IsZero() {
		t.Answered, t.Floor, t.Held = message.At(c.answered), c.hasFloor(), c.onHold()
	}
}

func (w *Witness) commanded(command relay.Command) {
	switch command := command.(type) {
	case relay.Hear:
		if w.call.floor != nil {
			w.giveFloor(command.Gate)
		}
	case relay.SendFloor:
		kind := command.Message.Type
		if repeat := kind == floor.Idle && w.idle[command.To]; !repeat {
			w.add(message.Sent, w.call.parties[command.To].id(), kind.String(), command.Message.CauseText)
		}
		w.idle[command.To] = kind == floor.Idle
		// The gate stays open a little past Floor Idle, for late packets.
		if gate, tells := passedGates[kind]; kind == floor.Idle || tells && command.To == rtp.Callee && w.call.passesFloor() {
			w.giveFloor(gate)
		}
	}
}

// passedGates say who talks, by what the caller's system tells the callee.
var passedGates = map[floor.Type]rtp.Gate{floor.Granted: rtp.OnlyCallee, floor.Taken: rtp.OnlyCaller, floor.Idle: rtp.Nobody}

func (w *Witness) giveFloor(gate rtp.Gate) {
	side := slices.Index(gates[:], gate)
	if side < 0 {
		w.trail.Talker = ""
	} else if talker := partiesOf(w.trail)[side]; w.trail.Talker != talker.ID() {
		w.trail.Talker, talker.Bursts = talker.ID(), talker.Bursts+1
	}
}

func (w *Witness) end(cause message.Cause) {
	t := w.trail
	t.Ended, t.Cause, t.ReleasedBy = message.At(w.call.now), cause, w.leaver
	if cause == message.Cause_TRANSFERRED {
		t.ReleasedBy = cmp.Or(t.GetLeft().GetBy(), w.leaver)
	}
	w.count(t)
	w.meter = nil
}
