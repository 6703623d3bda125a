package user

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
)

// Pack returns all that the user knows, for its actor on another node. It is not
// ready while a change waits for the store.
func (u *User) Pack() (luggage *message.UserLuggage, ready bool) {
	if len(u.settings.waiting)+len(u.publications.waiting) > 0 {
		return nil, false
	}
	luggage = &message.UserLuggage{State: u.state()}
	for _, p := range u.callsWhere(func(*participation) bool { return true }) {
		luggage.Calls = append(luggage.Calls, u.packCall(p))
	}
	for _, r := range u.reports {
		luggage.Reports = append(luggage.Reports, &message.UserLuggage_Report{Referral: r.referral, At: r.at, Placed: r.placed, Called: r.called})
	}
	for _, d := range u.recent {
		request := &message.ReplyTo{Flow: d.flow, Leg: d.leg, Request: d.request}
		luggage.Recent = append(luggage.Recent, &message.UserLuggage_Deed{Call: d.call, Referral: d.referral, Request: request})
	}
	for _, q := range u.questions {
		luggage.Questions = append(luggage.Questions, &message.UserLuggage_Question{From: q.from, Response: q.response, AskedOn: q.askedOn})
	}
	if u.position != nil {
		luggage.Position = &message.Position{Latitude: u.position.Latitude, Longitude: u.position.Longitude}
	}
	return luggage, true
}

func (u *User) packCall(p *participation) *message.UserLuggage_Participation {
	packed := &message.UserLuggage_Participation{
		Call: p.call, Epoch: p.epoch, Alias: p.alias, Peer: p.peer, Dialog: p.dialog,
		Established: p.established, Emergency: p.emergency, Forwardable: p.forwardable, PlaceOf: p.place.of, PlaceCause: p.place.cause,
	}
	for _, s := range p.seats {
		packed.Seats = append(packed.Seats, &message.UserLuggage_Seat{Leg: s.leg, Client: s.client})
	}
	if i := slices.IndexFunc(u.replaced, func(r replacedCall) bool { return r.call == p.call }); i >= 0 {
		packed.ReplacedUntil = message.At(u.replaced[i].expiry)
	}
	return packed
}

// unpack takes in what the user has learnt on another node.
func (u *User) unpack(luggage *message.UserLuggage) {
	for _, packed := range luggage.GetCalls() {
		u.unpackCall(packed)
	}
	for _, r := range luggage.GetReports() {
		if !slices.ContainsFunc(u.reports, func(known *report) bool { return known.at == r.GetAt() }) {
			u.reports = append(u.reports, &report{referral: r.GetReferral(), at: r.GetAt(), placed: r.GetPlaced(), called: r.GetCalled()})
		}
	}
	for _, d := range luggage.GetRecent() {
		request := d.GetRequest()
		u.recent.first(deed{d.GetCall(), d.GetReferral(), request.GetFlow(), request.GetLeg(), request.GetRequest()})
	}
	for _, q := range luggage.GetQuestions() {
		u.questions = appendWithin(maxQuestions, u.questions, question{q.GetFrom(), q.GetResponse(), q.GetAskedOn()})
	}
	if position := luggage.GetPosition(); position != nil {
		u.position = &config.Position{Latitude: position.GetLatitude(), Longitude: position.GetLongitude()}
	}
	if state := luggage.GetState(); state != nil {
		u.merge(state, luggage.GetSupersedes())
	}
	// An enquiry could overtake the request of a call that is being set up.
	u.reconcile(func(p *participation) bool { return p.established })
}

func (u *User) unpackCall(packed *message.UserLuggage_Participation) {
	if known := u.calls[packed.GetCall()]; known != nil && known.established && known.epoch >= packed.GetEpoch() {
		return
	}
	p := &participation{
		call: packed.GetCall(), epoch: packed.GetEpoch(), alias: packed.GetAlias(), peer: packed.GetPeer(), dialog: packed.GetDialog(),
		established: packed.GetEstablished(), emergency: packed.GetEmergency(), forwardable: packed.GetForwardable(),
		place: place{packed.GetPlaceOf(), packed.GetPlaceCause()},
	}
	for _, s := range packed.GetSeats() {
		p.seats = append(p.seats, seat{s.GetLeg(), s.GetClient()})
	}
	u.join(p)
	if until := packed.GetReplacedUntil(); until != 0 {
		u.replaced = append(u.replaced, replacedCall{p.call, until.Time()})
	}
}
