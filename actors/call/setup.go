package call

import (
	"time"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// begin starts a call that the calling user has authorised.
func (c *Call) begin(now time.Time, request *message.PrivateCallRequest) {
	c.phase, c.request, c.service = locating, request, c.directory.Service()
	c.expiry = now.Add(c.service.Calls.RingTimeout)
	*c.caller() = party{Party: request.GetCaller(), engaged: true}
	*c.callee() = party{Party: &message.Party{User: &message.Named{Id: request.GetCallee()}}}

	offer, err := sdp.Parse(request.GetSdp())
	if err != nil {
		c.end(message.Cause_MEDIA_UNACCEPTABLE)
		return
	}
	c.caller().theirs = offer
	c.keying, _ = offer.Speech.Attribute(keyManagement)
	c.send(message.ToUser(request.GetCallee(), &message.IncomingCall{Request: request}))
}

func (c *Call) decided(now time.Time, decision *message.CalleeDecision) {
	if c.phase != locating {
		return
	}
	c.callee().Party, c.client, c.diversion = decision.GetCallee(), decision.GetClient(), decision.GetDiversion()
	switch {
	case decision.GetRefusal() != message.Cause_NO_CAUSE:
		c.end(decision.GetRefusal())
	case c.client == nil:
		c.forward()
	default:
		if c.divertsOnSilence() {
			c.expiry = now.Add(c.diversion.GetAfter())
		}
		c.phase = opening
		c.command(relay.Open{Caller: c.caller().relayClient(), Callee: c.callee().relayClient(), CallerRemote: c.remote(rtp.Caller, c.caller().theirs)})
	}
}

func (c *Call) invite(ports [2]rtp.Ports) {
	if c.phase != opening {
		return
	}
	for side := range c.parties {
		c.parties[side].writer.Origin.SessionID = uint64(c.random())
		c.parties[side].listenAt(ports[side])
	}
	c.phase, c.callee().engaged = inviting, true
	c.send(message.ToLeg(c.callee().GetLeg(), &message.Invitation{Client: c.client, Request: &message.PrivateCallRequest{
		Call:      c.id,
		Caller:    c.request.GetCaller(),
		Callee:    c.request.GetCallee(),
		Mode:      c.mode(),
		Indicator: c.request.GetIndicator(),
		History:   c.request.GetHistory(),
		Sdp:       c.offerToCallee(),
	}}))
}

// mode returns the commencement mode (P2). Nobody's speaker is opened unasked.
func (c *Call) mode() message.Mode {
	if c.request.GetMode() == message.Mode_MODE_UNSTATED {
		return message.Mode_MANUAL
	}
	return c.request.GetMode()
}

func (c *Call) ring() {
	if c.phase == inviting && !c.rang {
		c.rang = true
		c.send(message.ToLeg(c.caller().GetLeg(), &message.Ringing{}))
	}
}

// answer readies the relay. The caller is told only when that is done, or its
// first word could be clipped.
func (c *Call) answer(response *message.PrivateCallResponse) {
	if c.phase != inviting {
		return
	}
	answer, err := sdp.Parse(response.GetSdp())
	if err != nil || !compatible(c.callee().ours.Speech, answer.Speech) {
		c.end(message.Cause_MEDIA_UNACCEPTABLE)
		return
	}
	c.phase, c.expiry, c.diversion = connecting, time.Time{}, nil
	c.callee().theirs = answer
	c.agreeMedia()
	c.command(relay.Hear{Gate: c.firstGate()})
	for _, side := range []rtp.Side{rtp.Caller, rtp.Callee} {
		c.command(relay.Connect{Side: side, Remote: c.remote(side, c.parties[side].theirs)})
	}
}

func (c *Call) establish(now time.Time) {
	c.phase, c.answered = established, now
	limit := c.service.Calls.MaxWithoutFloor
	if c.floor != nil {
		limit = c.service.Calls.MaxWithFloor
	}
	if limit > 0 {
		c.expiry = now.Add(limit)
	}
	for side := range c.parties {
		c.send(message.ToUser(c.parties[side].id(), &message.CallEstablished{Call: c.id}))
	}
	caller := c.caller()
	answer := caller.say()
	if caller.ours.Floor != nil {
		caller.ours.Floor.Granted, caller.ours.Floor.ImplicitRequest, caller.ours.Floor.SSRC = false, false, 0
	}
	c.send(message.ToLeg(caller.GetLeg(), &message.PrivateCallResponse{Sdp: answer, StandingSdp: caller.say(), Client: caller.GetClient()}))
	c.resumeTransfer()
}
