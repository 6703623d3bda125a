package edge_test

import (
	"errors"
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/test/rig"
)

func (c *client) subscription(headers ...string) *sipText {
	return c.request("SUBSCRIBE", "Event: presence", forever).with(headers...).carrying(typeInfo,
		info(naming("mcptt-request-uri", c.name)+el("mcptt-client-id", "urn:uuid:1")+el("request-type", "functional-alias-status-determination")))
}

// subscribe opens a subscription, and takes its first NOTIFY.
func (c *client) subscribe(headers ...string) *session {
	c.t.Helper()
	s := c.calling(c.ask(c.subscription(headers...)).is(200))
	c.accepts("NOTIFY").has("Subscription-State: active")
	return s
}

func (s *session) renew(expires string) *sipText {
	s.t.Helper()
	return s.ask(s.request("SUBSCRIBE", "Event: presence", "Expires: "+expires))
}

func (c *client) fetchAliases() *sipText {
	c.t.Helper()
	c.ask(c.subscription("Expires: 0")).is(200).has("Expires: 0")
	return c.accepts("NOTIFY").has("Subscription-State: terminated")
}

func TestLifeOfASubscription(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	ok := alice.ask(alice.subscription("Event: presence;id=7", "Record-Route: <sip:proxy.invalid;lr>")).is(200).has(forever, "Contact: <sip:mcptt@127.0.0.1:")
	s := alice.calling(ok)
	alice.accepts("NOTIFY sip:alice@127.0.0.1:").has("From: "+s.to, "To: "+s.from, "Call-ID: "+ok.header.Get("Call-ID"), "CSeq: 1 NOTIFY",
		"Route: <sip:proxy.invalid;lr>", "Event: presence;id=7", `Subscription-State: active;expires=42949672\d\d`, "Contact: <sip:mcptt@",
		"Content-Type: application/pidf", `<tuple id="urn:uuid:1">`)

	s.renew("86400").is(200).has("Expires: 3600")
	alice.accepts("NOTIFY").has("CSeq: 2 NOTIFY", `active;expires=3[56]\d\d`, "Event: presence;id=7")

	// A fetch is a dialog of its own, and leaves this one alone.
	alice.fetchAliases()
	// Nor is knowing the dialog enough for another user to end it.
	bob.ask(s.request("SUBSCRIBE", bob.via(), "Event: presence", "Expires: 0")).is(481)

	s.renew("0").is(200).has("Expires: 0")
	alice.accepts("NOTIFY").has("CSeq: 3 NOTIFY", "Subscription-State: terminated")
	s.renew("60").is(481)
}

func TestSubscriptionRunsOut(t *testing.T) {
	_, alice, _, _ := startCrew(t)
	s := alice.subscribe("Expires: 1")
	alice.accepts("NOTIFY").has("Subscription-State: terminated;reason=timeout")
	s.renew("60").is(481)
}

func TestSubscriptionThatItsClientHasForgotten(t *testing.T) {
	_, alice, _, _ := startCrew(t)
	s := alice.subscribe()
	s.renew("60").is(200)
	alice.send(alice.response(alice.gets("NOTIFY"), 500))
	s.renew("60").is(200)
	alice.send(alice.response(alice.gets("NOTIFY"), 481))
	rig.Eventually(t, func() error {
		if !strings.HasPrefix(s.renew("60").line, "SIP/2.0 481") {
			alice.accepts("NOTIFY").has("Subscription-State: active")
			return errors.New("the subscription is still there")
		}
		return nil
	})
	alice.hasNoRequest("NOTIFY")
}

func TestSubscriptionFollowsItsClient(t *testing.T) {
	node, alice, _, _ := startCrew(t)
	connection := func() *client {
		c := dial(t, node, "bob", stack.TCP, "127.0.0.1")
		return c.register(c.withInstance())
	}
	bob := connection()
	bob.ask(bob.publishAliases("p1", "", "duty")).is(200)
	bob.subscribe()
	bob = connection()
	alice.ask(alice.publishAliases("p1", takeOver, "duty")).is(200)
	for strings.Contains(bob.accepts("NOTIFY").body, "activated") {
		continue
	}
}

func TestRefusedSubscriptions(t *testing.T) {
	_, alice, _, _ := startCrew(t)
	const aliasStatus = "<request-type>functional-alias-status-determination</request-type>"
	for _, c := range []struct {
		request *sipText
		status  int
		reason  string
	}{
		{alice.subscription("Event: message-summary"), 489, "Allow-Events: presence\r"},
		{alice.subscription("Expires: -1"), 400, "Expires"},
		{alice.subscription("Contact:"), 400, "Contact"},
		{alice.subscription("Event: presence;id=" + strings.Repeat("7", 4096)), 400, "4096 octets"},
		{alice.subscription("To: <sip:mcptt@example.org>;tag=gone"), 481, ""},
		{alice.subscription().carrying(typeInfo, info(naming("mcptt-request-uri", "bob")+aliasStatus)), 403, `"100 .*another user`},
		{alice.subscription().carrying(typeInfo, info(naming("mcptt-request-uri", "alice"))), 403, `"100 .*functional aliases`},
	} {
		alice.ask(c.request).is(c.status).has(c.reason)
	}
	alice.hasNoRequest("NOTIFY")
}
