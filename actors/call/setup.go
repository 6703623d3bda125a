package call

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config/identity"
	"keyup/media/rtp"
)

// begin starts a call that the calling user has authorised.
func (c *Call) begin(request *message.PrivateCallRequest) {
	c.phase, c.request, c.service = locating, request, c.directory.Service()
	if request.GetCaller().GetCsk() != nil { // The request goes on to the called users.
		c.request = proto.CloneOf(request)
		c.request.Caller.Csk = nil
	}
	c.search.began = c.now
	c.timeRinging()
	*c.caller() = party{Party: request.GetCaller(), engaged: true, emergency: request.GetEmergency()}
	*c.callee() = party{Party: &message.Party{User: &message.Named{Id: request.GetCallee()}}}

	offer, err := c.readFrom(c.caller(), request.GetSdp(), c.allowsSDES(c.caller()))
	if err != nil {
		c.end(message.Cause_MEDIA_UNACCEPTABLE)
		return
	}
	c.caller().theirs, c.caller().theirText, c.caller().wants = offer, request.GetSdp(), offer.Speech.Direction
	c.keying, c.caller().offersFloor = offer.Speech.KeyManagement(), offer.Floor != nil
	if c.caller().answerSDES(); !c.protects(c.caller(), c.caller().hasSDES()) {
		c.end(message.Cause_PROTECTION_REQUIRED)
		return
	}
	if !request.FirstToAnswer() {
		c.seek(request.GetCallee())
	}
	for _, candidate := range request.GetCandidates() {
		c.seek(candidate)
	}
}

func (c *Call) opened(event relay.Opened) {
	if c.phase != opening {
		return
	}
	ports := event.Ports
	c.search.peerSSRC = event.PeerSSRCs[rtp.Callee]
	c.takeHop(c.caller(), event.PeerSSRCs[rtp.Caller])
	c.caller().writer.Origin.SessionID = uint64(c.random())
	c.caller().listenAt(ports[rtp.Caller])
	c.phase, c.search.ports = inviting, ports[rtp.Callee]
	c.inviteAll()
}

func (c *Call) invite(invitee *party) {
	invitee.writer.Origin.SessionID = uint64(c.random())
	invitee.listenAt(c.search.ports)
	c.takeHop(invitee, c.search.peerSSRC)
	invitee.engaged, invitee.told = true, c.newsFor(rtp.Callee)
	asked := c.request
	c.send(message.ToLeg(invitee.GetLeg(), &message.Invitation{Client: invitee.client, RingFor: max(c.expiry.Sub(c.now), c.service.Calls.RingTimeout), Request: &message.PrivateCallRequest{
		Call:              c.id,
		Caller:            withoutCSK(c.caller().Party),
		Callee:            invitee.id(),
		CalledAlias:       invitee.GetAlias(),
		ToAlias:           asked.GetToAlias(),
		Candidates:        asked.GetCandidates(),
		Mode:              c.search.mode,
		Indicator:         asked.GetIndicator(),
		History:           asked.GetHistory(),
		Emergency:         c.inEmergency(),
		Priority:          max(asked.GetPriority(), c.priorityOf(c.caller().GetAlias()), c.priorityOf(invitee.GetAlias())),
		Location:          asked.GetLocation(),
		Attachments:       asked.GetAttachments(),
		AnnouncesTransfer: asked.GetAnnouncesTransfer(),
		Replaces:          asked.GetReplaces(),
		Sdp:               c.offerTo(invitee),
	}}))
}

func (c *Call) priorityOf(id identity.ID) uint32 {
	if alias := c.directory.Alias(id); alias != nil {
		return uint32(alias.Priority)
	}
	return 0
}

// turnAwayStray releases a leg that rings or answers though it has no more part in
// the call. It may have had its first release before its invitation.
func (c *Call) turnAwayStray(leg message.LegID) {
	if _, isParty := c.sideOf(leg); !isParty && c.search.inviteeOn(leg) == nil {
		c.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_NOT_SELECTED}))
	}
}

