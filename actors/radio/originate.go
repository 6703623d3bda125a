package radio

import (
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// originate places the call (TS 24.379 §11.1.1.2.1.1).
func (c *call) originate() {
	c.ours = true
	invite, err := c.newInvite()
	if err != nil {
		c.finish(ending{reason: err.Error()})
		return
	}
	c.active = append(c.active, c)
	c.outgoing = c.send(invite, nil, c.inviteAnswered)
}

func (c *call) newInvite() (*sip.Request, error) {
	callee, err := identity.Parse(string(c.peer))
	switch {
	case err != nil:
		c.peer = identity.ID(dialog.Printable(string(c.peer)))
		return nil, err
	case c.registration.closing:
		return nil, ErrClosed
	case !c.registration.registered:
		return nil, errors.New("the radio is not registered")
	case len(c.active) >= MaxCalls:
		return nil, fmt.Errorf("the radio is in %d calls already", MaxCalls)
	}
	c.peer = callee
	if err := c.prepareOffer(); err != nil {
		return nil, err
	}
	invite := c.serviceRequest(sip.INVITE)
	invite.AppendHeader(c.contact())
	c.options.Mode.AddTo(invite)
	addCapabilities(invite)
	c.session.propose(invite)
	info := &body.Info{
		SessionType: body.Private, ClientID: c.instance,
		Forwarded: c.options.Claim == Forwarding, Transferred: c.options.Claim == Transfer,
	}
	if c.cause != nil {
		info.ImmediateHistory, info.OtherHistory = c.cause.info.ImmediateHistory, c.cause.info.OtherHistory
	}
	body.Body{SDP: c.describe(), Info: info, Targets: []identity.ID{callee}}.Write(invite)
	return invite, nil
}

func (c *call) inviteAnswered(result stack.Result) {
	res := result.Response
	switch {
	case !result.Final():
		if res.StatusCode != sip.StatusTrying && c.phase == Calling && !c.rang {
			c.rang = true
			c.emit(Ringing{Call: c.id, Peer: c.peer})
			c.respondToCause(true)
		}
	case succeeded(result):
		c.accepted(res)
	case c.phase == Calling && result.Err == nil && c.session.lengthen(res):
		invite := dialog.Again(c.outgoing.request)
		c.session.propose(invite)
		c.outgoing = c.send(invite, nil, c.inviteAnswered)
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
	c.outgoing = nil
	if c.phase != Calling { // The 200 crossed our CANCEL (RFC 3261 §9.1).
		c.sendBye()
		return
	}
	if err := c.takeAnswer(res); err != nil {
		c.leave(ending{status: sip.StatusNotAcceptableHere, reason: err.Error()})
		return
	}
	c.session.adopt(c.now, res)
	c.connect()
	c.respondToCause(true)
	if r := c.referral; r != nil { // It was about another call to the same user.
		c.referral, c.giveUpAt = nil, time.Time{}
		c.referred(r)
	}
}
