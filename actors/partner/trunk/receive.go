package trunk

import (
	"strings"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
)

// endOf names our end by its trunk, and by its call, which knows the trunk's successors.
func endOf(call message.CallID, trunk message.LegID) wire.End {
	return wire.End(string(call) + " " + string(trunk))
}

func readEnd(end wire.End) (message.CallID, message.LegID) {
	call, trunk, _ := strings.Cut(string(end), " ")
	return message.CallID(call), message.LegID(trunk)
}

func (t *Trunk) receive(frame *wire.Frame) {
	switch {
	case t.phase == closed:
		t.receiveWhileClosed(frame)
	case t.phase == forwarded:
		if frame.GetRelease() != nil {
			t.reply(frame, released())
		}
	case t.phase == releasing:
		t.receiveWhileReleasing(frame)
	case frame.GetAnswer() != nil:
		t.offerAnswered(frame)
	case frame.GetTransferResponse() != nil:
		if t.transferring.isAnsweredBy(frame) {
			t.transferAnswered(frame.GetTransferResponse().GetRefusal() == message.Cause_NO_CAUSE)
		}
	case t.isFromPeer(frame):
		t.receiveFromPeer(frame)
	case frame.GetReleased() == nil && frame.GetNumber() == 0:
		// A request that was repeated to another gateway has begun a second call there.
		t.reply(frame, released())
	}
}

// isFromPeer follows the partner's end to a node that has taken its call over. What
// the former node still sends has a lower number, and is not heeded.
func (t *Trunk) isFromPeer(frame *wire.Frame) bool {
	if number := frame.GetNumber(); frame.GetReleased() == nil && (t.peer == "" || number > t.theirSequence) {
		t.peer, t.theirSequence = frame.GetFrom(), number
	}
	return frame.GetFrom() == t.peer
}

func (t *Trunk) receiveFromPeer(frame *wire.Frame) {
	switch flow := frame.GetFlow().(type) {
	case *wire.Frame_Request, *wire.Frame_Enquiry:
		t.tellStatus(frame.GetEnquiry().GetEstablished())
	case *wire.Frame_Progress:
		t.progress(flow.Progress)
	case *wire.Frame_Response:
		t.answered(flow.Response)
	case *wire.Frame_Offer:
		t.partnerOffers(frame)
	case *wire.Frame_Transfer:
		t.partnerTransfers(frame)
	case *wire.Frame_Release:
		t.reply(frame, released())
		t.releasedByPartner(flow.Release)
	case *wire.Frame_Released:
		t.lostByPartner()
	}
}

func (t *Trunk) receiveWhileReleasing(frame *wire.Frame) {
	switch {
	case frame.GetReleased() != nil && (t.peer == "" || frame.GetFrom() == t.peer):
		t.close()
	case frame.GetRelease() != nil:
		t.reply(frame, released())
	case frame.GetTransfer() != nil && frame.GetNumber() == t.theirTransfer.GetNumber() && t.transferResponse != nil:
		t.transmit(t.transferResponse, 0)
	case frame.GetTransfer() != nil:
		t.reply(frame, transferResponse(message.Cause_MAY_NOT_TRANSFER))
	case frame.GetAnswer() == nil && frame.GetTransferResponse() == nil:
		if former := t.peer; t.isFromPeer(frame) && t.peer != former { // The release has gone astray so far.
			t.transmit(t.asking.frame, 0)
		}
	}
}

// receiveWhileClosed begins a call, or else asks the call whether it has another trunk by now.
func (t *Trunk) receiveWhileClosed(frame *wire.Frame) {
	call, _ := readEnd(frame.GetTo())
	switch {
	case frame.GetReleased() != nil:
	case frame.GetRequest() != nil:
		if !t.standsIn { // Otherwise it will be repeated to a node that lives.
			t.originate(frame)
		}
	case call == "":
		t.disown(frame)
	default:
		text, _ := proto.Marshal(frame) // What has been read can be written.
		t.send(message.ToCall(call, &message.Detour{Leg: t.id, Frame: text}))
	}
}

func (t *Trunk) receiveDetour(m *message.Detour) {
	switch frame := new(wire.Frame); {
	case proto.Unmarshal(m.GetFrame(), frame) != nil:
	case m.GetLost():
		t.disown(frame)
	default:
		t.receive(frame)
	}
}

// disown answers a frame about a call that this system does not have.
func (t *Trunk) disown(frame *wire.Frame) {
	switch {
	case frame.GetTransfer() != nil:
		t.refuse(partner.NotInCall, "a transfer request for a call that there is not")
		t.reply(frame, transferResponse(message.Cause_MAY_NOT_TRANSFER))
	case frame.GetRelease().GetForwarding() != nil:
		t.refuse(partner.NotInCall, "a forwarding request for a call that there is not")
	}
	t.reply(frame, released())
}

func released() *wire.Frame {
	return &wire.Frame{Flow: &wire.Frame_Released{Released: &wire.Released{}}}
}
