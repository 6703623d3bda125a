package radio

import (
	"cmp"
	"regexp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

// patience is how long the server has to confirm the end of a call, before the
// user is told all the same. It allows three transmissions over UDP.
const patience = 2 * time.Second

// ending is how a call ends.
type ending struct {
	byPeer       bool
	status, code int // Of the response and its warning, if a call of ours failed.
	reason       string
}

func (h *handset) hangUp(id CallID) {
	if c := h.find(func(c *call) bool { return c.id == id }); c != nil {
		c.hangUp("hung up here")
	} else if past := h.recall(id); past != nil {
		past.referable = false
		past.settle(false)
	} else {
		h.emit(Ignored{Call: id, Command: "hang up", Reason: errNoSuchCall.Error()})
	}
}

func (c *call) hangUp(reason string) {
	c.referable = false
	switch c.phase {
	case Alerting:
		_ = c.decline() // It is ringing.
	case Calling:
		c.leave(ending{status: sip.StatusRequestTerminated, reason: "cancelled"})
	case Answering, Established:
		c.leave(ending{reason: reason})
	case Ending, over:
	}
}

// leave stops the media at once, and has the server end the call.
func (c *call) leave(e ending) {
	c.phase, c.leaving, c.giveUpAt = Ending, e, c.now.Add(patience)
	c.stopMedia()
	switch {
	case c.dialog == nil:
		c.outgoing.cancel()
	case c.incoming == nil: // Otherwise the BYE could overtake our 200 (RFC 3261 §15).
		c.sendBye()
	}
}

func (c *call) sendBye() {
	c.start(&exchange{request: c.dialog.NewRequest(sip.BYE), dialog: c.dialog, call: c, report: final(func(stack.Result) { c.finish(c.leaving) })})
}

// giveUp ends a call that the server should have ended by now.
func (c *call) giveUp() {
	c.giveUpAt = time.Time{}
	switch c.phase {
	case Calling: // The forwarding request came, and its 480 did not.
		c.leave(ending{byPeer: true, status: sip.StatusTemporarilyUnavailable, code: warningForwarded, reason: "call is forwarded"})
	case Ending:
		if c.incoming != nil {
			c.sendBye()
		}
		c.finish(c.leaving)
	default:
		c.hangUp("transferred")
	}
}

// hungUp takes the server's BYE, which may cross ours or end an early dialog.
func (c *call) hungUp(bye *stack.Request) {
	bye.Accept()
	if c.stranded() || bye.Flow != c.route { // Nothing that we sent to the old node matters now.
		for _, x := range slices.Clone(c.exchanges) {
			if x.call == c && x.dialog != nil {
				c.withdraw(x)
			}
		}
	}
	if c.phase == Answering { // The ACK is lost, but the call was up and may have been transferred.
		c.connected = true
	}
	if c.phase == Alerting {
		c.refuse(c.incoming, refusal.Response{Status: sip.StatusRequestTerminated})
	}
	if c.phase == Ending {
		c.finish(c.leaving)
	} else {
		c.finish(ending{byPeer: true, reason: c.releaseReason(bye)})
	}
}

var reasonText = regexp.MustCompile(`(?i)\btext\s*=\s*"([^"]*)"`)

// releaseReason reads the words in a Reason header (RFC 3326), or else in the body.
func (h *handset) releaseReason(bye sip.Message) string {
	var reason string
	header, _ := dialog.Value(bye, "Reason")
	if match := reasonText.FindStringSubmatch(header); match != nil {
		reason = match[1]
	} else if content, _ := h.read(bye); content.Info != nil {
		reason = string(content.Info.ReleaseReason)
	}
	return cmp.Or(dialog.Printable(reason), "released by the server")
}

// finish gives the call its last event, once.
func (c *call) finish(e ending) {
	if c.phase == over {
		return
	}
	c.phase, c.incoming = over, nil
	c.stopMedia()
	forwarded := e.code == warningForwarded
	if c.ours && !c.connected {
		c.emit(Failed{Call: c.id, Peer: c.peer, Status: e.status, Warning: dialog.Warning{Code: e.code, Text: e.reason}})
	} else {
		c.emit(Ended{Call: c.id, Peer: c.peer, ByPeer: e.byPeer, Reason: e.reason, Speech: c.meter.Tally()})
	}
	c.referable = c.referable && e.byPeer && (forwarded || c.connected)
	if !c.referable {
		c.settle(false)
	}
	past := c.remember()
	if c.referral != nil {
		c.follow(&past.essence, c.referral)
	}
	c.resumeEarlyTransfer()
}
