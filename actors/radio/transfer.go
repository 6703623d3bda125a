package radio

import (
	"errors"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// transferTimeout is how long the outcome of a transfer may take. It is longer
// than a transaction, so that a request with no response is reported as such.
const transferTimeout = 40 * time.Second

// transfer is a request of ours whose outcome is not known. It may outlive its call.
type transfer struct {
	call               CallID
	transferee, target identity.ID
	expiry             time.Time
}

// requestTransfer asks for an unannounced transfer (TS 24.379 §11.1.8.2.1).
func (h *handset) requestTransfer(id CallID, to identity.ID) {
	target, err := identity.Parse(string(to))
	if err == nil {
		err = h.inCall(id, func(c *call) error { return c.transferTo(target) })
	}
	if err != nil {
		h.emit(TransferResult{Call: id, Target: target, Warning: dialog.Warning{Text: err.Error()}})
	}
}

func (c *call) transferTo(target identity.ID) error {
	switch {
	case c.phase != Established:
		return errors.New("the call is not connected")
	case len(c.transfers) >= MaxCalls || slices.ContainsFunc(c.transfers, func(t *transfer) bool { return t.call == c.id }):
		return errors.New("a transfer is under way already")
	}
	t := &transfer{call: c.id, transferee: c.peer, target: target, expiry: c.now.Add(transferTimeout)}
	c.transfers = append(c.transfers, t)
	c.sendMessage(c.peer, &body.Info{RequestType: body.TransferRequest, CalledParty: target}, func(result stack.Result) {
		if result.Final() && !succeeded(result) {
			status, warning := outcome(result)
			c.conclude(t, TransferResult{Status: status, Warning: warning})
		}
	})
	return nil
}

// transferAnswered takes the MESSAGE with the outcome. Its target may differ from
// ours, if that was an alias.
func (h *handset) transferAnswered(info *body.Info) {
	i := slices.IndexFunc(h.transfers, func(t *transfer) bool { return info.CallingUser == "" || info.CallingUser == t.transferee })
	if i < 0 {
		return
	}
	t := h.transfers[i]
	if info.TransferOutcome != body.Success {
		h.conclude(t, TransferResult{Status: sip.StatusOK, Warning: dialog.Warning{Text: "the target was not reached"}})
		return
	}
	h.conclude(t, TransferResult{Status: sip.StatusOK, Success: true})
	// Some servers leave the BYE to us.
	if c := h.find(func(c *call) bool { return c.id == t.call && c.phase == Established }); c != nil {
		c.referable, c.giveUpAt = false, h.now.Add(patience)
	}
}

func (h *handset) conclude(t *transfer, result TransferResult) {
	if i := slices.Index(h.transfers, t); i >= 0 {
		h.transfers = slices.Delete(h.transfers, i, i+1)
		result.Call, result.Target = t.call, t.target
		h.emit(result)
	}
}

func (h *handset) expireTransfers() {
	for len(h.transfers) > 0 && h.due(h.transfers[0].expiry) {
		h.conclude(h.transfers[0], TransferResult{Warning: dialog.Warning{Text: "the server never gave the outcome"}})
	}
}
