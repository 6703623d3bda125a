package edge_test

import (
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

const emergencyPriority = "Resource-Priority: mcpttp.15"

// crowd returns a node whose users u0 to u9 may make emergency calls and transfer.
func crowd(t *testing.T, adjust func(*wiring.Options)) *wiring.Node {
	t.Parallel()
	provisioning := "users:\n"
	for i := range 10 {
		provisioning += fmt.Sprintf("  - {id: 'sip:u%d@example.org', password: u%[1]d-secret, may_raise_emergency: true, may_transfer_to: anyone}\n", i)
	}
	return rig.Node(t, provisioning, adjust)
}

func (c *client) flagged(element, value, callee string) *sipText {
	return c.inviteWith(silence, fmt.Sprintf(`<%s type="Normal"><mcpttBoolean>%s</mcpttBoolean></%[1]s>`, element, value), callee)
}

func (c *client) emergencyCall(callee string) *sipText {
	return c.flagged("emergency-ind", "true", callee)
}

func (m *sipText) isUnavailable() *sipText {
	m.t.Helper()
	return m.is(503).has(`Retry-After: \d`)
}

func pastLimit(t *testing.T, node *wiring.Node, limit string) int {
	return int(rig.Metric(t, node.HTTP(), `keyup_limit_refusals_total{limit="`+limit+`"}`))
}

func TestPastMaxCallsOnlyTransfersAndEmergenciesGetIn(t *testing.T) {
	node := crowd(t, func(o *wiring.Options) { o.Settings.SIP.MaxCalls = 1 })
	var u []*client
	for i := range 10 {
		u = append(u, registered(t, node, fmt.Sprint("u", i)))
	}
	a, b := connect(u[0], u[0].invite("u1", silence), u[1], silence)
	u[2].ask(u[2].invite("u3", silence)).isUnavailable()
	u[2].ask(u[2].invite("u3", silence, emergencyPriority)).isUnavailable()
	transferred := "<anyExt><call-transfer-ind>true</call-transfer-ind></anyExt>"
	u[2].ask(u[2].inviteWith(silence, transferred, "u3")).is(403) // It has room, but no grant.

	c, d := connect(u[2], u[2].emergencyCall("u3"), u[3], silence)
	e, f := connect(u[4], u[4].emergencyCall("u5"), u[5], silence)
	u[6].ask(u[6].emergencyCall("u7")).isUnavailable()
	if refused := pastLimit(t, node, "calls"); refused != 3 {
		t.Errorf("%d calls were counted as refused", refused)
	}

	a.hangUp(b)
	c.hangUp(d)
	e.hangUp(f)
	rig.Eventually(t, func() error { return rig.CallsLeft(node) })
	connect(u[8], u[8].invite("u9", silence), u[9], silence)
}

func TestABurstOfCallsDoesNotPassMaxCalls(t *testing.T) {
	const limit, burst = 2, 5
	node := crowd(t, func(o *wiring.Options) { o.Settings.SIP.MaxCalls = limit })
	var callers []*client
	for i := range 10 {
		callers = append(callers, dial(t, node, fmt.Sprint("u", i), stack.TCP, "127.0.0.1").register())
	}
	for i := range burst {
		callers[i].send(callers[i].invite(fmt.Sprint("u", burst+i), silence))
	}
	rig.Eventually(t, func() error {
		if calls, refused := node.Relays.Forwarder.Routes(), pastLimit(t, node, "calls"); calls != limit || refused != burst-limit {
			return fmt.Errorf("%d calls were let in, and %d refused", calls, refused)
		}
		return nil
	})
}

// useUpRate sends requests until one is refused.
func (c *client) useUpRate() {
	c.t.Helper()
	for range 1000 {
		if res := c.ask(c.request("OPTIONS")); !strings.Contains(res.line, " 200 ") {
			res.isUnavailable()
			return
		}
	}
	c.t.Fatal("the rate has no limit")
}

// overRate returns the first 503 that one of the requests gets. The rate may free a place just before each.
func (c *client) overRate(request func() *sipText) *sipText {
	c.t.Helper()
	for range 10 {
		c.useUpRate()
		if res := c.ask(request()); strings.Contains(res.line, " 503 ") {
			return res.isUnavailable()
		}
	}
	c.t.Fatalf("this is never refused:\n%s", request())
	return nil
}

func TestOverTheRateCallsThatMatterGoOn(t *testing.T) {
	node := crowd(t, func(o *wiring.Options) { o.Settings.SIP.MaxRate = 3 })
	from := func(name, host string) *client { return dial(t, node, name, stack.UDP, host).register() }
	alice, bob, carol := from("u0", "127.0.0.1"), from("u1", "127.0.0.2"), from("u2", "127.0.0.3")
	from("u3", "127.0.0.4")
	a, b := connect(alice, alice.invite("u1", silence), bob, silence)

	const stateless = "^SIP/2.0 503 Too Many Requests"
	alice.overRate(func() *sipText { return alice.invite("nobody", silence) }).has(stateless)
	alice.overRate(func() *sipText { return alice.flagged("emergency-ind", "false", "nobody") }).has(stateless)
	alice.overRate(func() *sipText { return a.request("BYE", "To: <sip:mcptt@example.org>;tag=made-up") }).has(stateless)
	alice.useUpRate()
	a.ask(a.request("UPDATE")).is(200)
	alice.useUpRate()
	alice.ask(alice.request("REGISTER")).lacks(" 503 ")
	alice.useUpRate()
	a.hangUp(b)
	alice.useUpRate()
	connect(alice, alice.emergencyCall("u1"), bob, silence)
	bob.useUpRate()
	bob.ask(bob.transfer("u0", "u3")).lacks(" 503 ")

	// A claim gets as far as the leg, and no further.
	carol.overRate(func() *sipText { return carol.invite("nobody", silence, emergencyPriority) }).has("out of resources")
	if rate, claims := pastLimit(t, node, "rate"), pastLimit(t, node, "false_emergency"); rate < 9 || claims != 1 {
		t.Errorf("counted %d over the rate, and %d false emergencies", rate, claims)
	}
	carol.overRate(func() *sipText { return carol.emergencyCall("nobody") }).has(stateless)
}

func TestACoreHasNoLimitsOfItsOwn(t *testing.T) {
	node := crowd(t, func(o *wiring.Options) {
		o.Settings.SIP.MaxRate, o.Settings.SIP.MaxConnections = 1, 1
		o.Settings.Core.Addresses = []netip.Prefix{netip.MustParsePrefix("127.0.0.9/32")}
	})
	for range 20 {
		core := dial(t, node, "core", stack.TCP, "127.0.0.9")
		core.ask(core.request("OPTIONS")).is(200)
	}
	dial(t, node, "u0", stack.UDP, "127.0.0.1").useUpRate()
}

func TestAFullMailboxStillTakesAnEmergency(t *testing.T) {
	stalled, resume := make(chan struct{}), make(chan struct{})
	release := sync.OnceFunc(func() { close(resume) })
	defer release()
	node := crowd(t, func(o *wiring.Options) {
		o.Tap = func(_ stack.Flow, way stack.Direction, m sip.Message) { // It holds up the flow's actor.
			if way == stack.Sent && m.CallID().Value() == "stall" {
				close(stalled)
				<-resume
			}
		}
	})
	alice, bob := dial(t, node, "u0", stack.TCP, "127.0.0.1").register(), registered(t, node, "u1")
	alice.send(alice.request("INFO", "Call-ID: stall"))
	<-stalled
	for range cluster.MailboxLimit {
		alice.send(alice.request("INFO"))
	}
	claim := alice.send(alice.invite("u1", silence, emergencyPriority))
	login, emergency := alice.send(alice.request("REGISTER")), alice.send(alice.emergencyCall("u1"))
	alice.ask(alice.invite("u1", silence)).isUnavailable()

	release()
	for range cluster.MailboxLimit {
		for m := alice.read(); m.header.Get("CSeq") != "1 INFO"; m = alice.read() {
			alice.unread = append(alice.unread, m)
		}
	}
	alice.final(claim).isUnavailable()
	alice.final(login).lacks(" 503 ")
	bob.answer(bob.gets("INVITE").has("emergency-ind"), silence)
	alice.final(emergency).is(200)
}

func TestPastTheLimitsOfSizeAndConnections(t *testing.T) {
	node := crowd(t, func(o *wiring.Options) { o.Settings.SIP.MaxConnections, o.Settings.SIP.MaxRate = 4, 1000 })
	alice := dial(t, node, "u0", stack.TCP, "127.0.0.1").register()
	turnedAway := func(c *client) { c.ask(c.request("REGISTER")).isUnavailable().has("Too Many Connections") }
	turnedAway(dial(t, node, "u1", stack.TLS, "127.0.0.1"))
	for i := 2; i <= 4; i++ {
		dial(t, node, fmt.Sprint("u", i), stack.TCP, fmt.Sprint("127.0.0.", i)).register()
	}
	turnedAway(dial(t, node, "u5", stack.TCP, "127.0.0.5"))
	if host, all := pastLimit(t, node, "host_connections"), pastLimit(t, node, "connections"); host != 1 || all != 1 {
		t.Errorf("counted %d past a host's limit, and %d past the node's", host, all)
	}

	parts := []string{typeSDP, silence}
	for range 16 {
		parts = append(parts, "text/plain", "x")
	}
	alice.ask(alice.request("INVITE").carrying(multipart(parts...))).is(413)
	alice.ask(alice.inviteWith(silence, strings.Repeat("<a>", 99)+strings.Repeat("</a>", 99), "u2")).is(413)
	alice.ask(alice.invite("u2", silence+strings.Repeat("x", stack.MaxMessageSize))).is(413)
}
