package procedures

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

// ref returns the target as provisioning keys name it.
func (t target) ref() string { return "$" + string(t.to) }
