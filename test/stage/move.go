package stage

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// overTheWire returns a message as another node would read it.
func overTheWire[M proto.Message](m M) (M, error) {
	read := m.ProtoReflect().New().Interface().(M)
	encoded, err := proto.Marshal(m)
	if err == nil {
		err = proto.Unmarshal(encoded, read)
	}
	return read, err
}

// MoveUsers replaces each user that is ready with a new one, which has only its luggage and the stored settings.
func (s *Stage) MoveUsers() error {
	for _, id := range slices.Sorted(maps.Keys(s.Users)) {
		luggage, ready := s.Users[id].Pack()
		if !ready {
			continue
		}
		luggage, err := overTheWire(luggage)
		if err != nil {
			return err
		}
		luggage.Supersedes = true
		s.StartUser(id, luggage)
		s.Deliver(message.ToUser(id, nil))
	}
	return nil
}

// MovePartners replaces each partner with a new one, which has only its luggage, and what the calls tell it after a census.
func (s *Stage) MovePartners(census *message.Census) error {
	for _, name := range slices.Sorted(maps.Keys(s.Partners)) {
		luggage, err := overTheWire(s.Partners[name].Pack())
		if err != nil {
			return err
		}
		delete(s.Partners, name)
		s.Deliver(message.ToPartner(name, luggage))
	}
	s.Recount(census)
	return nil
}

// TakeOver replaces a call with an heir that has only what the call stores.
func (s *Stage) TakeOver(id message.CallID, epoch uint32, census *message.Census) error {
	state, err := overTheWire(s.Call(id).State())
	if err != nil {
		return err
	}
	delete(s.Calls, id)
	effects, err := s.Call(id).Resume(s.Now, state, epoch, census)
	s.Perform(id, effects)
	return err
}

// Recount gives a census to every call and user.
func (s *Stage) Recount(census *message.Census) {
	s.Census = census
	for _, id := range slices.Sorted(maps.Keys(s.Calls)) {
		s.Deliver(message.ToCall(id, census))
	}
	for _, id := range slices.Sorted(maps.Keys(s.Users)) {
		s.Deliver(message.ToUser(id, census))
	}
}
