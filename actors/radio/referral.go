package radio

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// referralWindow is how long after its end a call can still be forwarded or
// transferred: as long as the server retransmits a MESSAGE.
const referralWindow = 32 * time.Second

// referral is the server's request that we call someone else (TS 24.379 §11.1.8.2, §11.1.9.2).
type referral struct {
	kind       Claim
	by, target identity.ID
	info       *body.Info
}

func (h *handset) serviceMessage(req *stack.Request) error {
	content, err := body.Read(req)
	if err != nil {
		return err
	}
	info := cmp.Or(content.Info, &body.Info{})
	var r *referral
	switch info.RequestType {
	case body.ForwardRequest:
		r = &referral{Forwarding, cmp.Or(info.ForwardedBy, info.CallingUser), cmp.Or(info.ForwardingTarget, info.CalledParty), info}
	case body.TransferRequest:
		r = &referral{Transfer, info.CallingUser, info.CalledParty, info}
	}
	if r != nil && (r.by == "" || r.target == "") {
		return errors.New("the request must say whom it is from, and whom to call")
	}
	req.Respond(req.Response(sip.StatusOK, "")) // It only acknowledges receipt.
	switch {
	case r != nil:
		h.referred(r)
	case info.ResponseType == body.TransferResponse:
		h.transferAnswered(info)
	}
	return nil
}

// referred finds the call that a request is about, which the request names only
// by the other party. It may come before or after that call's end.
func (h *handset) referred(r *referral) {
	isTransfer := r.kind == Transfer
	past := h.findPast(func(p *pastCall) bool {
		return p.referable && p.peer == r.by && p.connected == isTransfer && h.now.Sub(p.ended) < referralWindow
	})
	live := h.find(func(c *call) bool {
		return c.referable && c.peer == r.by && (isTransfer && c.phase == Established || !isTransfer && c.phase == Calling && c.referral == nil)
	})
	switch {
	case past != nil:
		h.follow(&past.essence, r)
	case live == nil:
		h.respond(r, false)
	case isTransfer: // The server may keep this call up until the new one succeeds (T6).
		h.follow(&live.essence, r)
	default: // Waiting for the 480 gives the user the same events in either order.
		live.referral, live.giveUpAt = r, h.now.Add(patience)
	}
}

// follow makes the new call: of the same kind, with the indicator and a new key (F1, T3).
func (h *handset) follow(old *essence, r *referral) {
	if !old.referable {
		h.respond(r, false)
		return
	}
	old.referable = false
	event := Referred{
		Call: old.id, Kind: r.kind, By: r.by, ByName: r.forwarderName(),
		Target: r.target, TargetName: r.info.ForwardingTargetName, Reason: r.info.ForwardingReason,
	}
	if h.config.IgnoreReferrals {
		h.emit(event)
		return
	}
	event.NewCall = h.newCallID()
	h.emit(event)

	c := h.newCall(event.NewCall, r.target, old.options)
	c.cause, c.options.Claim = r, r.kind
	if r.kind == Forwarding {
		c.first = old.first
	}
	if !old.ours && c.options.Mode == Forced { // The right to force an answer was the other party's.
		c.options.Mode = Automatic
	}
	c.originate()
}

func (r *referral) forwarderName() string {
	for _, entry := range slices.Concat(r.info.ImmediateHistory, r.info.OtherHistory) {
		if entry.ID == r.by {
			return entry.Name
		}
	}
	return ""
}

// respondToCause tells whoever referred us how this call fares, once.
func (c *call) respondToCause(success bool) {
	if c.cause != nil {
		c.respond(c.cause, success)
		c.cause = nil
	}
}

func (h *handset) respond(r *referral, success bool) {
	if h.halted {
		return
	}
	result := body.Fail
	if success {
		result = body.Success
	}
	info := &body.Info{CalledParty: r.target, ResponseType: body.ForwardResponse, ForwardingOutcome: result}
	if r.kind == Transfer {
		info = &body.Info{CalledParty: r.target, ResponseType: body.TransferResponse, TransferOutcome: result}
	}
	h.sendMessage(r.by, info, func(stack.Result) {})
}
