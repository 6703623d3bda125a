package edge_test

import (
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
)

const (
	forwardRequest   = "forward-private-call-request"
	forwardResponse  = "forward-private-call-response"
	settingsRequest  = "forward-private-call-settings-request"
	transferRequest  = "transfer-private-call-request"
	transferResponse = "transfer-private-call-response"
)

// letsRing answers the next INVITE with 180, and waits until the caller has heard that.
func (c *client) letsRing(caller *client) *sipText {
	c.t.Helper()
	incoming := c.gets("INVITE")
	c.send(c.response(incoming, 180))
	caller.gets("SIP/2.0 180")
	return incoming
}

// settings makes a change or a query, and returns the MESSAGE with the result.
func (c *client) settings(elements ...string) *sipText {
	c.t.Helper()
	c.ask(c.serviceMessage(settingsRequest, "", elements...)).is(200)
	return c.accepts("MESSAGE").has(holds("request-type", "forward-private-call-settings-response"), names("mcptt-request-uri", c.name))
}

func TestManualForwardingInEachForm(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	bob.settings(naming("forwarding-target-id", "alice")) // Which a typed target overrides.
	for _, request := range []*sipText{
		bob.serviceMessage(forwardRequest, "alice", el("forwarding-reason", "manual-input"), naming("forwarding-target-orig-id", "carol")),
		bob.serviceMessage(forwardRequest, "", naming("mcptt-request-uri", "alice"), naming("forwarding-target-id", "carol")),
		bob.serviceMessage(forwardRequest, "", naming("mcptt-called-party-id", "carol")),
	} {
		invite := alice.send(alice.invite("bob", silence))
		incoming := bob.letsRing(alice)
		bob.ask(request).is(200)
		bob.cancelled(incoming)
		alice.final(invite).is(480).has(`"175 `)
		alice.accepts("MESSAGE").has(holds("forwarding-reason", "manual-input"), names("forwarded-by-mcptt-id", "bob"),
			names("forwarding-target-id", "carol"), names("forwarding-target-orig-id", "carol"), holds("forwarding-target-display-name", "Carol"),
			"<PrivateCallKMSURI><uri-entry>https://kms.example.org<").hasNone("functional-alias", "emergency-ind")

		alice.ask(alice.serviceMessage(forwardResponse, "bob")).is(200) // With no outcome, it reports none.
		alice.ask(alice.serviceMessage(forwardResponse, "bob", el("forwarding-call-outcome", "success"))).is(200)
		bob.accepts("MESSAGE").has(holds("response-type", forwardResponse), holds("forwarding-call-outcome", "success"),
			names("mcptt-calling-user-id", "alice"), names("mcptt-called-party-id", "carol"))
	}
}

func TestEmergencyForwardedByHandToAStoredAlias(t *testing.T) {
	_, alice, bob, carol := startCrew(t)
	carol.ask(carol.publishAliases("p1", "", "duty")).is(200)
	bob.settings(naming("forwarding-target-id", "duty"), el("forward-manual-input", "true")).has(holds("forwarding-target-is-functional-alias", "true"))

	alice.send(alice.request("INVITE").carrying(multipart(typeSDP, silence, typeInfo, info(el("emergency-ind", "true")), typeList, list("bob"))))
	bob.letsRing(alice)
	bob.ask(bob.serviceMessage(forwardRequest, "alice")).is(200)
	alice.accepts("MESSAGE").has(names("forwarding-target-id", "carol"), names("forwarding-target-orig-id", "duty"), holds("emergency-ind", "true"),
		holds("forwarding-target-is-functional-alias", "true"), holds("forwarding-alias-display-name", "Duty officer"))

	alice.ask(alice.serviceMessage(forwardResponse, "bob", el("forwarding-call-outcome", "fail"))).is(200)
	bob.accepts("MESSAGE").has(holds("forwarding-call-outcome", "fail"))
}

func TestRefusedManualForwarding(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	to := func(target string) *sipText {
		return bob.ask(bob.serviceMessage(forwardRequest, "alice", naming("forwarding-target-orig-id", target)))
	}
	to("carol").is(403).has(`"173 `) // Nothing rings.

	invite := alice.send(alice.invite("bob", silence))
	incoming := bob.letsRing(alice)
	to("dave").is(403).has(`"173 `)
	bob.hasNoRequest("CANCEL")
	to("alice").is(403).has(`"174 `)
	alice.final(invite).is(480).has(`"174 `)
	bob.cancelled(incoming)

	invite = alice.send(alice.invite("bob", silence))
	bob.letsRing(alice)
	to("duty").is(403).has(`"145 `)
	alice.final(invite).is(403).has(`"145 `)
}

