package radio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// OutcomeTimeout is how long the outcome of a call that we ask of someone else
// may take. That call may ring, and be forwarded to ring again.
const OutcomeTimeout = 5 * time.Minute

// TransferResult is the outcome of [Radio.Transfer]. A server that keeps the call
// up meanwhile gives it only once the target has answered, or has not.
type TransferResult struct {
	Call    CallID
	Target  identity.ID
	Holder  identity.ID // The user that Target was resolved to, if it is an alias and the server says.
	Success bool
	Status  int // Of the response to the request; 0 if there was none.
	Warning dialog.Warning
}

// Transfer asks that the other party be handed to a user or an alias, which leads
// to [TransferResult].
func (r *Radio) Transfer(id CallID, to identity.ID) {
	r.post(func(h *handset) { h.requestTransfer(id, &body.Info{CalledParty: to}) })
}

// TransferToAlias is [Radio.Transfer] for a server that must be told that the target is an alias.
func (r *Radio) TransferToAlias(id CallID, alias identity.ID) {
	r.post(func(h *handset) { h.requestTransfer(id, &body.Info{CalledParty: alias, ToAlias: true}) })
}

// TransferInto is [Radio.Transfer] to the other party of a second call, which was
// placed with [CallOptions.AnnouncesTransfer]. The new call replaces that one (T6).
func (r *Radio) TransferInto(id, second CallID) {
	r.post(func(h *handset) {
		c := h.find(func(c *call) bool { return c.id == second && c.phase == Established })
		switch {
		case c == nil || second == id:
			h.failTransfer(id, "", fmt.Errorf("%v is not another call that is connected", second))
		case c.peersDialog == "":
			h.failTransfer(id, c.peer, fmt.Errorf("%v cannot be replaced: it must be ours, and announce the transfer", second))
		default:
			h.requestTransfer(id, &body.Info{CalledParty: cmp.Or(c.alias, c.peer), ToAlias: c.alias != "", Replaces: c.peersDialog})
		}
	})
}

// transfer is a request of ours whose outcome is not known. It may outlive its call.
type transfer struct {
	call               CallID
	transferee, target identity.ID
	expiry             time.Time
	doubtful           bool // The call has moved since, so the outcome may never come.
}

// requestTransfer follows TS 24.379 §11.1.8.2.1.
func (h *handset) requestTransfer(id CallID, request *body.Info) {
	err := normalise(&request.CalledParty)
	if err == nil {
		err = h.inCall(id, func(c *call) error { return c.transfer(request) })
	}
	if err != nil {
		h.failTransfer(id, request.CalledParty, err)
	}
}

func (h *handset) failTransfer(id CallID, target identity.ID, err error) {
	h.emit(TransferResult{Call: id, Target: target, Warning: warningOf(err)})
}

func (c *call) transfer(request *body.Info) error {
	if i := slices.IndexFunc(c.transfers, func(t *transfer) bool { return t.call == c.id && t.doubtful }); i >= 0 {
		c.conclude(c.transfers[i], TransferResult{Warning: warningOf(errNoOutcome)})
	}
	switch {
	case c.phase != Established:
		return errNotConnected
	case len(c.transfers) >= MaxCalls || slices.ContainsFunc(c.transfers, func(t *transfer) bool { return t.call == c.id }):
		return errors.New("a transfer is under way already")
	}
	if err := c.checkOldest(); err != nil {
		return err
	}
	t := &transfer{call: c.id, transferee: c.peer, target: request.CalledParty, expiry: c.now.Add(OutcomeTimeout)}
	c.transfers = append(c.transfers, t)
	request.RequestType = body.TransferRequest
	c.start(&exchange{request: c.message(c.peer, request), call: c, report: final(func(result stack.Result) {
		if !result.Succeeded() {
			status, warning := outcome(result)
			c.conclude(t, TransferResult{Status: status, Warning: warning})
		}
	})})
	return nil
}

// checkOldest guards a request that names a call only by its other party.
func (c *call) checkOldest() error {
	if oldest := c.find(func(other *call) bool { return other.peer == c.peer && other.phase == c.phase }); oldest != c {
		return fmt.Errorf("the server would take that for %v, which is with the same user", oldest.id)
	}
	return nil
}

// transferAnswered takes the MESSAGE with the outcome.
func (h *handset) transferAnswered(info *body.Info) {
	i := slices.IndexFunc(h.transfers, func(t *transfer) bool { return info.CallingUser == "" || info.CallingUser == t.transferee })
	if i < 0 {
		return
	}
	t, result := h.transfers[i], TransferResult{Status: sip.StatusOK, Success: info.TransferOutcome == body.Success}
	if info.CalledParty != t.target {
		result.Holder = info.CalledParty
	}
	if !result.Success {
		result.Warning.Text = "the target was not reached"
	}
	h.conclude(t, result)
	// Some servers leave the BYE to us.
	if c := h.find(func(c *call) bool { return c.id == t.call && c.phase == Established }); c != nil && result.Success {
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
		h.conclude(h.transfers[0], TransferResult{Warning: warningOf(errNoOutcome)})
	}
}

func (e TransferResult) String() string {
	return fmt.Sprintf("%v: transfer%s%s ", e.Call, labelled(" to ", e.Target), when(e.Holder != "", " ("+string(e.Holder)+")")) +
		either(e.Success, "accepted", "failed: "+explain(e.Status, e.Warning))
}

func (TransferResult) event() {}
