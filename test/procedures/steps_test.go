package procedures

import (
	"slices"

	"keyup/actors/radio"
)

// burst is how many frames a party speaks at a time.
const burst = 5

// party is a radio in one call.
type party struct {
	*handset
	call radio.CallID
}

// answer is a status with the code of its warning.
type answer struct{ status, warning int }

var (
	cancelled     = answer{487, 0}
	unavailable   = answer{480, 0}
	declined      = answer{480, 110}
	tooManyCalls  = answer{486, 124}
	notOnCallList = answer{403, 144}
	noHolder      = answer{403, 145}
	noTransfer    = answer{403, 170}
	noForwarding  = answer{403, 173}
	pastLimit     = answer{480, 174}
	forwarded     = answer{480, 175}
	// notSent is a radio's own refusal of a request about a call that is over.
	notSent = answer{}
)

// dial places a call with the scene's choice of floor control.
func (h *handset) dial(to name, options radio.CallOptions) party {
	options.NoFloorControl = h.scene.noFloor
	return party{h, h.Call(h.scene.id(to), options)}
}

// calls sets up a manual call.
func (h *handset) calls(to *handset) (caller, callee party) {
	h.scene.Helper()
	caller = h.dial(to.name, radio.CallOptions{})
	callee, _ = to.takes(caller)
	return caller, callee
}

func (h *handset) activates() {
	h.scene.Helper()
	h.ActivateAlias(h.scene.id(duty))
	expect[radio.AliasActivated](h)
}

// rings expects a call, which the caller must hear ring.
func (h *handset) rings(caller party) (party, radio.Incoming) {
	h.scene.Helper()
	callee, incoming := h.isOffered(caller)
	same(h.scene, "it rings", incoming.Rings, true)
	expect(caller.handset, func(e radio.Ringing) bool { return e.Call == caller.call })
	return callee, incoming
}

// letsRing expects a call that is taken away again. A slow radio's 180 may come too late for the caller.
func (h *handset) letsRing(caller party) {
	h.scene.Helper()
	callee, _ := h.isOffered(caller)
	callee.ends()
	caller.mayHaveRung()
}

// mayHaveRung waits until the call has connected or failed, and passes over any ringing.
func (p party) mayHaveRung() {
	p.scene.Helper()
	p.connects()
	take(p.handset, func(e radio.Ringing) bool { return e.Call == p.call })
}

func (h *handset) isOffered(caller party) (party, radio.Incoming) {
	h.scene.Helper()
	incoming := expect(h, func(e radio.Incoming) bool { return e.From == caller.User() })
	return party{h, incoming.Call}, incoming
}

// takes answers a call that rings.
func (h *handset) takes(caller party) (party, radio.Incoming) {
	h.scene.Helper()
	callee, incoming := h.rings(caller)
	callee.answers(caller)
	return callee, incoming
}

// takesUnasked expects a call that connects without ringing.
func (h *handset) takesUnasked(caller party) (party, radio.Incoming) {
	h.scene.Helper()
	callee, incoming := h.isOffered(caller)
	connected(caller, callee)
	return callee, incoming
}

func (p party) answers(caller party) {
	p.scene.Helper()
	p.Answer(p.call)
	connected(caller, p)
}

// connected expects both ends to agree on the call, and on a key that no earlier call had.
func connected(a, b party) {
	s := a.scene
	s.Helper()
	atA, atB := expect(a.handset, a.isConnection), expect(b.handset, b.isConnection)
	if atA.Peer != b.User() || atB.Peer != a.User() || atA.FloorControl == s.noFloor || atB.FloorControl == s.noFloor ||
		(atA.KeyID == 0) != s.clear || atA.KeyID != atB.KeyID || !s.clear && slices.Contains(s.keys, atA.KeyID) {
		s.Fatalf("the wrong parties, floor control or key: %q and %q, after the keys %v", atA, atB, s.keys)
	}
	s.keys = append(s.keys, atA.KeyID)
}

