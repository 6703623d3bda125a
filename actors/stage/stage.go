// Package stage hosts the user, alias, call and partner machines as their actors do, but on
// a virtual clock and with a store in memory. Its owner carries the messages, and
// so decides their order; it also stands in for the edge and the relay.
package stage

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/alias"
	"keyup/actors/call"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/relay"
	"keyup/actors/user"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/rtp"
)

// Owner is what the machines' effects go to. No method may call the stage.
type Owner interface {
	Post(message.Envelope)
	Command(message.CallID, relay.Command)
	// Keep is asked to store a record. The owner calls commit if it does, and in
	// either case has the actor sent a [message.Stored], once.
	Keep(actor cluster.Address, commit func())
}

// Directory is what is provisioned.
type Directory interface {
	user.Directory
	partner.Directory
}

// Stage holds the machines that are active. One goroutine at a time may use it.
type Stage struct {
	Now     time.Time
	Users   map[identity.ID]*user.User
	Aliases map[identity.ID]*alias.Alias
	Calls   map[message.CallID]*call.Call
	// Partners stand for their users, as on a node. Refused is told of their offences.
	Partners map[config.PartnerName]*partner.Partner
	Refused  func(partner.Refusal)
	// Ended, if not nil, is told of each call that ends.
	Ended func(call.Ended)
	// Acting is the machine whose effects the owner is being given.
	Acting cluster.Address

	// A machine starts from the latest census, and from these three, which are the store.
	Census     *message.Census
	States     map[identity.ID]*message.UserState
	Forwarding map[identity.ID]*message.ForwardingSettings
	Holders    map[identity.ID]*message.AliasState

	owner     Owner
	directory Directory
}

// New returns an empty stage.
func New(now time.Time, directory Directory, owner Owner) *Stage {
	return &Stage{
		Now: now, owner: owner, directory: directory,
		Users: map[identity.ID]*user.User{}, Aliases: map[identity.ID]*alias.Alias{}, Calls: map[message.CallID]*call.Call{},
		States: map[identity.ID]*message.UserState{}, Forwarding: map[identity.ID]*message.ForwardingSettings{},
		Holders: map[identity.ID]*message.AliasState{}, Partners: map[config.PartnerName]*partner.Partner{},
	}
}

// Deliver gives a message to a machine. It reports false for one that is to the edge.
func (s *Stage) Deliver(envelope message.Envelope) bool {
	switch id := envelope.To.ID; envelope.To.Kind {
	case message.UserKind:
		if system := s.directory.PartnerOf(identity.ID(id)); system != nil {
			s.stepPartner(system.Name, envelope.Message)
		} else {
			s.stepUser(identity.ID(id), envelope)
		}
	case message.PartnerKind:
		s.stepPartner(config.PartnerName(id), envelope.Message)
	case message.AliasKind:
		s.stepAlias(identity.ID(id), envelope)
	case message.CallKind:
		s.Perform(message.CallID(id), s.Call(message.CallID(id)).Step(s.Now, envelope.Message))
	default:
		return false
	}
	return true
}

// Relayed gives a call an event from its relay.
func (s *Stage) Relayed(id message.CallID, event relay.Event) {
	s.Perform(id, s.Call(id).Relayed(s.Now, event))
}

func (s *Stage) stepUser(id identity.ID, envelope message.Envelope) {
	if s.Users[id] == nil {
		s.StartUser(id, &message.UserLuggage{State: s.States[id], Supersedes: true})
	}
	u := s.Users[id]
	s.post(envelope.To, u.Step(s.Now, envelope.Message))
	if state, changed := u.TakeUnsaved(); changed {
		s.States[id] = state
	}
	if settings := u.TakeSettings(); settings != nil {
		s.owner.Keep(envelope.To, func() { s.Forwarding[id] = settings })
	}
	if u.Idle() {
		delete(s.Users, id)
	}
}

