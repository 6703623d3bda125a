package interop

import (
	"crypto/rand"
	"regexp"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"keyup/test/rig"
)

// The clean form of a call. Each line of it shows in what the server sends on, or answers.
const (
	mcpttTags   = `;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	xmlHead     = `<?xml version="1.0" encoding="UTF-8"?>`
	sessionLine = "c=IN IP4 127.0.0.1\r\n"
	cleanSDP    = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\n" + sessionLine + "t=0 0\r\n" +
		"m=audio 15070 RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\nm=application 15072 udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n"
	sessionType = "<session-type>private</session-type>"
	emergency   = `<emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>`
	clientID    = `<mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>`
	priority    = "<anyExt><user-requested-priority>3</user-requested-priority></anyExt>"
	cleanParams = sessionType + emergency + clientID + priority
	cleanInfo   = `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + cleanParams + "</mcptt-Params></mcpttinfo>"

	sdpPart  = "--part\r\nContent-Type: application/sdp\r\n\r\n" + cleanSDP + "\r\n"
	infoPart = "--part\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n" + xmlHead + cleanInfo + "\r\n"
	listPart = "--part\r\nContent-Type: application/resource-lists+xml\r\n\r\n" + xmlHead +
		`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@example.org"/></list></resource-lists>` + "\r\n"
	lastDelimiter = "--part--\r\n"

	acceptContact = "Accept-Contact: *" + mcpttTags + ";require;explicit\r\n"
	cleanInvite   = "INVITE sip:mcptt@example.org SIP/2.0\r\nVia: SIP/2.0/TCP k3x9.invalid;branch=z9hG4bK-UNIQUE;rport\r\nMax-Forwards: 70\r\n" +
		"From: <sip:alice@example.org>;tag=1\r\nTo: <sip:mcptt@example.org>\r\nCall-ID: UNIQUE\r\nCSeq: 1 INVITE\r\n" +
		"Contact: <sip:alice@k3x9.invalid>" + mcpttTags + "\r\n" + acceptContact + "Answer-Mode: Auto\r\n" +
		"Content-Type: multipart/mixed;boundary=part\r\nContent-Length: 0\r\n\r\n" + sdpPart + infoPart + listPart + lastDelimiter
	cleanRegister = "REGISTER sip:example.org SIP/2.0\r\nVia: SIP/2.0/TCP k3x9.invalid;branch=z9hG4bK-UNIQUE;rport\r\nMax-Forwards: 70\r\n" +
		"From: <sip:alice@example.org>;tag=1\r\nTo: <sip:alice@example.org>\r\nCall-ID: UNIQUE\r\nCSeq: 1 REGISTER\r\n" +
		"Contact: <sip:alice@k3x9.invalid>" + mcpttTags + "\r\nContent-Length: 0\r\n\r\n"
)

// edited makes replacements throughout, each of which must apply.
func edited(text string, oldNew ...string) string {
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(text, oldNew[i]) {
			panic("nothing to replace: " + oldNew[i])
		}
		text = strings.ReplaceAll(text, oldNew[i], oldNew[i+1])
	}
	return text
}

func unique(request string) string { return edited(request, "UNIQUE", rand.Text()) }

// calleeInInfo is the call with no target list, and the callee written in some way.
func calleeInInfo(callee string) string {
	return edited(cleanInvite, listPart, "", sessionType, sessionType+"<mcptt-request-uri>"+callee+"</mcptt-request-uri>")
}

var untidyInvites = map[string]string{
	"parts in any order":             edited(cleanInvite, sdpPart+infoPart+listPart, listPart+infoPart+sdpPart),
	"CRLF before the first boundary": edited(cleanInvite, sdpPart, "\r\n"+sdpPart),
	"quoted boundary":                edited(cleanInvite, "boundary=part", `boundary="part"`),
	"Content-Length on a part":       edited(cleanInvite, "application/sdp\r\n", "application/sdp\r\nContent-Length: 168\r\n"),
	"Content-Disposition on a part":  edited(cleanInvite, "lists+xml\r\n", "lists+xml\r\nContent-Disposition: recipient-list\r\n"),
	"padded Content-Length":          edited(cleanInvite, "Content-Length: 0", "Content-Length:     0  "),
	"compact header names": edited(cleanInvite, "Via:", "v:", "From:", "f:", "To:", "t:", "Call-ID:", "i:", "Accept-Contact:", "a:",
		"Contact:", "m:", "Content-Type:", "c:", "Content-Length:", "l:"),
	"media types in any case": edited(cleanInvite, "multipart/mixed", "Multipart/MIXED", "application/", "APPLICATION/", "+xml", "+XML"),

	"XML with a prefix":          edited(cleanInvite, cleanInfo, edited(cleanInfo, "<", "<m:", "<m:/", "</m:", "xmlns=", "xmlns:m=")),
	"XML with no namespace":      regexp.MustCompile(` xmlns="[^"]*"`).ReplaceAllString(cleanInvite, ""),
	"XML with no declaration":    edited(cleanInvite, xmlHead, ""),
	"XML with a byte order mark": edited(cleanInvite, xmlHead, "\uFEFF"+xmlHead),
	"bare text for a wrapper":    edited(calleeInInfo("sip:bob@example.org"), "<mcpttBoolean>true</mcpttBoolean>", "true"),
	"mcpttString for mcpttURI":   calleeInInfo("<mcpttString>sip:bob@example.org</mcpttString>"),
	"boolean as 1":               edited(cleanInvite, ">true<", ">1<"),
	"boolean with spaces":        edited(cleanInvite, ">true<", ">\r\n  true <"),
	"unknown elements":           edited(cleanInvite, sessionType, `<new>1</new><session-type xmlns="urn:vendor">chat</session-type>`+sessionType, "<list>", "<list><new/>"),
	"elements in any order":      edited(cleanInvite, cleanParams, priority+clientID+emergency+sessionType),

	"callee only in mcptt-request-uri": calleeInInfo("<mcpttURI>sip:bob@example.org</mcpttURI>"),
	"no mcptt-client-id":               edited(cleanInvite, clientID, ""),
	"no Accept-Contact":                edited(cleanInvite, acceptContact, ""),

	"SDP with UDP":               edited(cleanInvite, " udp ", " UDP "),
	"SDP with mcptt":             edited(cleanInvite, " MCPTT\r", " mcptt\r", "fmtp:MCPTT", "fmtp:mcptt"),
	"SDP with mc_queing":         edited(cleanInvite, "mc_queueing", "mc_queing"),
	"SDP with c= at media level": edited(cleanInvite, sessionLine, "", "AVP 96\r\n", "AVP 96\r\n"+sessionLine, "udp MCPTT\r\n", "udp MCPTT\r\n"+sessionLine),
	"SDP with no final line end": edited(cleanInvite, cleanSDP, strings.TrimSpace(cleanSDP)),
}

