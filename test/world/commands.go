package world

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config"
)

const registrationLifetime = time.Hour

// command takes one of these, or a line that starts with a client, as in [world.act],
// or with a partner, as in [world.actAsPartner]:
//
//	given bob may_call: [alice]    provisioning keys of a user, an alias, a partner or "service"
//	wait 10s
//	then                           between commands joined by " & ": one message is delivered first
//	restart [without USER]         users and aliases start again from what was stored
//	relay has no ports | relay moves the callee
//	store fails | store stalls | store works
//	cluster ...                    see [world.upset]
//	desk ...                       see [world.order]
//	operator ...                   see [world.operate]
func (w *world) command(line string) {
	first, rest, _ := strings.Cut(line, " ")
	switch first {
	case "given":
		w.give(rest)
	case "wait":
		duration, err := time.ParseDuration(rest)
		if err != nil {
			w.t.Fatal(err)
		}
		w.wait(duration)
	case "then":
		w.deliverOne()
	case "restart":
		clear(w.trusted)
		w.LoseUserState(idOf(strings.TrimPrefix(rest, "without ")))
		w.Restart()
	case "desk":
		w.order(strings.Fields(rest))
	case "operator":
		w.operate(strings.Fields(rest))
	case "cluster":
		w.upset(rest)
	case "relay":
		w.relayFault = rest
	case "store":
		stalled := w.stalled
		w.storeFault, w.stalled = rest, nil
		for _, finish := range stalled {
			finish()
		}
	default:
		if c := client(first); c.isPartner() {
			w.actAsPartner(c, strings.Fields(rest))
		} else {
			w.act(c, strings.Fields(rest))
		}
	}
}

func (w *world) give(line string) {
	owner, keys, _ := strings.Cut(line, " ")
	w.directory.give(owner, keys)
	if slices.Contains(aliases, owner) {
		w.Post(message.ToAlias(idOf(owner), &message.Review{}))
	}
	if client(owner).isPartner() {
		w.Post(message.ToPartner(config.PartnerName(owner), &message.Review{}))
	}
	for _, name := range cast {
		if owner == name || owner == "service" {
			w.Post(message.ToUser(idOf(name), &message.Review{}))
		}
	}
}

