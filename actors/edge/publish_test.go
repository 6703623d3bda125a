package edge_test

import (
	"bytes"
	"fmt"
	"net/textproto"
	"os"
	"strings"
	"testing"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/test/rig"
	"keyup/test/tools"
)

const (
	typePIDF     = "application/pidf+xml"
	typeSettings = "application/poc-settings+xml"
	typeReport   = "application/vnd.3gpp.mcptt-location-info+xml"
	forever      = "Expires: 4294967295"
	takeOver     = "<fa:take-over>true</fa:take-over>"
)

func pidf(entity, id, status string, aliases ...string) string {
	for _, alias := range aliases {
		status += `<fa:functionalAlias functionalAliasID="sip:` + alias + `@example.org"/>`
	}
	return `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:fa="urn:3gpp:ns:mcpttPresInfoFA:1.0" entity="sip:` + entity + `@example.org">` +
		`<tuple id="urn:uuid:1"><status>` + status + `</status></tuple><fa:p-id-fa>` + id + `</fa:p-id-fa></presence>`
}

func (c *client) publishPresence(headers ...string) *sipText {
	return c.request("PUBLISH", "Event: presence", forever).with(headers...)
}

func (c *client) publishAliases(id, status string, aliases ...string) *sipText {
	return c.publishPresence().carrying(multipart(typeInfo, info(naming("mcptt-request-uri", c.name)), typePIDF, pidf(c.name, id, status, aliases...)))
}

// ifMatch returns the header that refers to the publication that a 200 has accepted.
func (m *sipText) ifMatch() string {
	m.t.Helper()
	return "SIP-If-Match: " + m.is(200).has(`SIP-ETag: \S`).header.Get("SIP-ETag")
}

func stands(alias, status string) string {
	return `functionalAliasID="sip:` + alias + `@example.org" status="` + status + `"`
}

func TestAliasIsActivatedTakenOverAndDropped(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	alice.subscribe()
	bob.subscribe()
	bob.ask(bob.publishAliases("b1", "", "duty", "duty", "yard", "unknown")).is(200).has(forever)
	bob.accepts("NOTIFY").has(holds("fa:p-id-fa", "b1"), stands("duty", "activated")).hasNone("yard", "unknown")

	alice.ask(alice.publishAliases("a1", "", "duty")).is(200)
	alice.accepts("NOTIFY").has(holds("fa:p-id-fa", "a1"), stands("duty", "take-over-possible"))
	alice.ask(alice.publishAliases("a2", takeOver, "duty")).is(200)
	alice.accepts("NOTIFY").has(holds("fa:p-id-fa", "a2"), stands("duty", "activated"))
	bob.accepts("NOTIFY").hasNone("functionalAlias", "p-id-fa")

	alice.ask(alice.publishAliases("a3", "", "duty").with("Expires: 0")).is(200).has("Expires: 0")
	alice.accepts("NOTIFY").has(holds("fa:p-id-fa", "a3")).hasNone("functionalAlias")
}

func TestOnlyAPublicationOfAliasesChangesThem(t *testing.T) {
	_, alice, _, _ := startCrew(t)
	aliases := alice.ask(alice.publishAliases("p1", "", "duty")).ifMatch()
	aliases = alice.ask(alice.publishPresence(aliases)).ifMatch()

	affiliation := `<presence xmlns:g="urn:3gpp:ns:mcpttPresInfo:1.0"><tuple><status><g:affiliation group="sip:team@example.org"/></status></tuple></presence>`
	groups := alice.ask(alice.publishPresence("Expires: 600").carrying(typePIDF, affiliation)).ifMatch()
	alice.ask(alice.publishPresence(groups, "Expires: 0")).is(200)
	alice.ask(alice.publishPresence("Expires: 0").carrying(typePIDF, affiliation)).is(200)
	alice.fetchAliases().has(stands("duty", "activated"))

	alice.ask(alice.publishPresence(aliases, "Expires: 0")).is(200)
	alice.fetchAliases().hasNone("functionalAlias")
}

