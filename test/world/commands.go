package world

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/floor"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

const registrationLifetime = time.Hour

// command takes one of these, or a line that starts with a user:
//
//	given bob may_call: [alice]    provisioning keys of a user, or of "service"
//	wait 10s
//	restart                        the users start again from what was saved
//	relay has no ports | relay moves the callee
func (w *world) command(line string) {
	first, rest, _ := strings.Cut(line, " ")
	switch first {
	case "given":
		owner, keys, _ := strings.Cut(rest, " ")
		w.directory.give(owner, keys)
		if w.users[idOf(owner)] != nil {
			w.post(message.ToUser(idOf(owner), &message.Review{}))
		}
	case "wait":
		duration, err := time.ParseDuration(rest)
		if err != nil {
			w.t.Fatal(err)
		}
		w.wait(duration)
	case "restart":
		clear(w.users)
		clear(w.trusted)
		for _, name := range cast {
			w.post(message.ToUser(idOf(name), &message.Review{}))
		}
	case "relay":
		w.relayFault = rest
	default:
		w.act(first, rest)
	}
}

var departures = map[string]message.Cause{
	"cancels": message.Cause_CANCELLED, "hangs up": message.Cause_HUNG_UP, "declines": message.Cause_DECLINED,
	"is busy": message.Cause_BUSY, "is unreachable": message.Cause_UNREACHABLE,
}

var floorMessages = map[string]floor.Type{"presses": floor.Request, "releases": floor.Release}

// act takes what a user does, in its latest call if it needs one:
//
//	registers [DEVICE [moved]] | logs off [DEVICE] | loses [DEVICE]
//	calls USER [auto|forced|unstated] [forwarded|transferred] [MEDIA]
//	rings | answers [MEDIA] | reoffers [MEDIA] | transfers USER to USER
//	cancels | hangs up | declines | is busy | is unreachable
//	presses [priority=N] | releases | speaks | trespasses
//
// The words of MEDIA are those that [describe] knows.
func (w *world) act(name, action string) {
	verb, rest, _ := strings.Cut(action, " ")
	words := strings.Fields(rest)
	if cause, ok := departures[action]; ok {
		l := w.latestLeg(name)
		l.open = false
		w.post(message.ToUser(idOf(name), &message.Leave{Call: l.call, User: idOf(name), Leg: l.id, Cause: cause}))
		return
	}
	switch verb {
	case "registers", "logs", "loses":
		w.register(name, verb, slices.DeleteFunc(words, func(word string) bool { return word == "off" }))
	case "calls":
		w.place(name, words[0], words[1:])
	case "transfers":
		w.post(message.ToUser(idOf(name), &message.TransferRequest{
			ReplyTo: &message.ReplyTo{Flow: flowOf(name, "")}, By: idOf(name), Transferee: idOf(words[0]), Target: idOf(words[2]),
		}))
	default:
		w.actInCall(w.latestLeg(name), verb, words)
	}
}

func (w *world) actInCall(l *leg, verb string, words []string) {
	switch verb {
	case "rings":
		w.post(message.ToCall(l.call, &message.Ringing{}))
	case "answers":
		w.post(message.ToCall(l.call, &message.PrivateCallResponse{Leg: l.id, Sdp: describe(words)}))
	case "reoffers":
		w.post(message.ToCall(l.call, &message.MediaOffer{Leg: l.id, Sdp: describe(words)}))
	case "speaks":
		w.relayed(l.call, relay.SpeechHeard{From: l.side, At: w.now})
	case "trespasses":
		w.relayed(l.call, relay.SpeechDropped{From: l.side})
	case "presses", "releases":
		w.relayed(l.call, relay.FloorMessage{From: l.side, Message: floor.Message{Type: floorMessages[verb], Priority: uint8(number(words, "priority", 0))}})
	default:
		w.t.Fatalf("nobody knows how %s %s", l.user, verb)
	}
}

// latestLeg prefers a leg that is still open.
func (w *world) latestLeg(name string) *leg {
	var latest *leg
	for _, l := range w.legs {
		if l.user == name && (l.open || latest == nil || !latest.open) {
			latest = l
		}
	}
	if latest == nil {
		w.t.Fatalf("%s has been in no call", name)
	}
	return latest
}