// StartUser replaces a user with one that has only this luggage, and its stored settings.
func (s *Stage) StartUser(id identity.ID, luggage *message.UserLuggage) {
	s.Users[id] = user.New(id, s.directory)
	for _, m := range []proto.Message{s.Census, s.Forwarding[id], luggage} {
		s.post(message.ToUser(id, nil).To, s.Users[id].Step(s.Now, m))
	}
}

func (s *Stage) stepAlias(id identity.ID, envelope message.Envelope) {
	if s.Aliases[id] == nil {
		s.Aliases[id] = alias.New(id, s.directory)
		if stored := s.Holders[id]; stored != nil {
			s.post(envelope.To, s.Aliases[id].Step(s.Now, stored))
		}
	}
	a := s.Aliases[id]
	s.post(envelope.To, a.Step(s.Now, envelope.Message))
	if state := a.TakeState(); state != nil {
		s.owner.Keep(envelope.To, func() { s.Holders[id] = state })
	}
	if a.Idle() {
		delete(s.Aliases, id)
	}
}

func (s *Stage) stepPartner(name config.PartnerName, m proto.Message) {
	if s.Partners[name] == nil {
		s.Partners[name] = partner.New(name, s.directory)
	}
	envelopes, refusals := s.Partners[name].Step(s.Now, m)
	for _, refusal := range refusals {
		s.Refused(refusal)
	}
	if s.post(message.ToPartner(name, nil).To, envelopes); s.Partners[name].Idle() {
		delete(s.Partners, name)
	}
}

func (s *Stage) post(from cluster.Address, envelopes []message.Envelope) {
	s.Acting = from
	for _, envelope := range envelopes {
		s.owner.Post(envelope)
	}
}

// Call returns a call, which it activates if need be.
func (s *Stage) Call(id message.CallID) *call.Call {
	if s.Calls[id] == nil {
		var drawn uint32
		s.Calls[id] = call.New(id, s.directory, func() uint32 { drawn++; return drawn })
	}
	return s.Calls[id]
}

// Perform carries out the effects of a call's step.
func (s *Stage) Perform(id message.CallID, effects []call.Effect) {
	s.Acting = message.ToCall(id, nil).To
	for _, effect := range effects {
		switch effect := effect.(type) {
		case call.Send:
			s.owner.Post(effect.Envelope)
		case call.Command:
			s.owner.Command(id, effect.Command)
		case call.Ended:
			if s.Ended != nil {
				s.Ended(effect)
			}
		}
	}
	if s.Calls[id].Over() {
		delete(s.Calls, id)
	}
}

// Deadline returns when [Stage.Tick] must next be called, or the zero time.
func (s *Stage) Deadline() (next time.Time) {
	for _, c := range s.Calls {
		next = host.Earliest(next, c.Deadline())
	}
	for _, u := range s.Users {
		next = host.Earliest(next, u.Deadline())
	}
	for _, a := range s.Aliases {
		next = host.Earliest(next, a.Deadline())
	}
	for _, p := range s.Partners {
		next = host.Earliest(next, p.Deadline())
	}
	return next
}

// Tick wakes the machines whose deadline has come.
func (s *Stage) Tick() {
	for _, id := range slices.Sorted(maps.Keys(s.Calls)) {
		if host.Due(s.Now, s.Calls[id].Deadline()) {
			s.Perform(id, s.Calls[id].Tick(s.Now))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(s.Users)) {
		if host.Due(s.Now, s.Users[id].Deadline()) {
			s.Deliver(message.ToUser(id, nil))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(s.Aliases)) {
		if host.Due(s.Now, s.Aliases[id].Deadline()) {
			s.Deliver(message.ToAlias(id, nil))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Partners)) {
		if host.Due(s.Now, s.Partners[name].Deadline()) {
			s.stepPartner(name, nil)
		}
	}
}

// PortsAt returns one party's three ports on loopback.
func PortsAt(first uint16) rtp.Ports {
	at := func(port uint16) netip.AddrPort { return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port) }
	return rtp.Ports{RTP: at(first), RTCP: at(first + 1), Floor: at(first + 2)}
}
