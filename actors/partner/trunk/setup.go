package trunk

import (
	"cmp"
	"crypto/rand"

	"keyup/actors/message"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/body"
	"keyup/cluster"
	"keyup/config/identity"
)

// invite sends the partner a call to one of its users or aliases.
func (t *Trunk) invite(request *message.PrivateCallRequest) {
	if t.phase != closed {
		return
	}
	t.phase, t.call, t.user, t.originated = inviting, request.GetCall(), request.GetCallee(), true
	t.firstToAnswer = request.FirstToAnswer()
	t.caller, t.description, t.emergency = request.GetCaller().GetUser().GetId(), request.GetSdp(), request.GetEmergency()
	t.asking = t.ask(&wire.Frame{Flow: &wire.Frame_Request{Request: &wire.PrivateCallRequest{
		Caller: request.GetCaller().GetUser(), CallerAlias: request.GetCaller().GetAlias(),
		Callee: request.GetCallee(), CalledAlias: request.GetCalledAlias(), ToAlias: request.GetToAlias(),
		Mode: request.GetMode(), FirstToAnswer: request.FirstToAnswer(), Indicator: request.GetIndicator(), History: request.GetHistory(),
		Sdp: request.GetSdp(), Emergency: request.GetEmergency(), Priority: request.GetPriority(), LocationReport: request.GetLocation().GetReport(),
		AnnouncesTransfer: request.GetAnnouncesTransfer(), Replaces: string(request.GetReplaces()), Attachments: request.GetAttachments(),
	}}}, reachTimeout)
}

func (t *Trunk) progress(m *wire.Progress) {
	if t.phase == inviting && m.GetRinging() && !t.rang {
		t.rang = true
		t.tellCall(&message.Ringing{Leg: t.id})
	}
	t.heard()
}

func (t *Trunk) answered(m *wire.PrivateCallResponse) {
	if t.phase == inviting {
		if t.phase = talking; t.firstToAnswer { // The user may be the holder of the alias that was called.
			t.user = cmp.Or(m.GetCallee(), t.user)
		}
		t.tellCall(&message.PrivateCallResponse{Leg: t.id, Sdp: m.GetSdp(), Callee: m.GetCallee(), Dialog: message.DialogName(m.GetDialog())})
	}
	t.heard()
}

// originate begins a call from one of the partner's users, on this node.
func (t *Trunk) originate(frame *wire.Frame) {
	m := frame.GetRequest()
	t.phase, t.user, t.peer, t.emergency = calling, m.GetCaller().GetId(), frame.GetFrom(), m.GetEmergency()
	t.call = message.CallID(cluster.PinnedID(t.id.Node(), rand.Text()[:16]))
	request := &message.PrivateCallRequest{
		Call: t.call, Caller: &message.Party{User: m.GetCaller(), Alias: m.GetCallerAlias(), Leg: t.id, Origin: &message.Origin{Flow: t.flow()}},
		Callee: m.GetCallee(), CalledAlias: m.GetCalledAlias(), Mode: m.GetMode(), Indicator: m.GetIndicator(), History: m.GetHistory(),
		Sdp: m.GetSdp(), Emergency: m.GetEmergency(), Priority: m.GetPriority(),
		AnnouncesTransfer: m.GetAnnouncesTransfer(), Replaces: message.DialogName(m.GetReplaces()), Attachments: body.Passable(m.GetAttachments()),
	}
	if m.GetFirstToAnswer() {
		request.Callee, request.Candidates = "", []identity.ID{m.GetCallee()}
	}
	if report := m.GetLocationReport(); len(report) > 0 {
		request.Location = &message.Location{Report: report}
	}
	t.tellPartner(request)
	t.setStatus(&wire.Frame{Flow: &wire.Frame_Progress{Progress: &wire.Progress{}}})
}

func (t *Trunk) ring() {
	if t.phase == calling {
		t.setStatus(&wire.Frame{Flow: &wire.Frame_Progress{Progress: &wire.Progress{Ringing: true}}})
	}
}

func (t *Trunk) answer(m *message.PrivateCallResponse) {
	if t.phase != calling {
		return
	}
	t.phase, t.description, t.emergency = talking, m.GetStandingSdp(), m.GetEmergency()
	t.setStatus(&wire.Frame{Flow: &wire.Frame_Response{Response: &wire.PrivateCallResponse{Sdp: m.GetSdp(), Callee: m.GetCallee(), Dialog: string(m.GetDialog())}}})
	t.tellCall(&message.ResponseSent{})
}

// setStatus tells the caller's system once. If that is lost, its next enquiry brings it.
func (t *Trunk) setStatus(status *wire.Frame) {
	t.status = status
	t.tellStatus(false)
}

func (t *Trunk) tellStatus(establishedThere bool) {
	status := &wire.Frame{Number: t.sequence, Flow: &wire.Frame_Progress{Progress: &wire.Progress{}}}
	switch {
	case t.phase == inviting:
		return // It has answered, and our own enquiry is to bring that.
	case t.status != nil && !establishedThere:
		status.Flow = t.status.GetFlow()
	case !establishedThere: // The answer was lost with the node that gave it.
		t.fail(message.Cause_NODE_LOST)
		return
	}
	t.transmit(status, 0)
	t.heard()
}

func (t *Trunk) flow() message.FlowID { return message.TrunkFlow(t.id.Node(), t.partner) }
