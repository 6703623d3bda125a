package edge_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	tokens "keyup/actors/edge/token"
	"keyup/actors/message"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config"
	"keyup/config/identity"
	"keyup/test/provider"
	"keyup/test/rig"
)

// Bob is a desk phone, and the pool a handset that officers share.
const tokenUsers = `
users:
  - {id: "sip:alice@example.org", password: alice-secret}
  - {id: "sip:bob@example.org", password: bob-secret, needs_token: false}
  - {id: "sip:carol@example.org", password_login: false}
  - {id: "sip:dave@example.org", password: dave-secret, enabled: false}
  - {id: "sip:pool@example.org", password: pool-secret}
`

type withProvider struct {
	*provider.Provider
	t    *testing.T
	node *wiring.Node
	bob  *client
}

func startWithProvider(t *testing.T) withProvider {
	t.Parallel()
	p := provider.NewTLS(t)
	node := rig.Node(t, tokenUsers, behindCore, func(o *wiring.Options) {
		o.Settings.OIDC = config.OIDCSettings{Issuer: p.Issuer(), Audience: provider.Audience, TLSCA: p.CAFile(t)}
	})
	return withProvider{p, t, node, registered(t, node, "bob")}
}

func (w withProvider) tokenOf(name string, options ...provider.Option) string {
	return w.Token(w.t, identity.ID("sip:"+name+"@example.org"), options...)
}

func (m *sipText) showing(token string) *sipText {
	return m.carrying(typeInfo, info(`<mcptt-access-token type="Normal"><mcpttString>`+token+`</mcpttString></mcptt-access-token>`))
}

func (c *client) registersWith(token string) *sipText {
	c.t.Helper()
	return c.authenticate(c.request("REGISTER").showing(token), c.name, c.name+"-secret")
}

func (c *client) publishes(token string, headers ...string) *sipText {
	return c.request("PUBLISH", "Event: poc-settings", forever, "Contact:").with(headers...).showing(token)
}

// isBoundTo checks that the client calls as a user, and takes that user's calls.
func (w withProvider) isBoundTo(c *client, name string, headers ...string) (invitation *sipText) {
	w.t.Helper()
	a, b := connect(c, c.invite("bob", silence, headers...), w.bob, silence)
	b.first.has("calling-user-id[^>]*><mcpttURI>sip:" + name + "@")
	a.hangUp(b)
	b, a = connect(w.bob, w.bob.invite(name, silence), c, silence)
	b.hangUp(a)
	return a.first
}

func (w withProvider) isUnreachable(name string) {
	w.t.Helper()
	w.bob.ask(w.bob.invite(name, silence)).is(480)
}

func TestTokenInRegister(t *testing.T) {
	w := startWithProvider(t)
	alice := registered(t, w.node, "alice")
	alice.ask(alice.invite("bob", silence)).is(404).has(`"141 `)
	w.isUnreachable("alice")

	for cause, token := range map[string]string{
		"audience": w.tokenOf("alice", provider.WithAudience("another")),
		"expired":  w.tokenOf("alice", provider.WithLifetime(-time.Hour)),
		"scope":    w.tokenOf("alice", provider.WithScope("openid")),
		"unknown":  w.tokenOf("nobody"),
		"disabled": w.tokenOf("dave"),
		"failed":   provider.New(t).Token(t, "sip:alice@example.org"),
	} {
		alice.registersWith(token).is(403).has(`"101 .*` + cause)
	}
	w.isUnreachable("alice")

	alice.registersWith(w.tokenOf("alice")).is(200).has("Contact: <sip:alice@")
	alice.register() // A refresh needs none.
	w.isBoundTo(alice, "alice")

	// Her password alone authorises no other client.
	thief := dial(t, w.node, "alice", stack.UDP, "127.0.0.2")
	thief.authenticate(thief.request("REGISTER"), "alice", "alice-secret").is(200).has("alice@127.0.0.2").lacks("alice@127.0.0.1")
	thief.ask(thief.invite("bob", silence)).is(404)
	w.isBoundTo(alice, "alice")
	thief.hasNoRequest("INVITE")
}

