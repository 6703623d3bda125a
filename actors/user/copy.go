package user

import "keyup/actors/message"

// sendCopy answers with what decides a call from or to the user. Unlike [User.Pack] it is
// always ready, and has of each call only what bears on the room for another (P7, P10).
func (u *User) sendCopy(request *message.CopyRequest) {
	luggage := &message.UserLuggage{State: u.state(), Supersedes: true}
	luggage.State.Subscriptions = nil
	for _, p := range u.callsWhere(func(*participation) bool { return true }) {
		packed := &message.UserLuggage_Participation{Call: p.call, Emergency: p.emergency, PlaceOf: p.place.of}
		packed.Seats = []*message.UserLuggage_Seat{{Client: &message.Client{Key: p.seats[0].client.GetKey()}}}
		luggage.Calls = append(luggage.Calls, packed)
	}
	u.send(request.GetReplyTo().With(&message.UserCopy{Luggage: luggage, Settings: u.settings.stored, Census: u.census}))
}