const toleratedUsers = `
users:
  - {id: "sip:alice@example.org", password: secret, may_raise_emergency: true}
  - {id: "sip:bob@example.org", password: secret}
`

// loggedIn returns an MCPTT client that has registered.
func loggedIn(t *testing.T, server *rig.Process, user, transport string, read func(*digest.Challenge)) *connection {
	t.Helper()
	c := connect(t, newPhone(t, server, user, transport))
	c.logIn(unique(edited(cleanRegister, "alice", user)), read)
	return c
}

func asItCame(*digest.Challenge) {}

// place sets a call up, and returns the INVITE that the callee got and the 200 that the caller got.
func place(caller, callee *connection, invite string) (offer, answer message) {
	caller.t.Helper()
	caller.send(unique(invite))
	offer = callee.expect("INVITE ")
	callee.replyWith(offer, "200 OK", "Contact: <sip:bob@k3x9.invalid>\r\nContent-Type: application/sdp\r\n", cleanSDP)
	answer = caller.expect("SIP/2.0 200 ")
	caller.follow(answer, "ACK", 1)
	callee.expect("ACK ")
	return offer, answer
}

// callOnce is [place], and then hangs up.
func callOnce(caller, callee *connection, invite string) (offer, answer message) {
	caller.t.Helper()
	offer, answer = place(caller, callee, invite)
	caller.follow(answer, "BYE", 2)
	caller.expect("SIP/2.0 200 ")
	callee.reply(callee.expect("BYE "), "200 OK", "")
	awaitCalls(caller.t, caller.server, 0)
	return offer, answer
}

// ownToEachCall matches what differs from one call to the next in SDP.
var ownToEachCall = regexp.MustCompile(`(o=\S+ |m=\w+ |a=rtcp:|ssrc[=:])[\d ]+`)

// gist is what a call's messages have in common with those of any call like it.
func gist(offer, answer message) string {
	var text string
	for _, m := range []message{offer, answer} {
		for _, name := range []string{"Answer-Mode", "Accept-Contact", "Resource-Priority", "Content-Type"} {
			text += strings.Join(m.header.Values(name), ",") + "\n"
		}
		text += ownToEachCall.ReplaceAllString(m.body, "$1")
	}
	return text
}

// Whatever form a call comes in, the callee is sent and the caller is answered as for the clean one.
func TestUntidyCallsAreReadAsClean(t *testing.T) {
	t.Parallel()
	server := serve(t, toleratedUsers)
	caller, callee := loggedIn(t, server, "alice", tcp, asItCame), loggedIn(t, server, "bob", tcp, asItCame)
	clean := gist(callOnce(caller, callee, cleanInvite))
	for _, sign := range []string{"udp MCPTT", "mc_queueing", emergency, priority, "sip:bob@example.org"} {
		if !strings.Contains(clean, sign) {
			t.Fatalf("the clean call shows no %s:\n%s", sign, clean)
		}
	}
	run := func(name string, call func(t *testing.T) (offer, answer message)) {
		if !t.Run(name, func(t *testing.T) {
			caller.t, callee.t = t, t
			if got := gist(call(t)); got != clean {
				t.Errorf("got:\n%s\nwant:\n%s", got, clean)
			}
		}) {
			t.FailNow() // The connections may be out of step.
		}
	}
	for name, invite := range untidyInvites {
		run(name, func(*testing.T) (message, message) { return callOnce(caller, callee, invite) })
	}
	run("digest with no qop", func(t *testing.T) (message, message) {
		return callOnce(loggedIn(t, server, "alice", tcp, func(c *digest.Challenge) { c.QOP = nil }), callee, cleanInvite)
	})
	run("far above 1,300 octets over UDP", func(t *testing.T) (message, message) {
		large := edited(cleanInvite, sessionType, sessionType+strings.Repeat("\r\n        ", 2000))
		return place(loggedIn(t, server, "alice", udp, asItCame), callee, large)
	})
}
