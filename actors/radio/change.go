package radio

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/media/sdp"
)

// maxChangeAttempts bounds the re-INVITEs for one change, when they meet the server's own.
const maxChangeAttempts = 6

var (
	errOnHold       = errors.New("the call is on hold")
	errNotConnected = errors.New("the call is not connected")
)

// Change is what a re-INVITE of ours does to a call.
type Change string

// The changes.
const (
	Hold            Change = "hold"
	Resume          Change = "resume"
	RaiseEmergency  Change = "raise an emergency"
	CancelEmergency Change = "cancel the emergency"
)

// HoldChanged says that we, or the other party, have held or resumed a call.
// Speech flows only while neither holds it.
type HoldChanged struct {
	Call   CallID
	On     bool
	ByPeer bool
}

// EmergencyChanged says that a call has become an emergency call, or a normal one again.
type EmergencyChanged struct {
	Call   CallID
	On     bool
	ByPeer bool // The other party or the server did it.
}

// ChangeFailed says that a call stays as it was.
type ChangeFailed struct {
	Call    CallID
	Change  Change
	Status  int // 0 if there was no response; the warning's text then says why.
	Warning dialog.Warning
}

// Hold stops speech both ways. Like the three commands that follow, it leads to
// its event or to [ChangeFailed], unless the call ends first.
func (r *Radio) Hold(id CallID) { r.change(id, Hold) }

// Resume ends our hold, which leads to [HoldChanged].
func (r *Radio) Resume(id CallID) { r.change(id, Resume) }

// RaiseEmergency makes a call an emergency call, which leads to [EmergencyChanged].
func (r *Radio) RaiseEmergency(id CallID) { r.change(id, RaiseEmergency) }

// CancelEmergency makes it a normal call again.
func (r *Radio) CancelEmergency(id CallID) { r.change(id, CancelEmergency) }

func (r *Radio) change(id CallID, change Change) {
	r.post(func(h *handset) {
		if err := h.inCall(id, func(c *call) error { return c.queueChange(change) }); err != nil {
			h.emit(ChangeFailed{Call: id, Change: change, Warning: warningOf(err)})
		}
	})
}

// changes is who holds a call, and what we have yet to change about it.
type changes struct {
	holding, held bool
	waiting       []Change // The first may be under way.
	attempts      int      // At the first.
	retryAt       time.Time
}

func (c *call) queueChange(change Change) error {
	switch {
	case c.phase != Answering && c.phase != Established:
		return errNotConnected
	case len(c.waiting) == MaxWaiting:
		return fmt.Errorf("%d changes are waiting already", MaxWaiting)
	case change == Hold:
		c.fallSilent(errOnHold.Error())
	}
	c.waiting = append(c.waiting, change)
	return nil
}

func (c *call) holdIsChanging() bool {
	return slices.Contains(c.waiting, Hold) || slices.Contains(c.waiting, Resume)
}

func (c *call) wantedDirection() sdp.Direction { return directionFor(c.holding) }

func directionFor(holding bool) sdp.Direction {
	if holding {
		return sdp.SendOnly
	}
	return sdp.SendRecv
}

// mayChange waits for any other offer, and lets a burst end before a hold.
func (c *call) mayChange() bool {
	return len(c.waiting) > 0 && !c.negotiating() && !c.stranded() && (c.waiting[0] != Hold || !c.burst.running)
}

func (c *call) changeDeadline() time.Time {
	if !c.mayChange() {
		return time.Time{}
	}
	return c.retryAt
}

func (c *call) tendChanges() {
	for c.mayChange() && !c.retryAt.After(c.now) {
		if err := c.checkChange(c.waiting[0]); err != nil {
			c.failChange(0, warningOf(err))
		} else {
			c.sendChange(c.waiting[0])
		}
	}
}

