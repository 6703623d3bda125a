package procedures

import "keyup/actors/radio"

// A target is what a call is forwarded or transferred to. Carol is the one to get the call, if anyone does.
type target struct {
	name    string
	to      name
	keys    string // Of the alias.
	holders []name // In the order in which they activate it.
	refused bool
}

var targets = []target{
	{name: "to a user", to: carol},
	{name: "to an alias", to: duty, holders: []name{carol}},
	{name: "to an alias that selects a holder", to: duty, keys: "selection: last", holders: []name{dave, carol}},
	{name: "to an alias that is not active", to: duty, refused: true},
	{name: "to an alias whose selection rejects", to: duty, keys: "selection: reject", holders: []name{carol, dave}, refused: true},
}

// prepare registers Carol, and has the alias taken up.
func (t target) prepare(s *scene) {
	s.Helper()
	s.radio(carol)
	for _, holder := range t.holders {
		s.radio(holder).activates()
	}
}

// alias returns the target if it is an alias, and else nothing.
func (t target) alias() name {
	if t.to == duty {
		return duty
	}
	return ""
}

// isPassedOn reports whether it is an alias that neither Alice's system nor Bob's can resolve.
func (t target) isPassedOn(s *scene) bool {
	return t.to == duty && !s.beside(duty, alice) && !s.beside(duty, bob)
}

// asReferred returns whom Alice is asked to call, and the alias that has been resolved to that.
func (t target) asReferred(s *scene) (named, alias name) {
	if t.isPassedOn(s) {
		return duty, ""
	}
	return carol, t.alias()
}

// resolve has Alice's call to an alias that was passed on find its holder.
func (t target) resolve(a party) {
	s := a.scene
	s.Helper()
	if t.isPassedOn(s) {
		a.learns(radio.Resolved{Call: a.call, Alias: s.id(duty), Holder: s.id(carol)})
	}
}

// ref returns the target as provisioning keys name it.
func (t target) ref() string { return "$" + string(t.to) }
