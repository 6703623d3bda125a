package edge_test

import (
	"fmt"
	"strings"
	"testing"

	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

const crew = `
users:
  - id: sip:alice@example.org
    password: alice-secret
    may_raise_emergency: true
    may_request_call_back: true
    may_cancel_call_back: true
    may_initiate_remotely: true
    may_take_over_aliases: true
    may_set_forwarding_for: sip:bob@example.org
  - id: sip:bob@example.org
    name: Bob
    password: bob-secret
    may_forward_to: [sip:alice@example.org, sip:carol@example.org, sip:duty@example.org]
    may_transfer_to: anyone
  - {id: "sip:carol@example.org", name: Carol, password: carol-secret, kms: "https://kms.example.org", may_receive_from: [sip:bob@example.org]}
  - id: sip:dave@example.org
    password: dave-secret
    aliases:
      - {id: "sip:yard@example.org", inside: {centre: [-33.86, -70.65], radius: 1km}, compulsory: true}
aliases:
  - {id: "sip:duty@example.org", name: Duty officer, users: [sip:alice@example.org, sip:bob@example.org, sip:carol@example.org], max_holders: 1, take_over: true}
  - {id: "sip:yard@example.org", users: [sip:dave@example.org]}
`

// startCrew returns a node with users who have the rights to the services, three of them registered.
func startCrew(t *testing.T, moreProvisioning ...string) (node *wiring.Node, alice, bob, carol *client) {
	t.Parallel()
	node = rig.Node(t, crew+strings.Join(moreProvisioning, "\n"))
	return node, registered(t, node, "alice"), registered(t, node, "bob"), registered(t, node, "carol")
}

// el returns an element that holds text.
func el(name, text string) string { return fmt.Sprintf("<%s>%s</%[1]s>", name, text) }

// naming returns an element that holds an ID.
func naming(element, name string) string { return el(element, "sip:"+name+"@example.org") }

// holds matches an element with its text, whether or not that is wrapped.
func holds(name, text string) string {
	return "<" + name + "( [^>]*)?>(<mcptt[A-Za-z]+>)?" + text + "<"
}

// names matches an element that holds an ID.
func names(element, name string) string { return holds(element, "sip:"+name+"@example.org") }

func (m *sipText) hasNone(texts ...string) {
	m.t.Helper()
	for _, text := range texts {
		if strings.Contains(m.String(), text) {
			m.t.Fatalf("%q should not be in\n%s", text, m)
		}
	}
}

// serviceMessage returns a MESSAGE of a request or response type. With no addressee it has no target list.
func (c *client) serviceMessage(kind, addressee string, elements ...string) *sipText {
	document := info(el(kind[strings.LastIndex(kind, "-")+1:]+"-type", kind) + strings.Join(elements, ""))
	if addressee == "" {
		return c.request("MESSAGE").carrying(typeInfo, document)
	}
	return c.request("MESSAGE").carrying(multipart(typeInfo, document, typeList, list(addressee)))
}

const (
	callBackRequest = "private-call-call-back-request"
	callBackCancel  = "private-call-call-back-cancel-request"
	remoteRequest   = "remotely-initiated-private-call-request"
	remoteResponse  = "remotely-initiated-private-call-response"
)

func TestCallBackAndItsCancellation(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	alice.ask(alice.serviceMessage(callBackRequest, "bob", el("urgency-ind", "high"), el("time-of-request", "2026-01-31T10:30:00+01:00"),
		naming("mcptt-calling-user-id", "carol"))).is(200)
	bob.accepts("MESSAGE").has(holds("request-type", callBackRequest), names("mcptt-request-uri", "bob"), names("mcptt-calling-user-id", "alice"),
		holds("urgency-ind", "high"), holds("time-of-request", "2026-01-31T09:30:00Z"))
	bob.ask(bob.serviceMessage("private-call-call-back-response", "alice")).is(200)
	alice.accepts("MESSAGE").has(holds("response-type", "private-call-call-back-response"), names("mcptt-calling-user-id", "bob"))

	alice.ask(alice.serviceMessage(callBackCancel, "", naming("mcptt-request-uri", "bob"))).is(200)
	bob.accepts("MESSAGE").has(holds("request-type", callBackCancel)).hasNone("urgency-ind")
	bob.ask(bob.serviceMessage("private-call-call-back-cancel-response", "alice")).is(200)
	alice.accepts("MESSAGE").has(holds("response-type", "private-call-call-back-cancel-response"))
}

func TestRemoteInitiation(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	alice.ask(alice.serviceMessage(remoteRequest, "bob")).is(200)
	bob.accepts("MESSAGE").has(holds("request-type", remoteRequest), names("mcptt-called-party-id", "alice"), holds("notify-remote-user", "false"))
	bob.ask(bob.serviceMessage(remoteResponse, "alice")).is(400).has("outcome")
	bob.ask(bob.serviceMessage(remoteResponse, "alice", el("remotely-initiated-call-outcome", "fail"))).is(200)
	alice.accepts("MESSAGE").has(holds("response-type", remoteResponse), holds("remotely-initiated-call-outcome", "fail"))

	alice.ask(alice.serviceMessage(remoteRequest, "bob", naming("mcptt-called-party-id", "carol"), el("notify-remote-user", "1"))).is(200)
	bob.accepts("MESSAGE").has(names("mcptt-called-party-id", "carol"), holds("notify-remote-user", "true"))
	bob.ask(bob.serviceMessage(remoteResponse, "alice", el("remotely-initiated-call-outcome", "success"))).is(200)
	alice.accepts("MESSAGE").has(holds("remotely-initiated-call-outcome", "success"))
}

func TestRefusedMessages(t *testing.T) {
	_, alice, bob, carol := startCrew(t)
	carol.ask(carol.serviceMessage(callBackRequest, "bob")).is(403).has(`"151 `)
	carol.ask(carol.serviceMessage(callBackCancel, "bob")).is(403).has(`"152 `)
	carol.ask(carol.serviceMessage(remoteRequest, "bob")).is(403).has(`"158 `)
	carol.ask(carol.serviceMessage("private-call-call-back-response", "bob")).is(403).has(`"100 .*no request`)

	alice.ask(alice.serviceMessage(callBackRequest, "nobody")).is(404).has(`"145 `)
	alice.ask(alice.serviceMessage(callBackRequest, "")).is(403).has(`"145 `)
	alice.ask(alice.serviceMessage(callBackRequest, "dave")).is(480)
	alice.ask(alice.serviceMessage(callBackRequest, "bob", el("urgency-ind", "now"))).is(400).has("urgency-ind")
	alice.ask(alice.serviceMessage("group-selection-change-request", "bob")).is(403).has(`"100 .*not served`)
	alice.ask(alice.request("MESSAGE").carrying(multipart(typeInfo, info(el("alert-ind", "true")), typeReport, "<location-info/>"))).
		is(403).has(`"100 .*alerts`)
	alice.ask(alice.request("MESSAGE").carrying(typeReport, strings.Repeat("x", 9000))).is(400).has("8192 octets")
	bob.hasNoRequest("MESSAGE")
}
