package radio

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// maxResolutions bounds the 300s that one call follows. One is usual; the alias may change hands meanwhile.
const maxResolutions = 3

// originateFirstToAnswer places a call that is always manual (TS 24.379 §11.1.1.2.1.1).
func (c *call) originateFirstToAnswer(candidates []identity.ID) {
	c.firstToAnswer, c.candidates, c.options.Mode = true, candidates, Manual
	c.originate()
}

// originate places the call (TS 24.379 §11.1.1.2.1.1).
func (c *call) originate() {
	c.ours = true
	if err := cmp.Or(c.checkParties(), c.checkReadiness()); err != nil {
		c.finish(ending{reason: err.Error()})
		return
	}
	c.active = append(c.active, c)
	c.invite()
}

// checkParties puts the identities that our user gave in their one spelling.
func (c *call) checkParties() (err error) {
	if c.firstToAnswer {
		if len(c.candidates) == 0 || len(c.candidates) > body.MaxEntries {
			return fmt.Errorf("a first-to-answer call has from 1 to %d candidates", body.MaxEntries)
		}
		for i := range c.candidates {
			err = cmp.Or(err, normalise(&c.candidates[i]))
		}
		c.peer = c.candidates[0]
	}
	return cmp.Or(err, normalise(&c.peer), normaliseIfSet(&c.options.As))
}

func (c *call) checkReadiness() error {
	switch {
	case len(c.active) >= MaxCalls:
		return fmt.Errorf("the radio is in %d calls already", MaxCalls)
	case c.options.WithLocation && c.position == nil:
		return errors.New("the radio has reported no location")
	}
	return c.unavailable()
}

// invite sends an INVITE with a new key.
func (c *call) invite() {
	if err := c.prepareOffer(); err != nil {
		c.finish(ending{reason: err.Error()})
		return
	}
	invite := c.serviceRequest(sip.INVITE)
	invite.AppendHeader(c.contact())
	c.options.Mode.AddTo(invite)
	addCapabilities(invite)
	c.session.propose(invite)
	if r := c.cause; r != nil && r.info.Replaces != "" {
		invite.AppendHeader(sip.NewHeader("Replaces", string(r.info.Replaces)))
	}
	c.hop.Write(c.inviteBody(), invite)
	c.sendInvite(invite)
}

func (c *call) sendInvite(invite *sip.Request) {
	c.outgoing = c.start(&exchange{request: invite, report: c.inviteAnswered, amend: c.rekey})
}

// rekey readies an INVITE for another node. The callee may have had the first, and would refuse its key.
// Both nodes may serve it, and must not send with one SSRC under the CSK.
func (c *call) rekey(invite *sip.Request) {
	if f := c.local.Floor; f != nil && f.FloorSSRC != 0 {
		f.FloorSSRC = c.numbering.Name()
	}
	if c.sendsKey() {
		_ = c.makeKey() // If it fails, the old key is the best that there is.
	}
	c.hop.Write(c.inviteBody(), invite)
}

func (c *call) inviteBody() body.Body {
	content := body.Body{SDP: c.offer(), Info: c.inviteInfo(), Targets: []identity.ID{c.peer}}
	if c.firstToAnswer {
		content.Info.SessionType, content.Targets = body.FirstToAnswer, c.candidates
	}
	if c.options.WithLocation {
		content.Location = body.LocationAt(c.position.Latitude, c.position.Longitude, c.options.Emergency)
	}
	if r := c.cause; r != nil {
		content.Info.ImmediateHistory, content.Info.OtherHistory = r.info.ImmediateHistory, r.info.OtherHistory
	}
	return content
}

func (c *call) inviteInfo() *body.Info {
	o := c.options
	return &body.Info{
		SessionType: body.Private, ClientID: c.instance, Emergency: body.FlagIf(o.Emergency), Priority: o.Priority,
		CallerAlias: o.As, CalledAlias: c.alias, ToAlias: o.ToAlias,
		Forwarded: o.Claim == Forwarding, Transferred: o.Claim == Transfer, Announced: o.AnnouncesTransfer,
	}
}

// redirected follows a 300 to the holder of an alias, whose key must be its own
// (A4). It reports whether the response was one to follow.
func (c *call) redirected(res *sip.Response) bool {
	if res.StatusCode != statusMultipleChoices || c.resolutions == maxResolutions || c.firstToAnswer {
		return false
	}
	content, _ := c.read(res)
	info := content.Info
	if info == nil || info.RequestURI == "" {
		return false
	}
	c.resolutions++
	c.alias, c.peer, c.peersKMS = cmp.Or(info.CalledAlias, c.alias, c.peer), info.RequestURI, info.TargetKMS
	c.options.ToAlias, c.options.Claim = false, NoClaim
	c.emit(Resolved{Call: c.id, Alias: c.alias, Holder: c.peer})
	c.closeSockets()
	c.media = media{}
	c.invite()
	return true
}

func (c *call) inviteAnswered(result stack.Result) {
	res := result.Response
	switch {
	case !result.Final():
		if res.StatusCode != sip.StatusTrying && c.phase == Calling && !c.rang {
			c.rang = true
			c.emit(Ringing{Call: c.id, Peer: c.peer, Others: max(len(c.candidates)-1, 0)})
		}
	case result.Succeeded():
		c.accepted(res)
	case c.phase == Calling && result.Err == nil && c.session.lengthen(res):
		invite := dialog.Again(c.outgoing.request)
		c.session.propose(invite)
		c.sendInvite(invite)
	case c.phase == Calling && result.Err == nil && c.redirected(res):
	case c.phase == Calling:
		status, warning := outcome(result)
		c.finish(ending{byPeer: true, status: status, code: warning.Code, reason: warning.Text})
	default:
		c.finish(c.leaving)
	}
}

func (c *call) accepted(res *sip.Response) {
	c.dialog = dialog.Establish(c.outgoing.request, res)
	c.outgoing.acknowledge(c.dialog)
	c.reroute(c.outgoing.flow)
	c.outgoing = nil
	if c.phase != Calling { // The 200 crossed our CANCEL (RFC 3261 §9.1).
		c.sendBye()
		return
	}
	content, err := c.read(res)
	if info := content.Info; info != nil { // It names whom a first-to-answer call's key must be from.
		c.learn(info)
	}
	if err == nil {
		err = c.takeAnswer(content.SDP)
	}
	if err != nil {
		warning := refusal.For(err).Warning
		c.leave(ending{status: sip.StatusNotAcceptableHere, code: warning.Code, reason: warning.Text})
		return
	}
	c.session.adopt(c.now, res)
	c.connect()
	c.settle(true)
	if r := c.referral; r != nil { // It was about another call to the same user.
		c.referral, c.giveUpAt = nil, time.Time{}
		c.referred(r)
	}
}

// learn takes what a 200 says of the call beside its media.
func (c *call) learn(info *body.Info) {
	c.peersDialog = info.Replaces
	if c.firstToAnswer {
		c.peer = cmp.Or(info.CalledParty, c.peer)
	}
	if info.Emergency != body.Absent { // A grant can make it one (F14).
		c.options.Emergency = info.Emergency == body.True
	}
}
