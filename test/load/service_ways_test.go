package load

import (
	"keyup/actors/message"
	"keyup/actors/radio"
	"keyup/config/identity"
)

const (
	mayTransfer = "may_transfer_to: anyone"
	onSuccess   = "transfer: {release: on-success}"
)

func secondDevice(c *radio.Config) { c.Device = "second" }

// firstAnswerWins has both callees ring, and then both answer.
func firstAnswerWins(m *team, a *radio.Radio, callees ...*radio.Radio) {
	for _, r := range callees {
		await[radio.Incoming](m, r)
	}
	for _, r := range callees {
		r.Answer(first)
	}
	await[radio.Connected](m, a)
	a.HangUp(first)
	for _, r := range callees {
		await[radio.Ended](m, r)
	}
}

func hold(m *team, holder, held *radio.Radio) {
	holder.Hold(first)
	await[radio.HoldChanged](m, holder)
	await[radio.HoldChanged](m, held)
}

// serviceWays involve aliases, several clients or several calls.
var serviceWays = []way{
	{name: "first to answer", cause: message.Cause_HUNG_UP, keys: map[string]string{alice: "may_call_first_to_answer: true"}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol)
		m.activate(c)
		a.CallFirstToAnswer([]identity.ID{b.User(), m.id(duty)}, radio.CallOptions{})
		firstAnswerWins(m, a, b, c)
	}},
	{name: "several clients", cause: message.Cause_HUNG_UP, play: func(m *team) {
		a, b, other := m.radio(alice), m.radio(bob), m.radio(bob, secondDevice)
		a.Call(b.User(), radio.CallOptions{})
		firstAnswerWins(m, a, b, other)
	}},
	{name: "alias", cause: message.Cause_ALIAS_RESOLVED, play: func(m *team) {
		a, c := m.radio(alice), m.radio(carol, answering)
		m.activate(c)
		a.Call(m.id(duty), radio.CallOptions{})
		await[radio.Connected](m, c)
		m.speak(a, first, c)
		m.check(c.Close()) // It ends the call, the activation and the subscription.
		await[radio.Ended](m, a)
	}},
	{
		name: "alias taken over and dropped", cause: message.Cause_NO_SUITABLE_TARGET,
		keys: map[string]string{duty: "max_holders: 1, take_over: true", carol: "may_take_over_aliases: true"},
		play: func(m *team) {
			a, b, c := m.radio(alice), m.radio(bob), m.radio(carol)
			m.activate(b)
			c.TakeOverAlias(m.id(duty))
			await[radio.AliasLost](m, b)
			c.DeactivateAlias(m.id(duty))
			await[radio.AliasDeactivated](m, c)
			a.Call(m.id(duty), radio.CallOptions{})
			m.fails(a, 403, 145)
		},
	},
	{name: "forwarded by hand", cause: message.Cause_FORWARDED, keys: map[string]string{bob: `may_forward_to: ["DUTY"]`}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol, answering)
		m.activate(c)
		m.ring(a, b)
		b.Forward(first, m.id(duty))
		reachCarol(m, a, c)
		await[radio.ForwardOutcome](m, b)
	}},
	{name: "transferred on success", cause: message.Cause_TRANSFERRED, service: onSuccess, keys: map[string]string{bob: mayTransfer}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol)
		m.connect(a, b, radio.CallOptions{})
		b.Transfer(first, c.User())
		reachCarol(m, a, c)
		await[radio.Ended](m, b)
	}},
	{name: "transfer fails", cause: message.Cause_HUNG_UP, service: onSuccess, keys: map[string]string{bob: mayTransfer}, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.connect(a, b, radio.CallOptions{})
		b.Transfer(first, m.id(carol))
		m.fails(a, 480, 0)
		await[radio.TransferResult](m, b)
		b.HangUp(first)
		await[radio.Ended](m, a)
	}},
	{name: "replaced", cause: message.Cause_TRANSFERRED, keys: map[string]string{bob: mayTransfer}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol)
		m.connect(a, b, radio.CallOptions{})
		hold(m, b, a)
		m.connect(b, c, radio.CallOptions{AnnouncesTransfer: true})
		b.TransferInto(first, second)
		await[radio.Connected](m, a)
		await[radio.Ended](m, b)
		await[radio.Ended](m, b)
	}},
	{name: "pre-empted", cause: message.Cause_PREEMPTED, keys: map[string]string{bob: "max_calls: 1", carol: "may_raise_emergency: true"}, play: func(m *team) {
		a, b, c := m.radio(alice), m.radio(bob), m.radio(carol)
		m.connect(a, b, radio.CallOptions{})
		m.connect(c, b, radio.CallOptions{Emergency: true})
		await[radio.Ended](m, a)
	}},
	{name: "hung up on hold", cause: message.Cause_HUNG_UP, play: func(m *team) {
		a, b := m.radio(alice), m.radio(bob)
		m.connect(a, b, radio.CallOptions{})
		hold(m, b, a)
		a.HangUp(first)
		await[radio.Ended](m, b)
	}},
}
