package call

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
	"keyup/media/sdp"
)

// This file refuses a call that would have less protection than the service or a party requires.

// keyed reports whether the caller offers end-to-end protection with a key, or asks for one in the answer (TS 33.180 §7.2.4.2).
func (c *Call) keyed() bool {
	return c.caller().theirs.Speech.EndToEnd() && (c.keying != "" || c.request.FirstToAnswer())
}

// needsSRTP reports whether a party's speech may not go in clear.
func (c *Call) needsSRTP(p *party) bool {
	return c.service.Protection.Speech != config.SpeechOptional || p.GetPlain() && c.profile(p.id()).SDES == config.Required
}

// protects reports whether a party's hop can have what is required of it, with SDES or without.
func (c *Call) protects(p *party, sdes bool) bool {
	sdesWillDo := sdes && c.service.Protection.Speech != config.SpeechEndToEnd
	return (c.keyed() || sdesWillDo || !c.needsSRTP(p)) && !c.lacksControlKey(p)
}

// lacksControlKey reports whether the service requires SRTCP of a party that has no key for it.
func (c *Call) lacksControlKey(p *party) bool {
	key, _ := c.controlKey(p)
	return c.service.Protection.Control == config.Required && p.speaksMCPTT() && key.IsZero()
}

// turnAwayUnprotected takes the clients that cannot be given enough protection out of the search, before they ring.
func (c *Call) turnAwayUnprotected() {
	for _, invitee := range slices.Clone(c.search.invitees) {
		if !invitee.engaged && !c.protects(invitee, c.mayOfferSDES(invitee)) {
			c.drop(invitee, message.Cause_PROTECTION_REQUIRED)
		}
	}
}

// downgrades reports whether an answer has less protection than its offer insisted on.
func (c *Call) downgrades(callee *party, answer sdp.Speech) bool {
	offered := callee.ours.Speech
	if !offered.EndToEnd() {
		_, agreed := callee.theirCrypto(answer)
		return !agreed && (offered.Protected() || answer.Protected() && len(offered.Crypto) > 0)
	}
	// A phone that merely repeats the profile has no key. An MCPTT client answers without one, unless it is to make it.
	owesKey := c.keyed() && (callee.GetPlain() || c.keying == "" && c.needsSRTP(callee))
	return !answer.EndToEnd() || owesKey && answer.KeyManagement() == ""
}

// rekeys reports whether a description changes the end-to-end key, which the other party would not learn.
func (c *Call) rekeys(p *party, next sdp.Speech) bool {
	madeKey := p == c.caller() || c.caller().agreed.KeyManagement() == ""
	key := next.KeyManagement()
	return madeKey && key != "" && key != c.keying
}
