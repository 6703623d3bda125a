package dialog

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/config/identity"
)

func parse[T sip.Message](t *testing.T, lines ...string) T {
	t.Helper()
	msg, err := sip.ParseMessage([]byte(strings.Join(lines, "\r\n") + "\r\n\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	return msg.(T)
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func expectText(t *testing.T, req *sip.Request, lines ...string) {
	t.Helper()
	equal(t, "request", req.String(), strings.Join(lines, "\r\n")+"\r\n\r\n")
}

func aliceInvites(t *testing.T, headers ...string) *sip.Request {
	return parse[*sip.Request](t, append([]string{
		"INVITE sip:mcptt@example.org SIP/2.0",
		"From: <tel:+15555550101>;tag=a", "To: <sip:bob@example.org>", "Call-ID: c", "CSeq: 7 INVITE",
	}, headers...)...)
}

func bobAnswers(t *testing.T, headers ...string) *sip.Response {
	return parse[*sip.Response](t, append([]string{
		"SIP/2.0 200 OK",
		"From: <tel:+15555550101>;tag=a", "To: <sip:bob@example.org>;tag=b", "Call-ID: c", "CSeq: 7 INVITE",
	}, headers...)...)
}

const recordRoute = "Record-Route: <sip:near-bob;lr>, <sip:near-alice;lr>"

func bobsEnd(t *testing.T, route string) *Dialog {
	t.Helper()
	d, err := Accept(aliceInvites(t, "Contact: <sip:alice@radio.invalid;ob>", route), "b")
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestCalleesRequestAfterARestore(t *testing.T) {
	stored, err := json.Marshal(bobsEnd(t, recordRoute))
	var restored Dialog
	if err := errors.Join(err, json.Unmarshal(stored, &restored)); err != nil {
		t.Fatal(err)
	}
	expectText(t, restored.NewRequest(sip.BYE),
		"BYE sip:alice@radio.invalid;ob SIP/2.0",
		"Route: <sip:near-bob;lr>", "Route: <sip:near-alice;lr>",
		"From: <sip:bob@example.org>;tag=b", "To: <tel:+15555550101>;tag=a", "Call-ID: c", "CSeq: 1 BYE")
}

func TestCallersRequests(t *testing.T) {
	d := Establish(aliceInvites(t), bobAnswers(t, "Contact: <sip:bob@desk.invalid>", recordRoute))
	expectText(t, d.NewAck(7),
		"ACK sip:bob@desk.invalid SIP/2.0",
		"Route: <sip:near-alice;lr>", "Route: <sip:near-bob;lr>",
		"From: <tel:+15555550101>;tag=a", "To: <sip:bob@example.org>;tag=b", "Call-ID: c", "CSeq: 7 ACK")
	equal(t, "next CSeq", d.NewRequest(sip.BYE).CSeq().Value(), "8 BYE")
	d.Refresh(bobAnswers(t, "Contact: <sip:bob@heir.invalid>"))
	d.Refresh(bobAnswers(t))
	equal(t, "target", d.RemoteTarget, "sip:bob@heir.invalid")
}

func TestStrictRouter(t *testing.T) {
	expectText(t, bobsEnd(t, "Record-Route: <sip:strict>, <sip:loose;lr>").NewRequest(sip.BYE),
		"BYE sip:strict SIP/2.0",
		"Route: <sip:loose;lr>", "Route: <sip:alice@radio.invalid;ob>",
		"From: <sip:bob@example.org>;tag=b", "To: <tel:+15555550101>;tag=a", "Call-ID: c", "CSeq: 1 BYE")
}

func TestMissingContact(t *testing.T) {
	for _, header := range []string{"Subject: none", "Contact: *", "Contact: <tel:+15555550101>"} {
		_, err := Accept(aliceInvites(t, header), "b")
		equal(t, header, err, ErrNoContact)
		equal(t, header, Establish(aliceInvites(t), bobAnswers(t, header)).RemoteTarget, "sip:mcptt@example.org")
	}
}

func TestReceive(t *testing.T) {
	alice, bob := Establish(aliceInvites(t), bobAnswers(t)), bobsEnd(t, recordRoute)
	from := func(method sip.RequestMethod, host string) *sip.Request {
		req := alice.NewRequest(method)
		req.AppendHeader(&sip.ContactHeader{Address: sip.Uri{Host: host}})
		return req
	}
	overtaken, update, info := from(sip.INVITE, "old"), from(sip.UPDATE, "new"), from(sip.INFO, "other")
	equal(t, "UPDATE", bob.Receive(update), nil)
	equal(t, "overtaken INVITE", bob.Receive(overtaken), ErrOutOfOrder)
	equal(t, "repeated CSeq", bob.Receive(update), ErrOutOfOrder)
	equal(t, "INFO", bob.Receive(info), nil)
	equal(t, "target", bob.RemoteTarget, "sip:new")

	equal(t, "the peer's request matches", bob.Matches(info), true)
	equal(t, "our own request matches", alice.Matches(info), false)
	for _, stranger := range []Dialog{
		{CallID: "x", LocalTag: "a", RemoteTag: "b"},
		{CallID: "c", LocalTag: "x", RemoteTag: "b"},
		{CallID: "c", LocalTag: "a", RemoteTag: "x"},
	} {
		equal(t, "a stranger's request matches", bob.Matches(stranger.NewRequest(sip.BYE)), false)
	}
}

func TestRequestsOutsideADialog(t *testing.T) {
	alice, domain := URI("sip:alice@example.org"), sip.Uri{Host: "example.org"}
	first, other := NewRequest(sip.REGISTER, domain, alice, alice), NewRequest(sip.REGISTER, domain, alice, alice)
	equal(t, "shared Call-ID or tag", *first.CallID() == *other.CallID() || FromTag(first) == FromTag(other), false)
	expectText(t, Again(first),
		"REGISTER sip:example.org SIP/2.0",
		"From: <sip:alice@example.org>;tag="+FromTag(first), "To: <sip:alice@example.org>",
		first.CallID().String(), "CSeq: 2 REGISTER", "Content-Length: 0")
	equal(t, "CSeq of the original", first.CSeq().SeqNo, 1)
}

func TestIdentity(t *testing.T) {
	for text, want := range map[string]identity.ID{
		"sip:alice@example.org":                           "sip:alice@example.org",
		"sips:alice:secret@EXAMPLE.org;transport=tcp?x=y": "sip:alice@example.org",
		"tel:+1-555-555-0101;phone-context=example.org":   "tel:+15555550101",
		"sip:example.org":                                 "",
		"mailto:alice@example.org":                        "",
	} {
		id, err := Identity(parseURI(text))
		equal(t, text, id, want)
		equal(t, text+" refused", err != nil, want == "")
		if uri := URI(id); err == nil {
			equal(t, text+" as a URI", uri.String(), string(want))
		}
	}
}
