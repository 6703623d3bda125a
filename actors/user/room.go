package user

import (
	"cmp"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
)

// replacementGrace is how long a client has to hang up a call that another has
// replaced (RFC 3891 §3), before the server does.
const replacementGrace = 2 * time.Second

// place is that of one call, promised to another. The new call needs no room of
// its own under the user's limit (P7), and the old goes on until the new is answered.
type place struct {
	of message.CallID
	// cause is what the old call then ends with. With none, it is ended elsewhere.
	cause message.Cause
}

type replacedCall struct {
	call   message.CallID
	expiry time.Time
}

func (u *User) callLimit() int {
	return cmp.Or(u.profile().MaxCalls, u.directory.Service().Calls.MaxPerUser)
}

// placeOf returns the place of the oldest call that matches and has not promised
// its place already, or the zero place.
func (u *User) placeOf(cause message.Cause, matches func(*participation) bool) place {
	promised := map[message.CallID]bool{}
	for _, p := range u.calls {
		promised[p.place.of] = true
	}
	if p := u.oldestCall(func(p *participation) bool { return !promised[p.call] && matches(p) }); p != nil {
		return place{p.call, cause}
	}
	return place{}
}

// findRoom reports whether the user can be in one more call. At the limit it can
// have the place of the call that is being transferred (T6), or as an emergency,
// that of the oldest call that is not one (P10).
func (u *User) findRoom(transferred message.CallID, emergency bool) (room place, ok bool) {
	if len(u.calls) < u.callLimit() {
		return room, true
	}
	if transferred != "" {
		room = u.placeOf(message.Cause_NO_CAUSE, func(p *participation) bool { return p.call == transferred })
	}
	if room.of == "" && emergency {
		room = u.placeOf(message.Cause_PREEMPTED, func(p *participation) bool { return !p.emergency })
	}
	return room, room.of != ""
}

// takePlace ends the call whose place a call was promised.
func (u *User) takePlace(p *participation) {
	switch old := u.calls[p.place.of]; {
	case old == nil:
	case p.place.cause == message.Cause_REPLACED:
		u.replaced = append(u.replaced, replacedCall{old.call, u.now.Add(replacementGrace)})
	case p.place.cause == message.Cause_PREEMPTED && len(u.calls) > u.callLimit():
		u.evict(old, message.Cause_PREEMPTED, everySeat)
	}
	p.place.cause = message.Cause_NO_CAUSE
}

func (u *User) expireReplaced() {
	for len(u.replaced) > 0 && host.Due(u.now, u.replaced[0].expiry) {
		if p := u.calls[u.replaced[0].call]; p != nil {
			u.evict(p, message.Cause_REPLACED, everySeat)
		}
		u.replaced = u.replaced[1:]
	}
}

func everySeat(seat) bool { return true }
