package demo

import (
	"fmt"

	"keyup/actors/message"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/stack"
	"keyup/media/floor"
)

// TapFrame must see the frames of the partner's node. It is safe for concurrent use.
func (d *Demo) TapFrame(direction stack.Direction, frame *wire.Frame) {
	label, meaning := explainFrame(frame)
	d.ladder.atPartner(direction == stack.Sent, linkLine, label, meaning)
}

// TapHop must see the floor messages between that node and the other system. It is safe for concurrent use.
func (d *Demo) TapHop(sent bool, m floor.Message) {
	d.ladder.atPartner(sent, floorLine, m.Type.String(), "under the link's floor key")
}

// explainFrame is [explainFloor] for a frame of the Keyup link.
func explainFrame(frame *wire.Frame) (label, meaning string) {
	switch flow := frame.GetFlow().(type) {
	case *wire.Frame_Request:
		return "Call Request", explainRequest(flow.Request)
	case *wire.Frame_Progress:
		if flow.Progress.GetRinging() {
			return "Progress", "it rings"
		}
		return "Progress", "the call is in hand"
	case *wire.Frame_Enquiry:
		return "Enquiry", "is the call still there?"
	case *wire.Frame_Response:
		return "Call Response", flow.Response.GetCallee().User() + " has answered"
	case *wire.Frame_Release:
		if f := flow.Release.GetForwarding(); f != nil {
			return "Release", fmt.Sprintf("forwarding request: %s sends the call to %s", f.GetHop().GetBy().GetId().User(), f.GetTarget().GetId().User())
		}
		return "Release", "the call is over"
	case *wire.Frame_Released:
		return "Released", ""
	case *wire.Frame_Outcome:
		m, outcome := flow.Outcome, "fail"
		if m.GetSuccess() {
			outcome = "success"
		}
		return "Outcome", fmt.Sprintf("forwarding response: %s's call to %s: %s", m.GetUser().User(), m.GetTarget().User(), outcome)
	}
	return "Frame", ""
}

func explainRequest(m *wire.PrivateCallRequest) string {
	words := fmt.Sprintf("%s calls %s", m.GetCaller().GetId().User(), m.GetCallee().User())
	if history := m.GetHistory(); m.GetIndicator() == message.Indicator_FORWARDING && len(history) > 0 {
		words += ", as forwarded by " + history[len(history)-1].GetBy().GetId().User()
	}
	return words
}
