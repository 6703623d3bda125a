package edge_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

// castUsers leaves Alice to reach Carol only by a grant.
const castUsers = `
service: {transfer: {release: %s}}
users:
  - id: sip:alice@example.org
    password: alice-secret
    name: "Alice \"A\\\" <x>"
    may_call: ["sip:bob@example.org", "sip:dave@example.org", "sip:erin@example.org", "sip:duty@example.org", "sip:far@example.net"]
    may_raise_emergency: true
    may_cancel_emergency: true
    may_call_first_to_answer: true
  - id: sip:bob@example.org
    password: bob-secret
    name: Bob
    sip_identity: tel:+15555550102
    may_forward_to: ["sip:carol@example.org", "sip:far@example.net"]
    may_transfer_to: ["sip:carol@example.org"]
    may_raise_emergency: false
    may_cancel_emergency: false
  - {id: "sip:carol@example.org", password: carol-secret, aliases: [{id: "sip:duty@example.org", hours: "00:00-24:00"}]}
  - {id: "sip:dave@example.org", password: dave-secret, name: Dave, may_forward_to: anyone, forwarding: {to: "sip:carol@example.org", when: immediate}}
  - {id: "sip:erin@example.org", password: erin-secret}
  - {id: "sip:far@example.net", password: far-secret}
aliases:
  - {id: "sip:duty@example.org", users: ["sip:carol@example.org"]}
`

// The orders of a transfer.
const atOnce, onSuccess = "at-once", "on-success"

// cast is a node whose Alice, Bob and Carol are registered.
type cast struct {
	node              *wiring.Node
	alice, bob, carol *client
}

// newCast takes a letter for each of the three: p for a plain phone, m for an MCPTT client.
func newCast(t *testing.T, kinds, order string) cast {
	t.Parallel()
	node := rig.Node(t, fmt.Sprintf(castUsers, order))
	t.Cleanup(func() {
		if !t.Failed() {
			rig.Eventually(t, func() error { return rig.CallsLeft(node) })
		}
	})
	member := func(name string, kind byte) *client {
		c := dial(t, node, name, stack.UDP, "127.0.0.1")
		c.plain = kind == 'p'
		return c.register()
	}
	return cast{node, member("alice", kinds[0]), member("bob", kinds[1]), member("carol", kinds[2])}
}

// inEveryMix runs a test with each of the three as each kind of client.
func inEveryMix(t *testing.T, order string, test func(cast)) {
	for _, kinds := range []string{"mmm", "mmp", "mpm", "mpp", "pmm", "pmp", "ppm", "ppp"} {
		t.Run(order+"/"+kinds, func(t *testing.T) { test(newCast(t, kinds, order)) })
	}
}

// dials returns a plain phone's INVITE.
func (c *client) dials(uri, sdp string, headers ...string) *sipText {
	invite := c.request("INVITE", "To: <"+uri+">").with(headers...).carrying(typeSDP, sdp)
	invite.line = "INVITE " + uri + " SIP/2.0"
	return invite
}

// inviteWith returns an MCPTT client's INVITE with these parameters.
func (c *client) inviteWith(sdp, params string, callees ...string) *sipText {
	return c.request("INVITE").carrying(multipart(typeSDP, sdp, typeInfo, info(params), typeList, list(callees...)))
}

// calls returns the INVITE of either kind of client.
func (c *client) calls(callee, sdp string) *sipText {
	if c.plain {
		return c.dials("sip:"+callee+"@example.org", sdp)
	}
	return c.invite(callee, sdp)
}

// rings takes the next INVITE, and says that it rings.
func (c *client) rings() *sipText {
	c.t.Helper()
	invite := c.gets("INVITE")
	c.send(c.response(invite, 180))
	return invite
}

// lacks checks that the message matches none of the regular expressions.
func (m *sipText) lacks(patterns ...string) *sipText {
	m.t.Helper()
	for _, pattern := range patterns {
		if regexp.MustCompile("(?i)" + pattern).MatchString(m.String()) {
			m.t.Fatalf("%q in\n%s", pattern, m)
		}
	}
	return m
}

// uri returns the URI in a header.
func (m *sipText) uri(header string) string {
	m.t.Helper()
	_, rest, _ := strings.Cut(m.has(header+": .*<").header.Get(header), "<")
	uri, _, _ := strings.Cut(rest, ">")
	return uri
}

// nameFor returns the dialog as a Replaces header names it to the end whose address is to.
func (s *session) nameFor(to, from string) string {
	tag := func(address string) string { return address[strings.LastIndex(address, "tag=")+len("tag="):] }
	return s.first.header.Get("Call-ID") + ";to-tag=" + tag(to) + ";from-tag=" + tag(from)
}

// speaksWith completes a call, and checks that speech passes each way.
func (c *client) speaksWith(callee *client, invite func(sdp string) *sipText) (ours, theirs *session) {
	c.t.Helper()
	near, far := listen(c.t), listen(c.t)
	ours, theirs = connect(c, invite(speechAt(near.address())), callee, speechAt(far.address()))
	near.send(packet("there"), ours.first.address("audio"))
	far.hears("there")
	far.send(packet("back"), theirs.first.address("audio"))
	near.hears("back")
	return ours, theirs
}
