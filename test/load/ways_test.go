package load

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"keyup/actors/message"
	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/test/rig"
)

// A way for a call to end.
type way struct {
	name string
	// cause is what the server must count for each team, if the way has one outcome.
	cause message.Cause
	// service and keys are provisioned first. BOB, CAROL and DUTY stand for a team's own.
	service string
	keys    map[string]string
	play    func(*team)
}

func (w way) suffix(team int) string {
	return fmt.Sprintf("-%s-%d", strings.ReplaceAll(w.name, " ", "-"), team)
}

func forwarding(to, condition string) string {
	return fmt.Sprintf(`may_forward_to: anyone, forwarding: {to: "%s", when: [%s], after: 50ms}`, to, condition)
}

func overTCP(c *radio.Config)     { c.Transport = stack.TCP }
func answering(c *radio.Config)   { c.AutoAnswer = true }
func disobedient(c *radio.Config) { c.IgnoreReferrals = true }

// shortLived is for a radio that will vanish, and whose registration must run out.
// It has an address of its own, as a later radio that got its port would answer for it.
func shortLived(c *radio.Config) {
	n := vanishing.Add(1)
	c.Registration, c.Bind = 10*time.Second, netip.AddrFrom4([4]byte{127, 1, byte(n / 250), byte(1 + n%250)})
}

var vanishing atomic.Uint32

func reachCarol(m *team, a, c *radio.Radio) {
	call := await[radio.Referred](m, a).NewCall
	await[radio.Connected](m, c)
	m.speak(a, call, c)
	c.HangUp(first)
	await[radio.Ended](m, c)
}

var ways = slices.Concat(basicWays, serviceWays)

