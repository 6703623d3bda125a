package config

import (
	"slices"

	"keyup/config/identity"
)

// Alias is a functional alias, with the users who may hold it (A1). Its JSON form is stored.
type Alias struct {
	ID    identity.ID   `json:"id"`
	Name  string        `json:"name,omitempty"`
	Users []identity.ID `json:"users"`
	// MaxHolders is how many may hold it at once. Zero means all of Users.
	MaxHolders int `json:"max_holders,omitempty"`
	// TakeOver lets a user with the right displace a holder when it is full.
	TakeOver bool `json:"take_over,omitempty"`
	// Priority is the least priority of a call from or to the alias.
	Priority  uint8     `json:"priority,omitempty"`
	Selection Selection `json:"selection,omitempty"`
}

// Selection is how one of an alias's several holders is chosen (A5). The empty one is [SelectFirst].
type Selection string

// The policies.
const (
	SelectFirst      Selection = "first" // Who has held it longest.
	SelectLast       Selection = "last"
	SelectRoundRobin Selection = "round-robin"
	SelectIdle       Selection = "idle" // Who is in the fewest calls.
	SelectNone       Selection = "reject"
)

// AliasUse is what a profile says of one alias (A3, A6).
type AliasUse struct {
	Alias identity.ID `json:"alias"`
	// The aliases that the user may call under this one, and be called from.
	MayCall        Allowed `json:"may_call"`
	MayReceiveFrom Allowed `json:"may_receive_from"`

	// The server activates the alias while all of these hold that are not nil.
	Hours   *Hours `json:"hours,omitempty"`
	Inside  *Area  `json:"inside,omitempty"`
	Outside *Area  `json:"outside,omitempty"`
	// Compulsory forbids deactivating it by hand while Inside and Outside hold.
	Compulsory bool `json:"compulsory,omitempty"`
}

// Use returns what the profile says of an alias. By default it limits nothing.
func (p *Profile) Use(alias identity.ID) AliasUse {
	if i := slices.IndexFunc(p.Aliases, func(use AliasUse) bool { return use.Alias == alias }); i >= 0 {
		return p.Aliases[i]
	}
	return defaultUse(alias)
}

func defaultUse(alias identity.ID) AliasUse {
	return AliasUse{Alias: alias, MayCall: Allowed{Anyone: true}, MayReceiveFrom: Allowed{Anyone: true}}
}

// HasPlace reports whether the user's location is among the criteria.
func (u AliasUse) HasPlace() bool { return u.Inside != nil || u.Outside != nil }

// InPlace reports whether a position meets the location criteria.
func (u AliasUse) InPlace(at Position) bool {
	return (u.Inside == nil || u.Inside.Contains(at)) && (u.Outside == nil || !u.Outside.Contains(at))
}
