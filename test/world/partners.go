package world

import (
	"cmp"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config"
)

var (
	partners = []string{"fire", "rail"}
	// abroad has the domains of users and aliases that are not this system's. Hal's is no partner's.
	abroad = map[string]string{"erin": "fire.example", "frank": "fire.example", "chief": "fire.example", "gus": "rail.example", "hal": "elsewhere.example"}
)

func (c client) isPartner() bool { return slices.Contains(partners, string(c)) }

// actAsPartner takes what a partner's server says. The rest is in [world.actInCall].
//
//	calls TARGET from=USER ...                      see [world.place]
//	resolves to HOLDER
//	forwards CALLER to TARGET by=USER [reason=REASON] [alias=ALIAS]
//	transfers USER to TARGET by=USER
//	reports taken|success|failure of forwarding|transfer user=USER by=USER
func (w *world) actAsPartner(c client, line words) {
	verb, rest := line[0], line[1:]
	w.requests++
	replyTo, by := &message.ReplyTo{Flow: c.flow(), Request: message.RequestID(w.requests)}, idOf(rest.value("by"))
	var m proto.Message
	switch verb {
	case "calls":
		m = w.place(c, rest[0], rest[1:])
	case "resolves":
		l := w.latestLeg(c, "")
		m = &message.AliasResolution{Call: l.call, Alias: l.user, Holder: idOf(rest.after("to"))}
	case "forwards":
		reason := message.ForwardingReason(message.ForwardingReason_value[strings.ToUpper(cmp.Or(rest.value("reason"), "immediate"))])
		request := &message.PartnerForwarding{
			ReplyTo: replyTo, Caller: idOf(rest[0]), Target: &message.Named{Id: idOf(rest.after("to"))},
			Hop: &message.Hop{By: &message.Named{Id: by, Name: displayName(by.User())}, Reason: reason},
		}
		if alias := rest.value("alias"); alias != "" {
			request.TargetAlias = &message.Named{Id: idOf(alias), Name: displayName(alias)}
		}
		m = request
	case "transfers":
		m = &message.TransferRequest{ReplyTo: replyTo, By: by, Transferee: idOf(rest[0]), Target: idOf(rest.after("to"))}
	case "reports":
		indicator := message.Indicator(message.Indicator_value[strings.ToUpper(rest.after("of"))])
		m = &message.ReferralOutcome{Indicator: indicator, User: idOf(rest.value("user")), By: by, Success: rest.has("success"), Taken: rest.has("taken")}
	default:
		w.actInCall(w.latestLeg(c, line.value("with")), line)
		return
	}
	w.Post(message.ToPartner(config.PartnerName(c), m))
}
