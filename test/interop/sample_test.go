package interop

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"keyup/test/rig"
	"keyup/test/tools"
)

const sampleUsers = `
users:
  - {id: "sip:alice.mcptt@example.org", sip_identity: "sip:alice@example.org", username: alice, password: secret}
  - {id: "sip:bob.mcptt@example.org", sip_identity: "sip:bob@example.org", username: bob, password: secret}
  - {id: "tel:+15555550101", sip_identity: "sip:+15555550101@example.org", password: secret}
  - {id: "tel:+15555550102", sip_identity: "sip:+15555550102@example.org", password: secret}
`

// The Contact cannot be dialled, so the call must come over the connection that registered.
func TestSampleRegister(t *testing.T) {
	t.Parallel()
	server := serve(t, plainUsers)
	bob := connect(t, newPhone(t, server, "bob", tcp))
	if contact := bob.register().header.Get("Contact"); !strings.Contains(contact, "<sip:bob@k3x9.invalid") {
		t.Errorf("the binding is %q", contact)
	}
	caller := newPhone(t, server, "alice", udp).register().start("call_declined")
	invite := bob.expect("INVITE sip:bob@k3x9.invalid")
	bob.reply(invite, "180 Ringing", "")
	bob.reply(invite, "480 Temporarily Unavailable", "Warning: 399 k3x9.invalid \"110 user declined the call invitation\"\r\n")
	bob.expect("ACK ")
	caller.succeeds()
}

func TestSampleInvites(t *testing.T) {
	t.Parallel()
	for file, c := range map[string]struct{ caller, callerID, callee, calleeID string }{
		"invite-floor-ssrc.sip": {"alice", "sip:alice.mcptt@example.org", "bob", "sip:bob.mcptt@example.org"},
		"invite-tel-target.sip": {"+15555550101", "tel:+15555550101", "+15555550102", "tel:+15555550102"},
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			server := serve(t, sampleUsers)
			called := newPhone(t, server, c.callee, udp)
			called.id = c.calleeID
			callee := called.standBy("answer_floor", "-key", "caller", c.callerID)
			caller := connect(t, newPhone(t, server, c.caller, tcp))
			caller.register()

			caller.send(sample(t, file))
			answer := caller.expect("SIP/2.0 200 ")
			for _, line := range []string{`m=audio [1-9]\d* RTP/AVP 96\r`, `a=rtpmap:96 AMR-WB/16000`, `m=application [1-9]\d* udp MCPTT\r`} {
				if !regexp.MustCompile(line).MatchString(answer.body) {
					t.Errorf("the answer has no %s:\n%s", line, answer.body)
				}
			}
			caller.follow(answer, "ACK", 1)
			awaitCalls(t, server, 1)
			caller.follow(answer, "BYE", 2)
			caller.expect("SIP/2.0 200 ")
			callee.await("done", 1)
			awaitCalls(t, server, 0)
			validXML(t, []*sipp{callee}, "private")
		})
	}
}

// sample returns another project's message, with TCP for TLS in its Via.
func sample(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(tools.Shared(t, "samples/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Replace(string(text), "Via: SIP/2.0/TLS", "Via: SIP/2.0/TCP", 1)
}

// A connection carries a phone's messages as text. Only its test's goroutine may use it.
type connection struct {
	*phone
	socket net.Conn
	reader *textproto.Reader
}

type message struct {
	header textproto.MIMEHeader
	body   string
}

func connect(t *testing.T, p *phone) *connection {
	t.Helper()
	dialler := net.Dialer{LocalAddr: &net.TCPAddr{IP: p.address.Addr().AsSlice()}}
	socket, err := dialler.Dial("tcp", p.server.SIP.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return &connection{p, socket, textproto.NewReader(bufio.NewReader(socket))}
}

func (c *connection) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// send sends a message. Its SDP is given the phone's own address, since the
// ports that a sample names may be another program's on 127.0.0.1.
func (c *connection) send(text string) {
	c.t.Helper()
	head, body, _ := strings.Cut(text, "\r\n\r\n")
	body = strings.ReplaceAll(body, "c=IN IP4 127.0.0.1", "c=IN IP4 "+c.address.Addr().String())
	head = regexp.MustCompile(`Content-Length: \d+`).ReplaceAllString(head, "Content-Length: "+strconv.Itoa(len(body)))
	_, err := io.WriteString(c.socket, head+"\r\n\r\n"+body)
	c.must(err)
}

// expect reads the next message that is not a provisional response.
func (c *connection) expect(start string) message {
	c.t.Helper()
	c.must(c.socket.SetReadDeadline(time.Now().Add(rig.Patience)))
	line, err := c.reader.ReadLine()
	c.must(err)
	header, err := c.reader.ReadMIMEHeader()
	c.must(err)
	size, err := strconv.Atoi(header.Get("Content-Length"))
	c.must(err)
	body := make([]byte, size)
	_, err = io.ReadFull(c.reader.R, body)
	c.must(err)
	if strings.HasPrefix(line, "SIP/2.0 1") {
		return c.expect(start)
	}
	if !strings.HasPrefix(line, start) {
		c.t.Fatalf("got %q, want %q\n%v\n%s", line, start, header, body)
	}
	return message{header, string(body)}
}

// register sends the sample REGISTER in the phone's name, then again with credentials.
func (c *connection) register() message {
	c.t.Helper()
	request := strings.ReplaceAll(sample(c.t, "register-invalid-host.sip"), "alice", c.user)
	c.send(request)
	challenge, err := digest.ParseChallenge(c.expect("SIP/2.0 401 ").header.Get("WWW-Authenticate"))
	c.must(err)
	credentials, err := digest.Digest(challenge, digest.Options{
		Method: "REGISTER", URI: "sip:example.org", Username: c.user, Password: "secret",
	})
	c.must(err)
	c.send(strings.NewReplacer(
		"branch=z9hG4bK", "branch=z9hG4bK-again",
		"CSeq: 1 REGISTER", "CSeq: 2 REGISTER\r\nAuthorization: "+credentials.String(),
	).Replace(request))
	return c.expect("SIP/2.0 200 ")
}

// follow sends a request in the dialog that answer set up.
func (c *connection) follow(answer message, method string, sequence int) {
	c.t.Helper()
	h := answer.header
	_, contact, _ := strings.Cut(h.Get("Contact"), "<")
	target, _, _ := strings.Cut(contact, ">")
	c.send(fmt.Sprintf("%[1]s %[2]s SIP/2.0\r\nVia: SIP/2.0/TCP k3x9.invalid;branch=z9hG4bK-%[1]s\r\nMax-Forwards: 70\r\n"+
		"From: %[3]s\r\nTo: %[4]s\r\nCall-ID: %[5]s\r\nCSeq: %[6]d %[1]s\r\nContent-Length: 0\r\n\r\n",
		method, target, h.Get("From"), h.Get("To"), h.Get("Call-ID"), sequence))
}

func (c *connection) reply(request message, status, moreHeaders string) {
	c.t.Helper()
	h := request.header
	c.send(fmt.Sprintf("SIP/2.0 %s\r\nVia: %s\r\nFrom: %s\r\nTo: %s;tag=1\r\nCall-ID: %s\r\nCSeq: %s\r\n%sContent-Length: 0\r\n\r\n",
		status, h.Get("Via"), h.Get("From"), h.Get("To"), h.Get("Call-ID"), h.Get("CSeq"), moreHeaders))
}
