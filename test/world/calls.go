package world

import (
	"cmp"
	"fmt"
	"strings"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/floor"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

var (
	modes = map[string]message.Mode{
		"manual": message.Mode_MANUAL, "auto": message.Mode_AUTOMATIC, "forced": message.Mode_FORCED_AUTOMATIC, "unstated": message.Mode_MODE_UNSTATED,
	}
	indicators = map[string]message.Indicator{"forwarded": message.Indicator_FORWARDING, "transferred": message.Indicator_TRANSFER}
	departures = map[string]message.Cause{
		"cancels": message.Cause_CANCELLED, "hangs up": message.Cause_HUNG_UP, "declines": message.Cause_DECLINED,
		"is busy": message.Cause_BUSY, "is unreachable": message.Cause_UNREACHABLE, "times out": message.Cause_SIGNALLING_LOST,
		"says forwarded": message.Cause_FORWARDED, "says transferred": message.Cause_TRANSFERRED,
	}
	emergencies   = map[string]message.EmergencyChange{"emergency": message.EmergencyChange_EMERGENCY_RAISED, "normal": message.EmergencyChange_EMERGENCY_CANCELLED}
	floorMessages = map[string]floor.Type{"presses": floor.Request, "releases": floor.Release, "granted": floor.Granted, "taken": floor.Taken, "idle": floor.Idle}
)

// place takes the rest of "calls TARGET" or, for first-to-answer, "calls TARGET,... first":
//
//	[auto|forced|unstated] [forwarded|transferred] [emergency] [announcing] [alias] [MEDIA]
//	[as=ALIAS] [via=ALIAS] [rank=N] [at=LATITUDE,LONGITUDE] [history=USER,...] [replaces=DIALOG]
func (w *world) place(c client, target string, line words) *message.PrivateCallRequest {
	l := &leg{
		id: message.LegID(fmt.Sprint("node/caller", w.requests)), call: message.CallID(fmt.Sprintf("node/call%03d", w.requests)),
		client: c, user: cmp.Or(idOf(line.value("from")), c.id()), peer: target, side: rtp.Caller, open: true, won: true,
	}
	w.legs = append(w.legs, l)
	request := &message.PrivateCallRequest{
		Call: l.call, Callee: idOf(target), Mode: message.Mode_MANUAL, Sdp: describe(line).Offer(sdp.Origin{}),
		Caller: &message.Party{
			User: &message.Named{Id: l.user}, Leg: l.id, Origin: c.origin(), Plain: c.plain(), Alias: idOf(line.value("as")), Dialog: l.dialog(),
		},
		CalledAlias: idOf(line.value("via")), Emergency: line.has("emergency"), AnnouncesTransfer: line.has("announcing"),
		Priority: uint32(line.number("rank", 0)), Replaces: message.DialogName(line.value("replaces")), ToAlias: line.has("alias"),
	}
	if line.has("first") {
		request.Callee, request.Candidates = "", idsOf(target)
	}
	if at := line.value("at"); at != "" {
		request.Location = &message.Location{Report: []byte(at), Position: positionOf(at)}
	}
	for _, by := range idsOf(line.value("history")) {
		request.History = append(request.History, &message.Hop{By: &message.Named{Id: by, Name: by.User()}, Reason: message.ForwardingReason_IMMEDIATE})
	}
	for _, word := range line {
		if mode, ok := modes[word]; ok {
			request.Mode = mode
		}
		request.Indicator = cmp.Or(indicators[word], request.GetIndicator())
	}
	return request
}

func (l *leg) dialog() message.DialogName {
	return message.DialogName(string(l.client) + "-with-" + l.peer)
}

// actInCall takes what a client does in its latest call, or with "with=USER" in its latest with that user:
//
//	rings | answers [MEDIA] | cancels | hangs up | declines | is busy | is unreachable | times out
//	answers by=HOLDER | says forwarded | says transferred      a partner's 200, 480 and BYE
//	arbitrates granted|taken|idle      a floor message from a partner's floor server
//	formerly hangs up | formerly times out      on the leg that had the dialog before it moved
//	reoffers [MEDIA] [emergency|normal] | declares emergency|normal | accepts [MEDIA]
//	rekeys csk=N | formerly rekeys csk=N      its user tells the call of another CSK
//	presses [priority=N] | releases | speaks | trespasses
//	redirects to TARGET | refers to TARGET | refers consulting USER      a plain phone's 302 and REFER
//
// The words of MEDIA are those that [describe] knows. To declare is to re-INVITE with no SDP.
func (w *world) actInCall(l *leg, line words) {
	user, description := l.user, describe(line)
	if cause, ok := departures[strings.TrimSuffix(line.String(), " with="+line.value("with"))]; ok {
		l.open = false
		w.Post(message.ToUser(user, &message.Leave{Call: l.call, User: user, Leg: l.id, Cause: cause}))
		return
	}
	switch verb := line[0]; verb {
	case "rings":
		w.Post(message.ToCall(l.call, &message.Ringing{Leg: l.id}))
	case "answers":
		w.Post(message.ToCall(l.call, &message.PrivateCallResponse{Leg: l.id, Sdp: description.Offer(sdp.Origin{}), Dialog: l.dialog(), Callee: idOf(line.value("by"))}))
		w.report(l)
	case "rekeys":
		w.Post(message.ToCall(l.call, &message.Rekey{Leg: l.id, Csk: cskOf(line)}))
	case "formerly":
		if line.has("rekeys") {
			w.Post(message.ToCall(l.call, &message.Rekey{Leg: l.former, Csk: cskOf(line)}))
			return
		}
		w.Post(message.ToUser(user, &message.Leave{Call: l.call, User: user, Leg: l.former, Cause: departures[line[1:].String()]}))
	case "reoffers":
		w.Post(message.ToCall(l.call, &message.MediaOffer{Leg: l.id, Sdp: description.Offer(sdp.Origin{}), Emergency: emergencies[line[len(line)-1]]}))
	case "declares":
		w.Post(message.ToCall(l.call, &message.MediaOffer{Leg: l.id, Emergency: emergencies[line[1]]}))
	case "accepts":
		description.Speech.Direction = description.Speech.Direction.Answering(w.parse(l.offer).Speech.Direction)
		w.Post(message.ToCall(l.call, &message.MediaAnswer{Leg: l.id, Sdp: description.Offer(sdp.Origin{}), Offer: l.offer}))
	case "redirects":
		l.open = false
		w.Post(message.ToUser(user, &message.ManualForwarding{By: user, Call: l.call, Leg: l.id, Target: &message.Named{Id: idOf(line.after("to"))}}))
	case "refers":
		request := &message.TransferRequest{Call: l.call, ReplyTo: &message.ReplyTo{Leg: l.id}, By: user, Target: idOf(line.after("to"))}
		if consulted := line.after("consulting"); consulted != "" {
			request.Consultation = w.latestLeg(l.client, consulted).id
		}
		w.Post(message.ToUser(user, request))
	case "speaks":
		w.relayed(l.call, relay.SpeechHeard{From: l.side, At: w.Now})
	case "trespasses":
		w.relayed(l.call, relay.SpeechDropped{From: l.side})
	case "presses", "releases":
		w.relayed(l.call, relay.FloorMessage{From: l.side, Message: floor.Message{Type: floorMessages[verb], Priority: uint8(line.number("priority", 0))}})
	case "arbitrates":
		w.relayed(l.call, relay.FloorMessage{From: l.side, Message: floor.Message{Type: floorMessages[line[1]]}})
	default:
		w.t.Fatalf("nobody knows how %s %s", l.client, verb)
	}
}

// latestLeg prefers a leg that is still open. An empty peer stands for any.
func (w *world) latestLeg(c client, peer string) *leg {
	var latest *leg
	for _, l := range w.legs {
		if l.client == c && l.peer == cmp.Or(peer, l.peer) && (l.open || latest == nil || !latest.open) {
			latest = l
		}
	}
	if latest == nil {
		w.t.Fatalf("%s has been in no such call", c)
	}
	return latest
}