// act takes what a client, such as bob or bob.tablet, does outside a call. The rest is in [world.actInCall].
//
//	registers [DEVICE [moved]] [csk=N] | logs off [DEVICE] | loses [DEVICE]
//	publishes auto|manual|off [if=TAG]
//	calls ...                                       see [world.place]
//	forwards [CALLER] [to TARGET] [name=TEXT]
//	transfers USER to TARGET [alias] [replacing]
//	reports success|failure of forwarding|transfer [by=USER] [to=TARGET]
//	sets [for=USER] [to=TARGET] [name=TEXT] [on=REASON,...] [off=REASON,...]
//	sends KIND to USER [call=USER]                  KIND is a NoticeKind, such as call_back_request
//	subscribes [for=SECONDS] | renews [for=SECONDS] | wants ALIAS,...|nothing [take-over] | moves to LATITUDE,LONGITUDE
func (w *world) act(c client, line words) {
	verb, rest := line[0], line[1:]
	w.requests++
	replyTo := &message.ReplyTo{Flow: c.flow(), Request: message.RequestID(w.requests)}
	var m proto.Message
	switch verb {
	case "registers", "logs", "loses":
		m = w.register(c, verb, slices.DeleteFunc(rest, func(word string) bool { return word == "off" }))
	case "publishes":
		m = &message.ClientSettings{
			ReplyTo: replyTo, Origin: c.origin(), AnswerMode: modes[rest[0]], LogOff: rest.has("off"),
			IfTag: message.EntityTag(rest.value("if")), NewTag: message.EntityTag(rest[0]),
		}
	case "calls":
		m = w.place(c, rest[0], rest[1:])
	case "forwards":
		request := &message.ManualForwarding{ReplyTo: replyTo, By: c.id(), Target: &message.Named{Id: idOf(rest.after("to")), Name: rest.value("name")}}
		if len(rest) > 0 && rest[0] != "to" {
			request.Caller = idOf(rest[0])
		}
		m = request
	case "transfers":
		w.transfers[c]++
		replyTo.Request = w.transfers[c]
		request := &message.TransferRequest{ReplyTo: replyTo, Origin: c.origin(), By: c.id(), Transferee: idOf(rest[0]), Target: idOf(rest.after("to"))}
		if request.ToAlias = rest.has("alias"); rest.has("replacing") {
			request.Replaces = w.latestLeg(c, "").peerDialog
		}
		m = request
	case "reports":
		indicator := message.Indicator(message.Indicator_value[strings.ToUpper(rest.after("of"))])
		m = &message.ReferralOutcome{Success: rest.has("success"), Indicator: indicator, By: idOf(rest.value("by")), Target: idOf(rest.value("to"))}
	case "sets":
		m = &message.ForwardingSettingsRequest{
			ReplyTo: replyTo, Origin: c.origin(), By: c.id(), Owner: idOf(rest.value("for")), Change: settingsOf(rest), Asked: askedAt(rest),
		}
	case "sends":
		kind := message.NoticeKind(message.NoticeKind_value[strings.ToUpper(rest[0])])
		m = &message.Notice{ReplyTo: replyTo, Kind: kind, From: c.id(), To: idOf(rest.after("to")), Called: idOf(rest.value("call")), Success: rest.has("success")}
	case "subscribes", "renews":
		lifetime := time.Duration(rest.number("for", 1e6)) * time.Second
		subscription := &message.Subscription{Id: message.SubscriptionID(c), Expires: message.At(w.Now.Add(lifetime))}
		if verb == "subscribes" {
			subscription.Dialog = []byte(c)
		}
		m = &message.SubscriptionRequest{ReplyTo: replyTo, Origin: c.origin(), Subscription: subscription}
	case "wants":
		m = &message.AliasPublication{ReplyTo: replyTo, Id: "published", Aliases: idsOf(rest[0]), TakeOver: rest.has("take-over"), Asked: askedAt(rest)}
	case "moves":
		m = &message.Location{Position: positionOf(rest.after("to"))}
	default:
		w.actInCall(w.latestLeg(c, line.value("with")), line)
		return
	}
	w.Post(message.ToUser(c.id(), m))
}

// askedAt lets a scenario say in what order requests were made, if not in that of their arrival.
func askedAt(request words) message.Instant { return message.Instant(request.number("asked", 0)) }

func (w *world) register(user client, verb string, device words) proto.Message {
	asked, csk := askedAt(device), cskOf(device)
	device = slices.DeleteFunc(slices.Clone(device), func(word string) bool { return strings.Contains(word, "=") })
	c := client(strings.Join(append(words{string(user)}, device...), "."))
	key := message.ClientKey("key:" + cmp.Or(device...))
	request := &message.RegistrationRequest{ReplyTo: &message.ReplyTo{Flow: c.flow()}}
	switch verb {
	case "loses":
		return &message.FlowLost{Flow: c.flow()}
	case "logs":
		request.Remove = []message.ClientKey{key}
	default:
		request.Add = []*message.Client{{
			Key: key, Origin: c.origin(), Reach: c.flow(), Plain: c.plain(), Registered: asked, Csk: csk, Expires: message.At(w.Now.Add(registrationLifetime)),
		}}
	}
	return request
}

func settingsOf(line words) *message.ForwardingSettings {
	reasons := func(list string) (reasons []message.ForwardingReason) {
		for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
			reasons = append(reasons, message.ForwardingReason(message.ForwardingReason_value[strings.ToUpper(name)]))
		}
		return reasons
	}
	return &message.ForwardingSettings{
		Target: &message.Named{Id: idOf(line.value("to")), Name: line.value("name")}, On: reasons(line.value("on")), Off: reasons(line.value("off")),
	}
}