func flowOf(name, device string) message.FlowID {
	return message.FlowID(strings.TrimSuffix("node/"+name+"."+device, "."))
}

func (w *world) register(name, verb string, words []string) {
	device := cmp.Or(append(words, "")...)
	key, flow := message.ClientKey("key:"+device), flowOf(name, strings.Join(words, "."))
	request := &message.RegistrationRequest{ReplyTo: &message.ReplyTo{Flow: flow}}
	switch verb {
	case "loses":
		w.post(message.ToUser(idOf(name), &message.FlowLost{Flow: flow}))
		return
	case "logs":
		request.Remove = []message.ClientKey{key}
	default:
		request.Add = []*message.Client{{Key: key, Origin: &message.Origin{Flow: flow}, Reach: flow, Expires: message.At(w.now.Add(registrationLifetime))}}
	}
	w.post(message.ToUser(idOf(name), request))
}

var (
	modes = map[string]message.Mode{
		"auto": message.Mode_AUTOMATIC, "forced": message.Mode_FORCED_AUTOMATIC, "unstated": message.Mode_MODE_UNSTATED,
	}
	indicators = map[string]message.Indicator{"forwarded": message.Indicator_FORWARDING, "transferred": message.Indicator_TRANSFER}
)

func (w *world) place(name, callee string, words []string) {
	w.placed++
	l := &leg{
		id: message.LegID(fmt.Sprint("node/caller", w.placed)), call: message.CallID(fmt.Sprint("node/call", w.placed)),
		user: name, side: rtp.Caller, open: true,
	}
	w.legs = append(w.legs, l)
	request := &message.PrivateCallRequest{
		Call: l.call, Callee: idOf(callee), Mode: message.Mode_MANUAL, Sdp: describe(words),
		Caller: &message.Party{User: &message.Named{Id: idOf(name)}, Leg: l.id, Origin: &message.Origin{Flow: flowOf(name, "")}},
	}
	for _, word := range words {
		if mode, ok := modes[word]; ok {
			request.Mode = mode
		}
		request.Indicator = cmp.Or(indicators[word], request.GetIndicator())
	}
	w.post(message.ToUser(idOf(name), request))
}

// describe writes the SDP that these words ask for: floor, queueing, implicit,
// granted, priority=N, floor-ssrc=N, port=N, codec=N, key=N, clear, hold, aligned.
func describe(words []string) []byte {
	has := func(word string) bool { return slices.Contains(words, word) }
	ports := portsAt(uint16(number(words, "port", 4000)))
	d := sdp.Description{Speech: sdp.Speech{RTP: ports.RTP, RTCP: ports.RTCP, Profile: "RTP/SAVP", PayloadTypes: []uint8{uint8(number(words, "codec", 96))}}}
	if key := number(words, "key", 0); key != 0 {
		d.Speech.Attributes = []string{fmt.Sprint("key-mgmt:mikey ", key)}
	}
	d.Speech.Attributes = append(d.Speech.Attributes, "rtpmap:96 AMR-WB/16000")
	if has("aligned") {
		d.Speech.Attributes = append(d.Speech.Attributes, "fmtp:96 octet-align=1")
	}
	if has("clear") {
		d.Speech.Profile = "RTP/AVP"
	}
	if has("hold") {
		d.Speech.Direction = sdp.SendOnly
	}
	if has("floor") {
		d.Floor = &sdp.Floor{
			Address: ports.Floor, Queueing: has("queueing"), ImplicitRequest: has("implicit"), Granted: has("granted"),
			Priority: uint8(number(words, "priority", 0)), FloorSSRC: uint32(number(words, "floor-ssrc", 0)),
		}
	}
	return d.Offer(sdp.Origin{})
}

func number(words []string, name string, otherwise int) int {
	for _, word := range words {
		if text, ok := strings.CutPrefix(word, name+"="); ok {
			value, _ := strconv.Atoi(text)
			return value
		}
	}
	return otherwise
}
