package world

import (
	"bytes"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"

	"keyup/actors/message"
)

// cskOf returns the key that "csk=N" stands for, or nil.
func cskOf(line words) *message.ClientServerKey {
	n := line.number("csk", 0)
	if n == 0 {
		return nil
	}
	octets := bytes.Repeat([]byte{byte(n)}, 16)
	return &message.ClientServerKey{Id: 0x20000000 + uint32(n), Key: octets, Rand: octets}
}

// checkKeys fails the scenario if a party's CSK is sent to any but its call.
func (w *world) checkKeys(envelope message.Envelope) {
	if envelope.To.Kind == message.CallKind {
		return
	}
	eachPart(envelope.Message, func(part proto.Message) {
		if party, ok := part.(*message.Party); ok && party.GetCsk() != nil {
			w.t.Errorf("the CSK of %s goes to %v in a %T", party.GetUser().GetId(), envelope.To, envelope.Message)
		}
	})
}

func eachPart(m proto.Message, visit func(proto.Message)) {
	_ = protorange.Range(m.ProtoReflect(), func(path protopath.Values) error { // Only the function could fail it.
		if part, ok := path.Index(-1).Value.Interface().(protoreflect.Message); ok {
			visit(part.Interface())
		}
		return nil
	})
}
