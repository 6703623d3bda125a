package user

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/config/identity"
)

// participation is the user's part in one call.
type participation struct {
	peer        identity.ID
	leg         message.LegID
	client      *message.Client
	established bool
	order       uint64
}

func (u *User) join(id message.CallID, p *participation) {
	if u.calls == nil {
		u.calls = map[message.CallID]*participation{}
	}
	u.joined++
	p.order = u.joined
	u.calls[id] = p
}

func (u *User) atCallLimit() bool { return len(u.calls) >= u.directory.Service().Calls.MaxPerUser }

func (u *User) establish(id message.CallID) {
	if call := u.calls[id]; call != nil {
		call.established = true
	}
}

// leave forgets the call at once, so that a forwarding already on its way to a
// caller who has cancelled finds nothing to forward. One that was quicker loses its grant.
func (u *User) leave(m *message.Leave) {
	delete(u.calls, m.GetCall())
	u.dropGrants(arisesFrom(m.GetCall()))
	u.send(message.ToCall(m.GetCall(), m))
}

// callsWhere returns the calls that match, oldest first.
func (u *User) callsWhere(matches func(*participation) bool) []message.CallID {
	var ids []message.CallID
	for id, call := range u.calls {
		if matches(call) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b message.CallID) int { return cmp.Compare(u.calls[a].order, u.calls[b].order) })
	return ids
}
