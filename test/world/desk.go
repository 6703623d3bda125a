package world

import (
	"time"

	"keyup/actors/message"
)

// order takes what the API asks of a user. The answers are shown as those to a client called desk.
//
//	sets USER [to=TARGET] [on=REASON,...] [off=REASON,...] [after=SECONDS]
//	clears USER
//	activates ALIAS for USER [take-over] | deactivates ALIAS for USER
//	removes USER
func (w *world) order(line words) {
	verb, subject, replyTo := line[0], idOf(line[1]), &message.ReplyTo{Flow: client("desk").flow()}
	switch verb {
	case "sets", "clears":
		change := settingsOf(line)
		change.After = time.Duration(line.number("after", 0)) * time.Second
		order := &message.ForwardingOrder{Expected: w.Forwarding[subject], Clears: verb == "clears", SetsAfter: line.value("after") != ""}
		w.Post(message.ToUser(subject, &message.ForwardingSettingsRequest{ReplyTo: replyTo, Owner: subject, Change: change, Order: order}))
	case "activates", "deactivates":
		publication := &message.AliasPublication{ReplyTo: replyTo, Only: subject, TakeOver: line.has("take-over")}
		if verb == "activates" {
			publication.Aliases = idsOf(line[1])
		}
		w.Post(message.ToUser(idOf(line.after("for")), publication))
	case "removes":
		w.directory.remove(subject)
		w.Post(message.ToUser(subject, &message.Review{}))
	default:
		w.t.Fatalf("the desk cannot do %q", verb)
	}
}
