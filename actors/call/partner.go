package call

import (
	"net/netip"
	"slices"

	"keyup/actors/message"
	"keyup/config/identity"
	"keyup/media/sdp"
)

// This file has what a partner system decides for its user, in place of this one.

// ringsAtPartner reports whether the call is to one of a partner's users or aliases, and awaits the answer.
func (c *Call) ringsAtPartner() bool {
	return c.phase == inviting && !c.request.FirstToAnswer() && c.search.invitees[0].Partner() != ""
}

// forwardForPartner holds a partner's forwarding to this system's limits, and its
// own copy of the history (X3, X4).
func (c *Call) forwardForPartner(request *message.PartnerForwarding) {
	hop := request.GetHop()
	if !c.ringsAtPartner() || hop.GetBy().GetId() != c.callee().id() {
		c.answerForwarder(request.GetReplyTo(), message.Cause_MAY_NOT_FORWARD)
		return
	}
	c.callee().amend(func(p *message.Party) { p.User = hop.GetBy() })
	c.forward(hop.GetReason(), &forwarding{
		target: request.GetTarget(), alias: request.GetTargetAlias(), kms: request.GetTargetKms(),
		replyTo: request.GetReplyTo(), forwarder: request.GetForwarder(),
	})
}

// awaitPartnerForwarding keeps the caller waiting, as a partner's refusal may overtake its forwarding request.
func (c *Call) awaitPartnerForwarding() {
	c.search.forwardedThere, c.expiry = true, c.now.Add(answerTimeout)
}

// resolvedByPartner has the caller call the holder that a partner has chosen for its alias (A4).
func (c *Call) resolvedByPartner(resolution *message.AliasResolution) {
	if c.ringsAtPartner() && resolution.GetAlias() == c.callee().id() {
		c.referToHolder(resolution.GetAlias(), resolution.GetHolder())
	}
}

// learnHolder takes a partner's word for who has answered, when it has rung all holders of its alias (P11).
func (c *Call) learnHolder(winner *party, holder identity.ID) {
	system := c.directory.PartnerOf(holder)
	if c.request.FirstToAnswer() && holder != winner.id() && system != nil && system.Name == winner.Partner() {
		winner.amend(func(p *message.Party) { p.User, p.Alias = &message.Named{Id: holder}, p.GetUser().GetId() })
	}
}

// readFrom reads a party's session description. A partner's may name only the hosts that its settings allow.
func (c *Call) readFrom(p *party, text []byte, sdes bool) (sdp.Description, error) {
	d, err := parse(text, sdes)
	if err != nil || p.Partner() == "" {
		return d, err
	}
	addresses, system := []netip.AddrPort{d.Speech.RTP, d.Speech.RTCP}, c.directory.PartnerOf(p.id())
	if d.Floor != nil {
		addresses = append(addresses, d.Floor.Address)
	}
	if system == nil || slices.ContainsFunc(addresses, func(a netip.AddrPort) bool { return !system.MayHaveMediaAt(a.Addr()) }) {
		return d, sdp.ErrUnacceptable
	}
	return d, nil
}

// yieldTransferTo settles two requests that have crossed between systems, each of which
// would refuse the other's. The caller's goes ahead, and the callee is told "fail" (T7).
func (c *Call) yieldTransferTo(request *message.TransferRequest) {
	if c.transfer == nil || c.caller().Partner() == "" || request.GetBy() != c.caller().id() || c.transfer.GetBy() == request.GetBy() {
		return
	}
	if c.transfer.stage == awaitingOutcome {
		c.concludeTransfer(&message.TransferOutcome{Request: c.transfer.TransferRequest})
	}
	c.abandonTransfer(message.Cause_MAY_NOT_TRANSFER)
}

// detour finds the trunk for a frame that a partner has sent to an earlier one. One
// for the present trunk, which has closed or has yet to be replaced, will be repeated.
func (c *Call) detour(m *message.Detour) {
	_, isParty := c.sideOf(m.GetLeg())
	switch p := c.formerlyOn(m.GetLeg()); {
	case c.phase != over && p != nil:
		c.send(message.ToLeg(p.GetLeg(), m))
	case c.phase == over, !isParty && m.GetLeg().Sequence()>>epochShift <= c.epoch:
		c.send(message.ToLeg(m.GetLeg(), &message.Detour{Leg: m.GetLeg(), Frame: m.GetFrame(), Lost: true}))
	}
}