func (c *Call) ring(leg message.LegID) {
	c.turnAwayStray(leg)
	if c.phase == inviting && !c.search.rang {
		c.search.rang = true
		c.send(message.ToLeg(c.caller().GetLeg(), &message.Ringing{}))
	}
}

// answer gives the call to the first client that takes it, and readies the relay.
// The caller is told only when that is done, or its first word could be clipped.
func (c *Call) answer(response *message.PrivateCallResponse) {
	c.turnAwayStray(response.GetLeg())
	winner := c.search.inviteeOn(response.GetLeg())
	if winner == nil || c.phase != inviting {
		return
	}
	answer, err := c.readFrom(winner, response.GetSdp(), winner.hasSDES())
	if err == nil && c.downgrades(winner, answer.Speech) {
		c.drop(winner, message.Cause_PROTECTION_REQUIRED)
		return
	}
	if err != nil || !compatible(winner.ours.Speech, answer.Speech) {
		c.drop(winner, message.Cause_MEDIA_UNACCEPTABLE)
		return
	}
	c.learnHolder(winner, response.GetCallee())
	c.choose(winner, response.GetDialog())
	c.phase, c.expiry = connecting, time.Time{}
	c.callee().theirs, c.callee().theirText = answer, response.GetSdp()
	c.agreeMedia()
	if cause := c.protectHops(); cause != message.Cause_NO_CAUSE {
		c.end(cause)
		return
	}
	c.command(relay.Assign{Callee: c.callee().relayClient()})
	c.command(relay.Hear{Gate: c.firstGate()})
	for _, side := range sides {
		c.command(relay.Connect{Side: side, Remote: c.remote(side, c.parties[side].theirs)})
	}
}

// choose makes an invitee the callee, and ends the search.
func (c *Call) choose(winner *party, dialog message.DialogName) {
	for _, user := range c.search.asked {
		if user != winner.id() {
			c.tellEnded(user)
		}
	}
	c.dismiss(message.Cause_NOT_SELECTED, func(p *party) bool { return p != winner })
	*c.callee(), c.search = *winner, search{asked: []identity.ID{winner.id()}}
	c.callee().amend(func(p *message.Party) { p.Dialog, p.Chain = dialog, c.caller().GetChain() })
}

func (c *Call) establish() {
	c.phase, c.answered = established, c.now
	c.limitDuration()
	c.timeEmergency()
	c.tellEstablished()
	caller := c.caller()
	response := &message.PrivateCallResponse{Sdp: caller.say(), Client: caller.GetClient(), Callee: c.callee().id(), Emergency: c.inEmergency()}
	if caller.ours.Floor != nil {
		caller.ours.Floor.Granted, caller.ours.Floor.ImplicitRequest, caller.ours.Floor.SSRC = false, false, 0
	}
	if c.request.GetAnnouncesTransfer() {
		response.Dialog = c.callee().GetDialog()
	}
	response.StandingSdp, caller.told.emergency = caller.say(), c.inEmergency()
	c.send(message.ToLeg(caller.GetLeg(), response))
	c.resumeTransfer()
}

func (c *Call) tellEstablished() {
	for _, side := range sides {
		c.send(message.ToUser(c.parties[side].id(), c.establishment(side)))
	}
}

func (c *Call) establishment(side rtp.Side) *message.CallEstablished {
	self, peer := &c.parties[side], &c.parties[side.Other()]
	return &message.CallEstablished{Call: c.id, Self: withoutCSK(self.Party), Peer: withoutCSK(peer.Party), Emergency: c.inEmergency(), Epoch: c.epoch}
}

// limitDuration sets the end of an established call (P6).
func (c *Call) limitDuration() {
	limit := c.service.Calls.MaxWithoutFloor
	if c.hasFloor() {
		limit = c.service.Calls.MaxWithFloor
	}
	if c.expiry = (time.Time{}); limit > 0 {
		c.expiry = c.answered.Add(limit)
	}
}