func TestTokenInPublish(t *testing.T) {
	w := startWithProvider(t)
	stranger := dial(t, w.node, "alice", stack.UDP, "127.0.0.2")
	stranger.ask(stranger.publishes(w.tokenOf("alice"))).is(404)

	alice := registered(t, w.node, "alice")
	alice.ask(alice.publishMode("automatic")).is(404).has(`"141 `)
	alice.ask(alice.publishes("junk")).is(403).has(`"101 `)
	ok := alice.ask(alice.publishes(w.tokenOf("alice"))).is(200)
	w.isBoundTo(alice, "alice")

	alice.ask(alice.request("PUBLISH", "Event: poc-settings", "Expires: 0", ok.ifMatch())).is(200)
	alice.register()
	w.isUnreachable("alice")

	// A large PUBLISH moves to TCP, and the client is still called where it registered.
	overTCP := dial(t, w.node, "alice", stack.TCP, "127.0.0.1")
	overTCP.authenticate(overTCP.publishes(w.tokenOf("alice")), "alice", "alice-secret").is(200)
	w.isBoundTo(alice, "alice")
}

func TestOfficersTakeTurnsOnAHandset(t *testing.T) {
	w := startWithProvider(t)
	handset := registered(t, w.node, "pool")
	handset.ask(handset.publishes(w.tokenOf("alice"))).is(200)
	w.isBoundTo(handset, "alice").has("To: <sip:pool@")
	w.isUnreachable("pool")

	handset.ask(handset.publishes(w.tokenOf("carol"))).is(200)
	handset.register()
	w.isBoundTo(handset, "carol")
	w.isUnreachable("alice")

	handset.register("Contact: *", "Expires: 0")
	w.isUnreachable("carol")
}

func TestTokenBehindACore(t *testing.T) {
	w := startWithProvider(t)
	core := dial(t, w.node, "sim", stack.UDP, coreHost) // No profile has that identity.
	core.ask(core.reports("sim", "600")).is(200)
	core.ask(core.invite("bob", silence, asserting("sim"))).is(404)
	core.ask(core.publishes(w.tokenOf("carol"), asserting("sim"))).is(200)
	core.ask(core.reports("sim", "600")).is(200)
	w.isBoundTo(core, "carol", asserting("sim")).has("^INVITE sip:sim@example.org ")
	core.ask(core.invite("bob", silence, asserting("carol"))).is(404)

	core.ask(core.reports("sim", "600").carrying("message/sip", withLength(core.request("REGISTER").showing(w.tokenOf("alice"))))).is(200)
	w.isBoundTo(core, "alice", asserting("sim"))
	w.isUnreachable("carol")

	// Another of the core's servers knows nothing of that flow.
	another := dial(t, w.node, "sim", stack.UDP, coreHost)
	rig.Eventually(t, func() error {
		another.ask(another.reports("sim", "0")).is(200)
		if res := core.ask(core.publishMode("manual", asserting("sim"))); !strings.Contains(res.line, "404") {
			return errors.New(res.String())
		}
		return nil
	})
	w.isUnreachable("alice")
}

func withLength(m *sipText) string {
	return m.with("Content-Length: " + strconv.Itoa(len(m.body))).String()
}

func TestProviderThatIsDownOrRotatesItsKeys(t *testing.T) {
	w := startWithProvider(t)
	alice, first := dial(t, w.node, "alice", stack.UDP, "127.0.0.1"), w.tokenOf("alice")
	w.Stop()
	alice.registersWith(first).is(503).has("Retry-After", "identity provider")
	w.Start()
	alice.registersWith(first).is(200)
	w.Rotate()
	second := w.tokenOf("alice")
	alice.registersWith(second).is(200)

	w.Stop()
	alice.registersWith(second).is(200)
	w.isBoundTo(alice.register(), "alice")
}

// isStored waits until other flows can see that the user has this many clients with a connection.
func isStored(t *testing.T, node *wiring.Node, name string, connected int) {
	t.Helper()
	rig.Eventually(t, func() error {
		clients := slices.DeleteFunc(node.Clients(identity.ID("sip:"+name+"@example.org")), (*message.Client).GetLost)
		if len(clients) != connected {
			return fmt.Errorf("%s has %d clients", name, len(clients))
		}
		return nil
	})
}