// connects waits until a call of ours has connected or failed, and leaves that event pending.
func (p party) connects() bool {
	p.scene.Helper()
	fate := expect(p.handset, func(e radio.Event) bool {
		failed, isFailure := e.(radio.Failed)
		connection, isConnection := e.(radio.Connected)
		return isFailure && failed.Call == p.call || isConnection && connection.Call == p.call
	})
	p.keep(fate)
	_, connected := fate.(radio.Connected)
	return connected
}

func (p party) isConnection(e radio.Connected) bool { return e.Call == p.call }

// converse has each party speak, and the other hear every frame once and unaltered.
func converse(a, b party) {
	a.scene.Helper()
	a.speaksTo(b)
	b.speaksTo(a)
}

func (p party) speaksTo(listener party) {
	s := p.scene
	s.Helper()
	want, err := listener.AwaitHeard(s.ctx, listener.call, 0)
	s.check(err)
	want = radio.Speech{Sent: want.Sent, Heard: want.Heard + burst}
	p.Talk(p.call, burst)
	same(s, "the burst of "+string(p.name), expect[radio.Talked](p.handset), radio.Talked{Call: p.call, Sent: burst})
	heard, err := listener.AwaitHeard(s.ctx, listener.call, want.Heard)
	s.check(err)
	same(s, "what "+string(listener.name)+" heard", heard, want)
}

// converseAndPart ends a call in which speech has got through both ways.
func converseAndPart(a, b party) {
	a.scene.Helper()
	converse(a, b)
	a.HangUp(a.call)
	a.ends()
	b.ends()
}

func (p party) ends() radio.Ended {
	p.scene.Helper()
	return expect(p.handset, func(e radio.Ended) bool { return e.Call == p.call })
}

func (p party) failure() answer {
	p.scene.Helper()
	failed := expect(p.handset, func(e radio.Failed) bool { return e.Call == p.call })
	return answer{failed.Status, failed.Warning.Code}
}

func (p party) fails(want answer) {
	p.scene.Helper()
	same(p.scene, "the answer to "+string(p.name), p.failure(), want)
}

// isReferred expects the server's request to call someone else, and returns the call that follows it.
func (p party) isReferred(kind radio.Claim, by, to name) (party, radio.Referred) {
	s := p.scene
	s.Helper()
	referred := expect(p.handset, func(e radio.Referred) bool { return e.Call == p.call })
	if referred.Kind != kind || referred.By != s.id(by) || referred.Target != s.id(to) {
		s.Fatalf("%q; want it to be by %s, to %s", referred, by, to)
	}
	return party{p.handset, referred.NewCall}, referred
}

func (p party) isForwarded(by, to name) (party, radio.Referred) {
	p.scene.Helper()
	p.fails(forwarded)
	return p.isReferred(radio.Forwarding, by, to)
}

// forwards returns the server's answer to a forwarding by hand.
func (p party) forwards(to name) answer {
	p.scene.Helper()
	p.Forward(p.call, p.scene.id(to))
	return p.forwardingResult()
}

// accepted stands for "success" in the answer to a forwarding or a transfer.
var accepted = answer{200, 0}

func (p party) forwardingResult() answer {
	p.scene.Helper()
	result := expect[radio.ForwardResult](p.handset)
	return answer{result.Status, result.Warning.Code}
}

// notReached is the answer to a transfer that was allowed, and then came to nothing.
var notReached = answer{200, -1}

func (p party) transferResult() answer {
	p.scene.Helper()
	result := expect[radio.TransferResult](p.handset)
	if result.Status == accepted.status && !result.Success {
		return notReached
	}
	return answer{result.Status, result.Warning.Code}
}

// holds puts the call on hold or takes it off, which the other party must learn.
func (p party) holds(other party, on bool) {
	p.scene.Helper()
	if on {
		p.Hold(p.call)
	} else {
		p.Resume(p.call)
	}
	p.hasHeld(other, on)
}

func (p party) hasHeld(other party, on bool) {
	p.scene.Helper()
	p.learns(radio.HoldChanged{Call: p.call, On: on})
	other.learns(radio.HoldChanged{Call: other.call, On: on, ByPeer: true})
}

// learns expects exactly this event, which must be of a comparable type.
func (h *handset) learns(want radio.Event) {
	h.scene.Helper()
	expect(h, func(e radio.Event) bool { return e == want })
}