var basicWays = []way{
	{name: "caller hangs up", cause: message.Cause_HUNG_UP, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.connect(a, b, radio.CallOptions{ImplicitRequest: true})
		m.speak(a, first, b)
		a.HangUp(first)
		await[radio.Ended](m, b)
	}},
	{name: "callee hangs up", cause: message.Cause_HUNG_UP, play: func(m *team) {
		a, b := m.radio(alice, overTCP), m.radio(bob, overTCP)
		m.connect(a, b, radio.CallOptions{NoFloorControl: true})
		m.speak(b, first, a)
		b.HangUp(first)
		await[radio.Ended](m, a)
	}},
	{name: "both hang up", cause: message.Cause_HUNG_UP, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.connect(a, b, radio.CallOptions{})
		a.HangUp(first)
		b.HangUp(first)
		await[radio.Ended](m, a)
		await[radio.Ended](m, b)
	}},
	{name: "cancelled", cause: message.Cause_CANCELLED, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.ring(a, b)
		a.HangUp(first)
		m.fails(a, 487, 0)
		await[radio.Ended](m, b)
	}},
	{name: "answer crosses cancel", play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.ring(a, b)
		a.HangUp(first)
		b.Answer(first)
		await[radio.Ended](m, b)
	}},
	{name: "declined", cause: message.Cause_DECLINED, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.ring(a, b)
		b.Decline(first)
		m.fails(a, 480, 110)
	}},
	{name: "not answered", cause: message.Cause_NO_ANSWER, service: "calls: {ring_timeout: 50ms}", play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		a.Call(b.User(), radio.CallOptions{})
		m.fails(a, 408, 0)
	}},
	{name: "not registered", cause: message.Cause_UNREACHABLE, play: func(m *team) {
		a := m.radio(alice)
		a.Call(m.id(bob), radio.CallOptions{})
		m.fails(a, 480, 0)
	}},
	{name: "no right", cause: message.Cause_CALLEE_REFUSES_CALLER, keys: map[string]string{bob: "may_receive_from: nobody"}, play: func(m *team) {
		a := m.radio(alice)
		a.Call(m.id(bob), radio.CallOptions{})
		m.fails(a, 403, 159)
	}},
	{name: "no grant", play: func(m *team) {
		a := m.radio(alice)
		a.Call(m.id(bob), radio.CallOptions{Claim: radio.Forwarding})
		m.fails(a, 403, 173)
		a.Call(m.id(bob), radio.CallOptions{Claim: radio.Transfer})
		m.fails(a, 403, 170)
	}},
	{name: "no key", cause: message.Cause_MEDIA_UNACCEPTABLE, play: func(m *team) {
		a := m.radio(alice, func(c *radio.Config) { c.Keyring = nil })
		b := m.radio(bob, func(c *radio.Config) { c.Keyring, c.Without = rig.Keyring(m.t, c.User), radio.CSK })
		a.Call(b.User(), radio.CallOptions{})
		m.fails(a, 488, 0)
	}},
	{name: "forwarded at once", cause: message.Cause_FORWARDED, keys: map[string]string{bob: forwarding("CAROL", "immediate")}, play: func(m *team) {
		a, c := m.radio(alice), m.radio(carol, answering)
		a.Call(m.id(bob), radio.CallOptions{})
		reachCarol(m, a, c)
		a.Call(c.User(), radio.CallOptions{Claim: radio.Forwarding})
		m.fails(a, 403, 173) // The grant is used up.
	}},
	{name: "forwarded on no answer", cause: message.Cause_FORWARDED, keys: map[string]string{bob: forwarding("CAROL", "no-answer")}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol, answering)
		a.Call(b.User(), radio.CallOptions{})
		reachCarol(m, a, c)
	}},
	{name: "forwarding ignored", cause: message.Cause_FORWARDED, service: "grant_lifetime: 1s", keys: map[string]string{bob: forwarding("CAROL", "immediate")}, play: func(m *team) {
		a := m.radio(alice, disobedient)
		a.Call(m.id(bob), radio.CallOptions{})
		await[radio.Referred](m, a)
	}},
	{name: "loop", cause: message.Cause_FORWARDING_LIMIT, keys: map[string]string{bob: forwarding("CAROL", "immediate"), carol: forwarding("BOB", "immediate")}, play: func(m *team) {
		a := m.radio(alice)
		a.Call(m.id(bob), radio.CallOptions{})
		m.fails(a, 480, 175)
		m.fails(a, 480, 174)
	}},
	{name: "transferred", cause: message.Cause_TRANSFERRED, keys: map[string]string{bob: "may_transfer_to: anyone"}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol)
		m.connect(a, b, radio.CallOptions{})
		b.Transfer(first, c.User())
		reachCarol(m, a, c)
	}},
	{name: "transfer crosses hang-up", service: "grant_lifetime: 1s", keys: map[string]string{bob: "may_transfer_to: anyone"}, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.connect(a, b, radio.CallOptions{})
		b.Transfer(first, m.id(carol))
		a.HangUp(first)
		await[radio.Ended](m, a)
		await[radio.Ended](m, b)
	}},
	{name: "hang time", cause: message.Cause_HANG_TIME, service: "calls: {hang_time: 50ms}", play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob, answering)
		a.Call(b.User(), radio.CallOptions{})
		await[radio.Ended](m, a)
	}},
	{name: "maximum duration", cause: message.Cause_MAX_DURATION, service: "calls: {max_with_floor: 200ms}", play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob, answering)
		a.Talk(a.Call(b.User(), radio.CallOptions{}), 1000)
		await[radio.Ended](m, a)
	}},
	{name: "disabled", cause: message.Cause_DISABLED, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.connect(a, b, radio.CallOptions{})
		disabled := *m.node.Directory.Profile(b.User())
		disabled.Enabled = false
		m.check(m.node.Directory.Provision(m.ctx, &config.Provisioning{Users: []config.Profile{disabled}}, "example.org"))
		await[radio.Ended](m, a)
	}},
	{name: "registration runs out", cause: message.Cause_LOGGED_OFF, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob, shortLived)
		m.connect(a, b, radio.CallOptions{NoFloorControl: true})
		b.Abandon()
		await[radio.Ended](m, a)
	}},
	{name: "connection drops while ringing", cause: message.Cause_UNREACHABLE, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob, overTCP, shortLived)
		m.ring(a, b)
		b.Abandon()
		m.fails(a, 480, 0)
	}},
	{name: "callee is dead", cause: message.Cause_UNREACHABLE, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob, shortLived)
		b.Abandon()
		a.Call(b.User(), radio.CallOptions{})
		m.fails(a, 480, 0)
	}},
	{name: "ACK is lost", cause: message.Cause_SIGNALLING_LOST, play: func(m *team) {
		a, b := m.radio(alice, m.losingAcks), m.radio(bob)
		m.connect(a, b, radio.CallOptions{})
		await[radio.Ended](m, a)
		await[radio.Ended](m, b)
	}},
	{name: "session timer runs out", cause: message.Cause_SIGNALLING_LOST, play: func(m *team) {
		a, b := m.radio(alice, shortLived, func(c *radio.Config) { c.SessionInterval = 2 * time.Second }), m.radio(bob)
		m.connect(a, b, radio.CallOptions{NoFloorControl: true})
		a.Abandon()
		await[radio.Ended](m, b)
	}},
}
