package link

import (
	"fmt"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

// The names by which remoting knows what may be sent, and what asks for an actor.
const (
	frameType   = "keyup.partner.v1.Frame"
	spawnType   = "remote.ActorPidRequest"
	activatorID = "activator"
)

// screenedStream shows Proto.Actor nothing but sound frames for the gateway.
type screenedStream struct {
	grpc.ServerStream
	*screen
}

// RecvMsg answers greetings itself, because Proto.Actor would consult its block list with no lock.
func (s *screenedStream) RecvMsg(into any) error {
	for {
		if s.flooded {
			s.flooded = false
			pause(s.links.life, stack.FloodPause)
		}
		msg, err := s.next()
		if err != nil {
			return err
		}
		switch {
		case len(msg.GetMessageBatch().GetEnvelopes()) > 0:
			if clean := s.batch(msg.GetMessageBatch()); len(clean.Envelopes) > 0 {
				into.(*remote.RemoteMessage).MessageType = &remote.RemoteMessage_MessageBatch{MessageBatch: clean}
				return nil
			}
		case !s.afford(1):
		case msg.GetConnectRequest() != nil:
			if err := cluster.Welcome(s.ServerStream, versionsSpoken); err != nil {
				return err
			}
		default:
			s.refuse(partner.Malformed, "neither frames nor a greeting")
		}
	}
}

// next reads a message, or returns the error that ends the stream.
func (s *screenedStream) next() (*remote.RemoteMessage, error) {
	msg := new(remote.RemoteMessage)
	err := s.ServerStream.RecvMsg(msg)
	batch := msg.GetMessageBatch()
	switch {
	case status.Code(err) == codes.ResourceExhausted:
		s.refuse(partner.Oversized, fmt.Sprintf("a batch of more than %d octets", MaxBatchSize))
	case status.Code(err) == codes.Internal:
		s.refuse(partner.Malformed, "a batch that cannot be decoded")
	case err != nil:
		return nil, err
	case s.terms.revoked.Load():
		s.refuse(partner.CutOff, "a message on a Keyup link")
		return nil, errCutOff
	case max(len(batch.GetEnvelopes()), len(batch.GetTargets()), len(batch.GetSenders()), len(batch.GetTypeNames())) > MaxBatchFrames:
		s.refuse(partner.Oversized, fmt.Sprintf("a batch of more than %d frames", MaxBatchFrames))
		err = status.Error(codes.ResourceExhausted, "too many frames in a batch")
	default:
		s.terms.noteHeard()
		s.links.wakeGateways(s.terms.name)
		return msg, nil
	}
	pause(s.links.life, stack.FloodPause) // Only maxStreams are served at once, so few can follow it.
	return nil, err
}

// screen judges what comes on one stream. It belongs to the goroutine that reads it.
type screen struct {
	links   *Links
	terms   *terms
	gateway *actor.PID
	flooded bool // The partner has passed its rate of messages.
}

func (s *screen) refuse(offence partner.Offence, detail string) {
	s.links.Refuse(s.terms.name, offence, detail)
}

// afford reports whether the partner may send one more message. If not, all that are left count as dropped.
func (s *screen) afford(left int) bool {
	if s.terms.allowance.Load().messages.Allow() {
		return true
	}
	s.flooded = true
	s.links.refusals.add(Refusal{s.terms.name, partner.OverRate}, left, "a flood of messages")
	return false
}

// batch returns one that is made afresh, so that no address, sender or header of the peer's is in it.
func (s *screen) batch(in *remote.MessageBatch) *remote.MessageBatch {
	clean := &remote.MessageBatch{TypeNames: []string{frameType}, Targets: []*actor.PID{s.gateway}}
	header := &remote.MessageHeader{HeaderData: map[string]string{speakerHeader: string(s.terms.name)}}
	for i, envelope := range in.GetEnvelopes() {
		if !s.afford(len(in.GetEnvelopes()) - i) {
			break
		}
		switch frame, offence, detail := open(in, envelope); {
		case offence != "":
			s.refuse(offence, detail)
		case frame.IsNewWork() && !s.withinRate(frame):
			s.refuse(partner.OverRate, "more new requests than max_rate")
			s.links.Send(s.terms.name, refusalOf(frame, message.Cause_PARTNER_LIMIT), 0)
		case frame.GetRequest() != nil && s.nodeIsFull(frame.GetRequest()):
			s.links.Send(s.terms.name, refusalOf(frame, message.Cause_NO_RESOURCES), 0)
		default:
			clean.Envelopes = append(clean.Envelopes, &remote.MessageEnvelope{MessageData: envelope.GetMessageData(), MessageHeader: header})
		}
	}
	return clean
}

func (s *screen) nodeIsFull(call *wire.PrivateCallRequest) bool {
	hasRoom := s.links.handlers.HasRoom
	return hasRoom != nil && !hasRoom(call.GetEmergency())
}

func (s *screen) withinRate(work *wire.Frame) bool {
	rank := stack.Ordinary
	if work.GetTransfer() != nil {
		rank = stack.Support
	} else if work.GetRequest().GetEmergency() {
		rank = stack.Emergency
	}
	allowed, _ := s.terms.allowance.Load().allowsWork(rank)
	return allowed
}

// open returns the frame in an envelope, or what is wrong with it.
func open(batch *remote.MessageBatch, envelope *remote.MessageEnvelope) (frame *wire.Frame, offence partner.Offence, detail string) {
	within := func(index int32, length int) bool { return index >= 0 && int(index) < length }
	if !within(envelope.GetTarget(), len(batch.GetTargets())) || !within(envelope.GetTypeId(), len(batch.GetTypeNames())) ||
		!within(envelope.GetSender(), len(batch.GetSenders())+1) {
		return nil, partner.Malformed, "an index that is out of range"
	}
	target, kind, data := batch.GetTargets()[envelope.GetTarget()].GetId(), batch.GetTypeNames()[envelope.GetTypeId()], envelope.GetMessageData()
	frame = new(wire.Frame)
	switch {
	case target == activatorID || kind == spawnType:
		return nil, partner.Spawn, "a request to spawn an actor"
	case target != GatewayID:
		return nil, partner.OtherActor, fmt.Sprintf("a message for %.60q", target)
	case kind != frameType:
		return nil, partner.Malformed, fmt.Sprintf("a message of type %.60q", kind)
	case len(data) > MaxFrameSize:
		return nil, partner.Oversized, fmt.Sprintf("a frame of %d octets", len(data))
	case envelope.GetSerializerId() != 0 || proto.Unmarshal(data, frame) != nil:
		return nil, partner.Malformed, "a frame that cannot be decoded"
	case frame.GetVersion() != wire.Version:
		return nil, partner.UnknownVersion, fmt.Sprintf("a frame of version %d", frame.GetVersion())
	}
	return frame, "", ""
}

// refusalOf answers new work that is past a limit, so that its sender need not wait.
func refusalOf(work *wire.Frame, cause message.Cause) *wire.Frame {
	answer := &wire.Frame{Version: wire.Version, To: work.From, From: work.To, Number: work.Number}
	if work.GetTransfer() != nil {
		answer.Flow = &wire.Frame_TransferResponse{TransferResponse: &wire.TransferResponse{Refusal: cause}}
	} else {
		answer.Flow = &wire.Frame_Release{Release: &wire.Release{Cause: cause}}
	}
	return answer
}
