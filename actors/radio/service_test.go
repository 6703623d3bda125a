package radio_test

import (
	"testing"

	"keyup/actors/radio"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

// crew may do everything but for guest, who has only the default rights.
const crew = `
roles:
  - name: crew
    may_forward_to: anyone
    may_transfer_to: anyone
    may_raise_emergency: true
    may_cancel_emergency: true
    may_call_first_to_answer: true
    may_request_call_back: true
    may_cancel_call_back: true
    may_initiate_remotely: true
    may_take_over_aliases: true
users:
  - {id: "sip:alice@example.org", name: Alice, password: alice-secret, role: crew}
  - {id: "sip:bob@example.org", name: Bob, password: bob-secret, role: crew, may_set_forwarding_for: ["sip:erin@example.org"]}
  - {id: "sip:carol@example.org", name: Carol, password: carol-secret, role: crew}
  - {id: "sip:dave@example.org", name: Dave, password: dave-secret, role: crew, forwarding: {to: "sip:duty@example.org", when: [immediate]}}
  - id: sip:erin@example.org
    password: erin-secret
    role: crew
    aliases: [{id: "sip:gate@example.org", inside: {centre: [59.91, 10.75], radius: 1km}, compulsory: true}]
  - {id: "sip:guest@example.org", password: guest-secret}
aliases:
  - {id: "sip:duty@example.org", name: Duty officer, users: ["sip:bob@example.org", "sip:carol@example.org"], max_holders: 1, take_over: true}
  - {id: "sip:desk@example.org", users: ["sip:alice@example.org", "sip:bob@example.org", "sip:carol@example.org", "sip:erin@example.org"]}
  - {id: "sip:gate@example.org", users: ["sip:erin@example.org"]}
`

// newCrew returns a world of the crew, with these service settings.
func newCrew(t *testing.T, service string) *world {
	w := newWorld(t, func(o *wiring.Options) { o.Provisioning = rig.Provisioning(t, crew+"service: {"+service+"}\n") })
	t.Cleanup(func() { rig.Eventually(t, func() error { return rig.CallsLeft(w.node) }) })
	return w
}

func (p *party) activate(alias string) {
	p.t.Helper()
	p.ActivateAlias(id(alias))
	equal(p.t, await[radio.AliasActivated](p).Alias, id(alias))
}

// answer takes the next call, which must ring.
func (p *party) answer() radio.Incoming {
	p.t.Helper()
	incoming := await[radio.Incoming](p)
	equal(p.t, incoming.Rings, true)
	p.Answer(incoming.Call)
	return incoming
}

func (p *party) awaitHeard(call radio.CallID, frames int) {
	p.t.Helper()
	if _, err := p.AwaitHeard(rig.Context(p.t), call, frames); err != nil {
		p.t.Fatal(err)
	}
}
