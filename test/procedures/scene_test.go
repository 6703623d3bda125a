package procedures

import (
	"context"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/media/keys"
	"keyup/test/rig"
)

// A scene is one playing of a script. It must account for all that its users are
// told: an event that it has not expected by the end fails the test.
type scene struct {
	*testing.T
	script
	take    string
	number  int
	noFloor bool
	// Its radios have no keys, or do without some of what those allow.
	clear   bool
	without radio.Protection
	// Across systems: who is where, the link between each two, and Bob's service settings if they are not the script's.
	placing     placing
	link        config.Link
	bobsService string
	// Of a race: when the round starts, and by how much its first action precedes its second, or follows it.
	delay, lead time.Duration

	ctx      context.Context
	nodes    map[home]node
	system   *actor.ActorSystem
	handsets []*handset
	keys     []keys.KeyID
	epilogue func() // If not nil, it follows the script.
}

// handset is a radio, with the events that have been read from it and not yet expected.
type handset struct {
	*radio.Radio
	scene   *scene
	name    name
	pending []radio.Event
}

func overTCP(c *radio.Config)     { c.Transport = stack.TCP }
func disobedient(c *radio.Config) { c.IgnoreReferrals = true }

// tapResponses shows see each SIP response that a radio sends or receives.
func tapResponses(see func(*sip.Response)) func(*radio.Config) {
	return func(c *radio.Config) {
		c.Tap = func(trace radio.Trace) {
			if res, ok := trace.SIP.(*sip.Response); ok {
				see(res)
			}
		}
	}
}

// radio returns a user's radio, starting it at the first use.
func (s *scene) radio(n name, adjust ...func(*radio.Config)) *handset {
	s.Helper()
	if i := slices.IndexFunc(s.handsets, func(h *handset) bool { return h.name == n }); i >= 0 {
		return s.handsets[i]
	}
	settings := radio.Config{User: s.id(n), Password: "secret", Server: s.nodes[s.home(n)].sip, Without: s.without}
	if !s.clear {
		settings.Keyring = rig.Keyring(s, s.id(n))
	}
	for _, f := range adjust {
		f(&settings)
	}
	r, err := radio.Start(s.ctx, s.system, settings)
	s.check(err)
	h := &handset{Radio: r, scene: s, name: n}
	s.handsets = append(s.handsets, h)
	return h
}

// discard forgets a radio that has been closed or abandoned.
func (s *scene) discard(h *handset) {
	s.handsets = slices.DeleteFunc(s.handsets, func(other *handset) bool { return other == h })
}

func (s *scene) abandon() {
	for _, h := range s.handsets {
		h.Abandon()
	}
}

// logOff reports to t what the radios were told unexpectedly, and closes them.
func (s *scene) logOff(t *testing.T) {
	s.T, s.ctx = t, rig.Context(t)
	for _, h := range s.handsets {
		if h.catchUp(); len(h.pending) > 0 {
			t.Errorf("%s, %s: %s was also told %q", s.name, s.take, h.name, h.pending)
		}
		s.check(h.Close())
	}
}

func (s *scene) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func same[T any](s *scene, what string, got, want T) {
	s.Helper()
	if !reflect.DeepEqual(got, want) {
		s.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// keep leaves out the events that the check of speech covers.
func (h *handset) keep(e radio.Event) {
	switch e.(type) {
	case radio.FloorNotice, radio.Heard:
	default:
		h.pending = append(h.pending, e)
	}
}

// take removes the first pending event that matches, if there is one.
func take[E radio.Event](h *handset, conditions ...func(E) bool) (none E, found bool) {
	for i, event := range h.pending {
		if e, ok := event.(E); ok && !slices.ContainsFunc(conditions, func(holds func(E) bool) bool { return !holds(e) }) {
			h.pending = slices.Delete(h.pending, i, i+1)
			return e, true
		}
	}
	return none, false
}

// expect waits for an event that matches. Others stay pending, as the order of two is often open.
func expect[E radio.Event](h *handset, conditions ...func(E) bool) E {
	h.scene.Helper()
	for {
		if e, found := take(h, conditions...); found {
			return e
		}
		next, err := h.Next(h.scene.ctx)
		if err != nil {
			h.scene.Fatalf("%s awaited %s, and was told %q: %v", h.User(), reflect.TypeFor[E]().Name(), h.pending, err)
		}
		h.keep(next)
	}
}

// catchUp reads all events up to now, the outcomes of earlier commands included.
func (h *handset) catchUp() {
	h.scene.Helper()
	const noCall = 0 // The radio's complaint marks the present in its queue.
	h.HangUp(noCall)
	expect(h, func(e radio.Ignored) bool { return e.Call == noCall })
}

// told is [take] after [handset.catchUp].
func told[E radio.Event](h *handset, conditions ...func(E) bool) (E, bool) {
	h.scene.Helper()
	h.catchUp()
	return take(h, conditions...)
}