func TestRefusedPublications(t *testing.T) {
	node, alice, _, _ := startCrew(t)
	duty := func(headers ...string) *sipText { return alice.publishAliases("p1", "", "duty").with(headers...) }
	many := make([]string, body.MaxEntries+1)
	for i := range many {
		many[i] = fmt.Sprint("alias", i)
	}
	for _, c := range []struct {
		request *sipText
		status  int
		reason  string
	}{
		{duty("Expires: 3600"), 423, "Min-Expires: 4294967295"},
		{duty("Expires:"), 423, "Min-Expires: 4294967295"},
		{duty("Expires: never"), 400, "Expires"},
		{duty("SIP-If-Match: another"), 412, ""},
		{duty("Event: dialog"), 489, "Allow-Events: presence, poc-settings"},
		{duty("Event:"), 489, "Allow-Events"},
		{alice.publishPresence(), 400, "neither"},
		{alice.publishPresence("Expires: 0"), 400, "neither"},
		{alice.publishPresence().carrying(typePIDF, "<presence>"), 400, "pidf"},
		{alice.publishPresence().carrying(typePIDF, pidf("bob", "p1", "", "duty")), 403, `"201 `},
		{alice.publishPresence().carrying(multipart(typeInfo, info(naming("mcptt-request-uri", "bob")), typePIDF, pidf("alice", "p1", "", "duty"))), 403, `"201 `},
		{alice.publishAliases("p1", "", many...), 413, "64 entries"},
		{alice.publishMode("sometimes"), 400, "answer-mode"},
		{alice.request("PUBLISH", "Event: poc-settings"), 400, "neither"},
		{alice.request("PUBLISH", "Event: poc-settings").carrying(typeInfo, info(naming("mcptt-request-uri", "bob"))), 403, `"100 `},
	} {
		alice.ask(c.request).is(c.status).has(c.reason)
	}
	alice.ask(alice.publishAliases("p1", "", many[1:]...)).is(200)
	alice.fetchAliases().hasNone("functionalAlias")

	stranger := dial(t, node, "dave", stack.UDP, "127.0.0.1")
	stranger.ask(stranger.publishAliases("p1", "", "yard")).is(404).has(`"141 `)
}

func TestLocationActivatesAnAlias(t *testing.T) {
	node, _, _, _ := startCrew(t)
	dave := registered(t, node, "dave")
	dave.subscribe()
	report := func(latitude, longitude float64) {
		dave.ask(dave.request("MESSAGE").carrying(typeReport, string(body.LocationAt(latitude, longitude, false).GetReport()))).is(200)
	}
	dave.ask(dave.request("MESSAGE").carrying(typeReport, "unreadable")).is(200)
	report(-33.861, -70.651)
	dave.accepts("NOTIFY").has(stands("yard", "activated"))
	dave.ask(dave.publishAliases("p1", "")).is(403).has(`"201 `)
	report(33.861, -70.651)
	dave.accepts("NOTIFY").hasNone("functionalAlias")
}

func (c *client) publishMode(mode string, headers ...string) *sipText {
	return c.request("PUBLISH", "Event: poc-settings", forever).with(headers...).
		carrying(typeSettings, `<poc-settings><entity id="1"><am-settings>`+el("answer-mode", mode)+`</am-settings></entity></poc-settings>`)
}

// isCalledIn checks the mode of a call that asks for none.
func (c *client) isCalledIn(mode string, caller *client) {
	c.t.Helper()
	invite := caller.send(caller.invite(c.name, silence))
	c.send(c.response(c.gets("INVITE").has("Answer-Mode: "+mode), 603))
	caller.final(invite).is(480)
}

func TestPublishedAnswerMode(t *testing.T) {
	_, alice, bob, _ := startCrew(t)
	first := bob.ask(bob.publishMode("automatic")).has(forever).ifMatch()
	second := bob.ask(bob.request("PUBLISH", "Event: poc-settings", "Expires: 600", first)).has("Expires: 600").ifMatch()
	bob.ask(bob.publishMode("manual", first)).is(412)
	bob.register()
	bob.isCalledIn("Auto", alice)

	third := bob.ask(bob.publishMode("manual", second)).ifMatch()
	bob.isCalledIn("Manual", alice)

	bob.ask(bob.request("PUBLISH", "Event: poc-settings", "Expires: 0", third)).is(200)
	alice.ask(alice.invite("bob", silence)).is(480)
}

// askSample sends another client's request octet for octet.
func (c *client) askSample(name string) *sipText {
	c.t.Helper()
	text, err := os.ReadFile(tools.Shared(c.t, "samples/"+name))
	if err == nil {
		_, err = c.conn.Write(text)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	req := &sipText{header: textproto.MIMEHeader{}}
	for line := range bytes.Lines(text) {
		if header := string(line); strings.HasPrefix(header, "Call-ID:") || strings.HasPrefix(header, "CSeq:") {
			req.with(header)
		}
	}
	return c.final(req)
}

func TestAnotherClientsPublications(t *testing.T) {
	t.Parallel()
	node := rig.Node(t, `
users:
  - {id: "sip:alice.mcptt@example.org", sip_identity: "sip:alice@example.org", username: alice, password: alice-secret}
aliases:
  - {id: "sip:duty-officer@example.org", users: [sip:alice.mcptt@example.org]}
`)
	alice := dial(t, node, "alice", stack.TLS, "127.0.0.1").register()
	alice.askSample("publish-authorisation.sip").has(forever).ifMatch()
	alice.subscribe()
	alice.askSample("publish-alias.sip").has(forever).ifMatch()
	alice.accepts("NOTIFY").has(`entity="sip:alice.mcptt@example.org"`, holds("fa:p-id-fa", "p1"), stands("duty-officer", "activated"))
}