func TestForwardingSettings(t *testing.T) {
	_, alice, bob, carol := startCrew(t)
	bob.settings().has(holds("forward-immediate", "false"), holds("forward-no-answer", "false"), holds("forward-not-available", "false")).
		hasNone("forwarding-target", "forwarding-settings-owner")
	bob.settings(naming("forwarding-target-id", "carol"), el("forwarding-target-display-name", "&lt;Night desk&gt;"),
		el("forward-immediate", "true"), el("forward-not-available", "true"))
	alice.ask(alice.invite("bob", silence)).is(480).has(`"175 `)
	alice.accepts("MESSAGE").has(holds("forwarding-reason", "immediate"), names("forwarding-target-id", "carol"))

	// What is not mentioned stays as it is.
	alice.settings(naming("mcptt-request-uri", "bob"), el("forward-immediate", "false"), el("forward-no-answer", "true")).has(
		names("forwarding-settings-owner", "bob"), names("forwarding-target-id", "carol"), holds("forwarding-target-display-name", "&lt;Night desk&gt;"),
		holds("forward-immediate", "false"), holds("forward-no-answer", "true"), holds("forward-not-available", "true"))

	carol.ask(carol.serviceMessage(settingsRequest, "", naming("mcptt-request-uri", "bob"))).is(403).has(`"173 `)
	carol.ask(carol.serviceMessage(settingsRequest, "bob")).is(403).has(`"173 `)
	carol.hasNoRequest("MESSAGE")
	change := func(element string) *sipText {
		return bob.ask(bob.serviceMessage(settingsRequest, "", el("forward-immediate", "true"), element))
	}
	change(naming("forwarding-target-id", "dave")).is(403).has(`"173 `)
	change(el("forward-no-answer", "perhaps")).is(400).has("forward-no-answer")
	change(el("forwarding-target-display-name", strings.Repeat("é", 128))).is(400).has("255 octets")
	change(el("forwarding-target-display-name", "a&#133;b")).is(400).has("control characters")
	bob.settings().has(holds("forward-immediate", "false"))
}

func TestSettingsResponseGoesWhereTheClientListens(t *testing.T) {
	node, _, _, _ := startCrew(t)
	listener := dial(t, node, "dave", stack.UDP, "127.0.0.1")
	dave := dial(t, node, "dave", stack.UDP, "127.0.0.1").register(listener.contact())
	dave.ask(dave.serviceMessage(settingsRequest, "")).is(200)
	listener.accepts("MESSAGE").has("settings-response")
}

func TestTransferToAnAliasThatReplacesACall(t *testing.T) {
	_, alice, bob, carol := startCrew(t)
	connect(alice, alice.invite("bob", silence), bob, silence)
	toDuty := func(elements ...string) *sipText {
		return bob.ask(bob.serviceMessage(transferRequest, "alice", append(elements, naming("mcptt-called-party-id", "duty"))...))
	}
	toDuty().is(403).has(`"145 `)
	carol.ask(carol.publishAliases("p1", "", "duty")).is(200)
	toDuty(el("replaces-header-value", "x;to-tag=1;from-tag=2&#13;&#10;Priority: urgent")).is(400).has("Replaces")

	announced := bob.request("INVITE").carrying(multipart(typeSDP, silence, typeInfo, info(el("transfer-announced-ind", "true")), typeList, list("carol")))
	bob.send(announced)
	incoming := carol.gets("INVITE")
	_, serversTag, _ := strings.Cut(incoming.header.Get("From"), "tag=")
	replaces := incoming.header.Get("Call-ID") + ";to-tag=carol;from-tag=" + serversTag
	carol.send(carol.response(incoming, 200).carrying(multipart(typeSDP, silence, typeInfo, info(el("replaces-header-value", replaces)))))
	bob.send(bob.calling(bob.final(announced).is(200)).request("ACK"))

	toDuty(el("replaces-header-value", replaces)).is(200)
	bob.accepts("MESSAGE").has(holds("transfer-call-outcome", "success"))
	alice.accepts("MESSAGE").has(holds("request-type", transferRequest), names("mcptt-calling-user-id", "bob"),
		names("mcptt-called-party-id", "carol"), names("called-functional-alias-URI", "duty"), holds("replaces-header-value", replaces))
}

func TestTransferorWaitsForTheOutcome(t *testing.T) {
	_, alice, bob, _ := startCrew(t, "service: {transfer: {release: on-success}}")
	connect(alice, alice.invite("bob", silence), bob, silence)
	for _, outcome := range []string{"fail", "success"} {
		bob.ask(bob.serviceMessage(transferRequest, "alice", naming("mcptt-called-party-id", "carol"))).is(200)
		alice.accepts("MESSAGE").has(holds("request-type", transferRequest))
		bob.hasNoRequest("MESSAGE")
		bob.hasNoRequest("BYE")
		alice.ask(alice.serviceMessage(transferResponse, "bob", el("transfer-call-outcome", outcome))).is(200)
		bob.accepts("MESSAGE").has(holds("response-type", transferResponse), holds("transfer-call-outcome", outcome))
	}
	bob.accepts("BYE")
	alice.accepts("BYE")
}