func (c *call) checkChange(change Change) error {
	switch {
	case change == Hold && c.holding:
		return errors.New("it is on hold already")
	case change == Resume && !c.holding:
		return errors.New("we have not put it on hold")
	case change == RaiseEmergency && c.options.Emergency:
		return errors.New("it is an emergency call already")
	case change == CancelEmergency && !c.options.Emergency:
		return errors.New("it is not an emergency call")
	}
	return nil
}

func (c *call) sendChange(change Change) {
	var content body.Body
	switch change {
	case Hold, Resume:
		content.SDP = c.describe(directionFor(change == Hold))
		c.meter.Hold(true)
	case RaiseEmergency, CancelEmergency: // TS 24.379 §11.1.1.2.1.4, §11.1.1.2.1.5
		content.SDP = c.offer()
		content.Info = &body.Info{SessionType: body.Private, ClientID: c.instance, Emergency: body.FlagOf(change == RaiseEmergency)}
	}
	c.attempts++
	c.modify(sip.INVITE, content, c.changeAnswered)
}

func (c *call) changeAnswered(result stack.Result) {
	status, warning := outcome(result)
	again := c.attempts < maxChangeAttempts && result.Err == nil
	switch {
	case result.Succeeded():
		c.applyChange(c.nextChange())
	case again && dialog.AsksToWait(result.Response):
		c.retryAt = c.now.Add(dialog.GlarePause(c.ours))
	case again && c.session.lengthen(result.Response):
	default:
		c.failChange(status, warning)
	}
	c.meter.Hold(c.holding)
}

// nextChange takes the first change out of the queue.
func (c *call) nextChange() Change {
	change := c.waiting[0]
	c.waiting, c.attempts, c.retryAt = c.waiting[1:], 0, time.Time{}
	return change
}

func (c *call) failChange(status int, warning dialog.Warning) {
	c.emit(ChangeFailed{Call: c.id, Change: c.nextChange(), Status: status, Warning: warning})
}

func (c *call) applyChange(change Change) {
	switch change {
	case Hold, Resume:
		c.holding = change == Hold
		c.emit(HoldChanged{Call: c.id, On: c.holding})
	case RaiseEmergency, CancelEmergency:
		c.options.Emergency = change == RaiseEmergency
		c.emit(EmergencyChanged{Call: c.id, On: c.options.Emergency})
	}
}

// noticeHold follows each description of the server's. We are held if it wants no speech.
func (c *call) noticeHold() {
	held := !c.remote.Speech.Direction.Receives()
	if held == c.held {
		return
	}
	c.held = held
	c.emit(HoldChanged{Call: c.id, On: held, ByPeer: true})
	if held {
		c.endBurst(errOnHold.Error())
	}
}

// noticeEmergency takes the state in a re-INVITE of the server's, if it has one.
func (c *call) noticeEmergency(info *body.Info) {
	asked := c.attempts > 0 && c.outgoing == nil && (c.waiting[0] == RaiseEmergency || c.waiting[0] == CancelEmergency)
	switch {
	case info == nil || info.Emergency != body.FlagOf(!c.options.Emergency):
	case asked: // The server made our change, and its answer was lost with a node.
		c.applyChange(c.nextChange())
	default:
		c.options.Emergency = !c.options.Emergency
		c.emit(EmergencyChanged{Call: c.id, On: c.options.Emergency, ByPeer: true})
	}
}

func (e HoldChanged) String() string {
	return fmt.Sprintf("%v: %s", e.Call, either(e.On, "put on hold", "resumed")) + when(e.ByPeer, " by the other party")
}

func (e EmergencyChanged) String() string {
	return fmt.Sprintf("%v: %s", e.Call, either(e.On, "now an EMERGENCY call", "no longer an emergency call"))
}

func (e ChangeFailed) String() string {
	return fmt.Sprintf("%v: cannot %s: %s", e.Call, e.Change, explain(e.Status, e.Warning))
}

func (HoldChanged) event()      {}
func (EmergencyChanged) event() {}
func (ChangeFailed) event()     {}