func TestANewPasswordEndsWhatTheOldOneBegan(t *testing.T) {
	w := startWithProvider(t)
	alice, pool, token := registered(t, w.node, "alice"), registered(t, w.node, "pool"), w.tokenOf("alice")
	alice.ask(alice.publishes(token)).is(200)
	pool.ask(pool.publishes(w.tokenOf("carol"))).is(200)
	isStored(t, w.node, "carol", 1)
	if err := w.node.Directory.Provision(t.Context(), rig.Provisioning(t, strings.ReplaceAll(tokenUsers, "-secret", "-new")), "example.org"); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"alice", "bob", "carol"} {
		isStored(t, w.node, name, 0)
	}
	alice.ask(alice.publishes(token)).is(404)
	pool.ask(pool.publishes(token)).is(404)
	desk := dial(t, w.node, "bob", stack.UDP, "127.0.0.3")
	desk.authenticate(desk.request("REGISTER"), "bob", "bob-new").is(200)
	w.bob.ask(w.bob.invite("alice", silence)).is(404)
}

func TestAHandsetDoesNotRideOnAnothersToken(t *testing.T) {
	w := startWithProvider(t)
	handset := func(host, instance string) *client {
		c := dial(t, w.node, "pool", stack.UDP, host)
		return c.register(c.contact() + `;+sip.instance="<urn:uuid:` + instance + `>"`)
	}
	withPassword := func(c *client, req *sipText) *sipText {
		challenge := c.ask(c.request("REGISTER"))
		return c.ask(c.answering(req, challenge.with("Proxy-Authenticate: "+challenge.header.Get("WWW-Authenticate")), "pool", "pool-secret"))
	}
	first := handset("127.0.0.1", "1")
	first.ask(first.publishes(w.tokenOf("alice"))).is(200)
	isStored(t, w.node, "alice", 1)
	for instance, host := range map[string]string{"2": "127.0.0.1", "3": "127.0.0.2"} {
		other := handset(host, instance)
		withPassword(other, other.invite("bob", silence)).is(404)
		withPassword(other, other.invite("bob", silence, first.contact())).is(404)
	}

	// On a new connection, only its Contact tells one officer's handset from another's.
	second := handset("127.0.0.1", "4")
	second.ask(second.publishes(w.tokenOf("carol"))).is(200)
	isStored(t, w.node, "carol", 1)
	overTCP := dial(t, w.node, "pool", stack.TCP, "127.0.0.1")
	withPassword(overTCP, overTCP.invite("nobody", silence)).is(404).has(`"141 `)
	withPassword(overTCP, overTCP.invite("nobody", silence, first.contact())).is(404).has(`"145 `)
}

func TestRefreshJustAfterAHandover(t *testing.T) {
	w := startWithProvider(t)
	handset := registered(t, w.node, "pool")
	tokenOf := map[string]string{"alice": w.tokenOf("alice"), "carol": w.tokenOf("carol"), "pool": w.tokenOf("pool")}
	for _, name := range slices.Repeat([]string{"alice", "carol", "pool"}, 20) {
		handset.ask(handset.publishes(tokenOf[name])).is(200)
		handset.register()
		handset.ask(handset.publishMode("manual")).is(200)
	}
	w.isBoundTo(handset, "pool")
}

func TestAReconnectingHandsetKeepsItsOfficer(t *testing.T) {
	w := startWithProvider(t)
	handset := dial(t, w.node, "pool", stack.TCP, "127.0.0.1").register()
	handset.ask(handset.publishes(w.tokenOf("carol"))).is(200)
	isStored(t, w.node, "carol", 1)
	handset.conn.Close()
	isStored(t, w.node, "carol", 0)
	w.isBoundTo(dial(t, w.node, "pool", stack.TCP, "127.0.0.1").register(), "carol")
}

func TestARefreshMayRepeatAnExpiredToken(t *testing.T) {
	w := startWithProvider(t)
	alice, token := dial(t, w.node, "alice", stack.UDP, "127.0.0.1"), w.tokenOf("alice", provider.WithLifetime(5*time.Second-tokens.Leeway))
	alice.registersWith(token).is(200)
	newcomer := dial(t, w.node, "pool", stack.UDP, "127.0.0.2")
	rig.AtLeisure(t, func() error {
		newcomer.register("Contact: *", "Expires: 0")
		if res := newcomer.registersWith(token); !strings.Contains(res.String(), "expired") {
			return errors.New(res.String())
		}
		return nil
	})
	alice.registersWith(token).is(200)
	w.isBoundTo(alice, "alice")
}
