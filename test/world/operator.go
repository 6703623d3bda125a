package world

import (
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// operate takes what the API asks of a client's latest call, or of a partner's:
//
//	releases CLIENT
//	transfers USER to TARGET [in=CLIENT]
func (w *world) operate(line words) {
	w.requests++
	replyTo := &message.ReplyTo{Desk: "node/desk", Request: message.RequestID(w.requests)}
	in := client(line[1])
	if named := line.value("in"); named != "" {
		in = client(named)
	}
	var m proto.Message = &message.OperatorRelease{ReplyTo: replyTo}
	if line[0] == "transfers" {
		m = &message.OperatorTransfer{ReplyTo: replyTo, Party: client(line[1]).id(), Target: idOf(line.after("to"))}
	}
	w.Post(message.ToCall(w.latestLeg(in, "").call, m))
}

func (w *world) atDesk(m proto.Message) {
	switch m := m.(type) {
	case *message.SteeringAnswer:
		w.say("server -> operator  %s", spell(m.GetRefusal()))
	case *message.TransferResponse:
		w.say("server -> operator  Transfer Response  %s", outcome(m.GetRefusal(), "success"))
	case *message.TransferOutcome:
		w.say("server -> operator  Transfer Outcome  %s", either(m.GetSuccess(), "success", "fail"))
	default:
		w.t.Fatalf("the API is sent a %T", m)
	}
}
