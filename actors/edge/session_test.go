package edge_test

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

func TestMain(m *testing.M) {
	stack.SetT1(100 * time.Millisecond) // So that a transaction gives up after 6.4 s.
	m.Run()
}

const users = `
users:
  - {id: "sip:alice@example.org", password: alice-secret}
  - {id: "sip:bob@example.org", password: bob-secret, may_transfer_to: anyone}
  - {id: "sip:carol@example.org", password: carol-secret, name: "</x> & \"Carol\" ]]>"}
  - id: sip:dave@example.org
    password: dave-secret
    name: "Dave <!-- --b"
    may_forward_to: anyone
    forwarding: {to: "sip:carol@example.org", when: [no-answer]}
`

// start returns a node with alice and bob registered. When the test ends, every
// call must be gone.
func start(t *testing.T, adjust ...func(*wiring.Options)) (node *wiring.Node, alice, bob *client) {
	t.Parallel()
	node = rig.Node(t, users, adjust...)
	t.Cleanup(func() {
		if !t.Failed() {
			rig.Eventually(t, func() error { return rig.CallsLeft(node) })
		}
	})
	return node, registered(t, node, "alice"), registered(t, node, "bob")
}

const (
	typeSDP  = "application/sdp"
	typeInfo = "application/vnd.3gpp.mcptt-info+xml"
	typeList = "application/resource-lists+xml"
)

func multipart(typesAndBodies ...string) (contentType, body string) {
	for i := 0; i < len(typesAndBodies); i += 2 {
		body += "--b\r\nContent-Type: " + typesAndBodies[i] + "\r\n\r\n" + typesAndBodies[i+1] + "\r\n"
	}
	return "multipart/mixed;boundary=b", body + "--b--\r\n"
}

func info(params string) string {
	return `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + params + `</mcptt-Params></mcpttinfo>`
}

func list(names ...string) string {
	entries := `<entry uri="sip:` + strings.Join(names, `@example.org"/><entry uri="sip:`) + `@example.org"/>`
	return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>` + entries + `</list></resource-lists>`
}

func speechAt(address netip.AddrPort) string {
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 %s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\nm=audio %d RTP/SAVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n",
		address.Addr(), address.Port())
}

// silence is the SDP of a test that sends no media. Its port stands for the sender's [client.silentPort].
var silence = speechAt(netip.MustParseAddrPort("127.0.0.1:9"))

var silentPortsTaken atomic.Int32

// silentPort differs for each end of each dialog. The relay would move a callee that named
// the address of another leg, even one that is just ending, by a re-INVITE that no test expects.
func (c *client) silentPort(callID string) int32 {
	if c.silentPorts[callID] == 0 {
		c.silentPorts[callID] = 10000 + silentPortsTaken.Add(1)%10000
	}
	return c.silentPorts[callID]
}

func (c *client) invite(callee, sdp string, headers ...string) *sipText {
	return c.request("INVITE", headers...).carrying(multipart(typeSDP, sdp, typeInfo, info("<session-type>private</session-type>"), typeList, list(callee)))
}

// session is one client's end of a dialog.
type session struct {
	*client
	// first is the 200 that the caller got, or the INVITE that the callee got.
	first    *sipText
	from, to string
	sequence int
}

func (s *session) request(method string, headers ...string) *sipText {
	if method != "ACK" {
		s.sequence++
	}
	return s.client.request(method, "From: "+s.from, "To: "+s.to, fmt.Sprintf("CSeq: %d %s", s.sequence, method)).
		copying(s.first, "Call-ID").with(headers...)
}

func (c *client) calling(response *sipText) *session {
	number, _ := response.sequence()
	return &session{client: c, first: response, from: response.header.Get("From"), to: response.header.Get("To"), sequence: number}
}

func (c *client) answer(invite *sipText, sdp string, headers ...string) *session {
	c.t.Helper()
	ok := c.send(c.response(invite, 200, headers...).carrying(typeSDP, sdp))
	c.gets("ACK")
	return &session{client: c, first: invite, from: ok.header.Get("To"), to: ok.header.Get("From")}
}

// connect completes a call whose INVITE is given.
func connect(caller *client, invite *sipText, callee *client, answer string, headers ...string) (a, b *session) {
	caller.t.Helper()
	caller.send(invite)
	b = callee.answer(callee.gets("INVITE"), answer, headers...)
	a = caller.calling(caller.final(invite).is(200))
	a.send(a.request("ACK"))
	return a, b
}

// accepts answers the next request of a method with 200, and returns it.
func (c *client) accepts(method string, headers ...string) *sipText {
	c.t.Helper()
	req := c.gets(method)
	c.send(c.response(req, 200, headers...))
	return req
}

func (s *session) hangUp(peer *session) {
	s.t.Helper()
	s.ask(s.request("BYE")).is(200)
	peer.accepts("BYE")
}

// cancelled ends an INVITE that the server withdraws.
func (c *client) cancelled(invite *sipText) {
	c.t.Helper()
	c.accepts("CANCEL")
	c.send(c.response(invite, 487))
	c.gets("ACK")
}

// socket is a media port.
type socket struct {
	t *testing.T
	*net.UDPConn
}

func listen(t *testing.T) socket {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return socket{t, conn}
}

func (s socket) address() netip.AddrPort { return s.LocalAddr().(*net.UDPAddr).AddrPort() }

func (s socket) send(packet string, to netip.AddrPort) {
	if _, err := s.WriteToUDPAddrPort([]byte(packet), to); err != nil {
		s.t.Fatal(err)
	}
}

func (s socket) next() string {
	s.t.Helper()
	buffer := make([]byte, 2000)
	_ = s.SetReadDeadline(time.Now().Add(rig.Patience))
	n, err := s.Read(buffer)
	if err != nil {
		s.t.Fatal(err)
	}
	return string(buffer[:n])
}
