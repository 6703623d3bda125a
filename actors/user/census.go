package user

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// takeCensus follows the nodes that the clients are at, and after a loss makes sure
// of all that other actors know.
func (u *User) takeCensus(census *message.Census) {
	u.census = census
	u.placeClients()
	if census.Disrupted() {
		u.reconcile(func(*participation) bool { return true })
	}
}

// placeClients lets another node reach a UDP client whose own is gone. A connection
// goes with its node, unless that was only cut off: then the flow says if it is lost.
func (u *User) placeClients() {
	clients := slices.Clone(u.clients)
	for i, client := range clients {
		node, reach, presumed := client.GetOrigin().GetFlow().Node(), client.GetReach(), false
		if reach.Portable() {
			reach = u.census.Reach(reach.At(node))
		} else {
			presumed = !u.census.Hosts(node) && client.GetLost() == client.GetPresumedLost()
		}
		if reach != client.GetReach() || presumed != client.GetPresumedLost() {
			clients[i] = proto.CloneOf(client)
			clients[i].Reach, clients[i].PresumedLost, clients[i].Lost = reach, presumed, presumed
		}
	}
	u.replaceClients(clients, message.Cause_NO_CAUSE)
	for _, p := range u.calls {
		for i, s := range p.seats {
			if client := find(u.clients, message.HasKey(s.client.GetKey())); client != nil {
				p.seats[i].client = client
			}
		}
	}
}

// reconcile reminds the flows, and asks the aliases and the calls that match.
func (u *User) reconcile(matches func(*participation) bool) {
	for _, client := range u.clients {
		u.authorise(client)
	}
	for _, p := range u.callsWhere(matches) {
		u.send(message.ToCall(p.call, &message.Enquiry{Call: p.call, User: u.id}))
	}
	for _, s := range u.aliases {
		s.version = 0 // The alias may have started afresh, from an earlier one.
	}
	u.reviewAliases()
}

// answerEnquiry passes a leg's on to its call, and tells a flow of a client that is not known to be there.
func (u *User) answerEnquiry(enquiry *message.Enquiry) {
	switch client := find(u.clients, message.HasKey(enquiry.GetClient())); {
	case enquiry.GetLeg() != "":
		u.send(message.ToCall(enquiry.GetCall(), enquiry))
	case client.GetOrigin().GetFlow() != enquiry.GetFlow(), client.GetLost() && !client.GetPresumedLost():
		removed := &message.ClientRemoved{User: u.id, Key: enquiry.GetClient(), Unreachable: client == nil || client.GetLost()}
		u.send(message.ToFlow(enquiry.GetFlow(), removed))
	}
}

// rejoin takes a call's word that the user is in it, on the given leg.
func (u *User) rejoin(m *message.CallEstablished) *participation {
	self, p := m.GetSelf(), u.calls[m.GetCall()]
	if p == nil {
		p = &participation{call: m.GetCall(), alias: self.GetAlias()}
		u.join(p)
	}
	client := find(u.clients, message.HasKey(self.GetClient()))
	switch {
	case client != nil:
	case len(p.seats) > 0: // It has come back under another key, and the call has yet to hear.
		client = p.seats[0].client
	default:
		client = &message.Client{Key: self.GetClient(), Origin: self.GetOrigin(), Lost: true}
	}
	p.seats, p.epoch = []seat{{self.GetLeg(), client}}, m.GetEpoch()
	if m.GetEpoch() > 0 && client.GetCsk() != nil { // The news of a new one may have died with the former owner.
		u.rekey(m.GetCall(), self.GetLeg(), client.GetCsk())
	}
	if m.GetStranded() && !client.GetLost() {
		u.send(message.ToLeg(self.GetLeg(), &message.ClientMoved{Reach: client.GetReach(), Key: client.GetKey()}))
	}
	return p
}
