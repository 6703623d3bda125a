package interop

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"keyup/test/rig"
)

// A connection carries a phone's messages as text. Only its test's goroutine may use it.
type connection struct {
	*phone
	socket net.Conn
	reader *textproto.Reader
}

type message struct {
	start  string
	header textproto.MIMEHeader
	body   string
}

func connect(t *testing.T, p *phone) *connection {
	t.Helper()
	var local net.Addr = &net.TCPAddr{IP: p.address.Addr().AsSlice()}
	if p.transport == udp {
		local = &net.UDPAddr{IP: p.address.Addr().AsSlice()}
	}
	socket, err := (&net.Dialer{LocalAddr: local}).Dial(local.Network(), p.server.SIP.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return &connection{p, socket, textproto.NewReader(bufio.NewReaderSize(socket, 1<<16))}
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
	head = contentLength.ReplaceAllString(head, "${1}"+strconv.Itoa(len(body)))
	if c.transport == udp {
		head = strings.Replace(head, "SIP/2.0/TCP", "SIP/2.0/UDP", 1)
	}
	_, err := io.WriteString(c.socket, head+"\r\n\r\n"+body)
	c.must(err)
}

var contentLength = regexp.MustCompile(`(?m)^((?:Content-Length|l) *: *)\d+`)

// expect is [connection.next] for a message whose start is known.
func (c *connection) expect(start string) message {
	c.t.Helper()
	m := c.next()
	if !strings.HasPrefix(m.start, start) {
		c.t.Fatalf("got %q, want %q\n%v\n%s", m.start, start, m.header, m.body)
	}
	return m
}

// next reads the next message that is not a provisional response.
func (c *connection) next() message {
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
		return c.next()
	}
	return message{line, header, string(body)}
}

// register sends the sample REGISTER in the phone's name, then again with credentials.
func (c *connection) register() message {
	c.t.Helper()
	return c.logIn(strings.ReplaceAll(sample(c.t, "register-invalid-host.sip"), "alice", c.user), func(*digest.Challenge) {})
}

// logIn sends a REGISTER, then again with the answer to what it reads in the challenge.
func (c *connection) logIn(request string, read func(*digest.Challenge)) message {
	c.t.Helper()
	c.send(request)
	challenge, err := digest.ParseChallenge(c.expect("SIP/2.0 401 ").header.Get("WWW-Authenticate"))
	c.must(err)
	read(challenge)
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
	c.send(fmt.Sprintf("%[1]s %[2]s SIP/2.0\r\nVia: SIP/2.0/TCP k3x9.invalid;branch=z9hG4bK-%[7]s\r\nMax-Forwards: 70\r\n"+
		"From: %[3]s\r\nTo: %[4]s\r\nCall-ID: %[5]s\r\nCSeq: %[6]d %[1]s\r\nContent-Length: 0\r\n\r\n",
		method, target, h.Get("From"), h.Get("To"), h.Get("Call-ID"), sequence, rand.Text()))
}

func (c *connection) reply(request message, status, moreHeaders string) {
	c.t.Helper()
	c.replyWith(request, status, moreHeaders, "")
}

func (c *connection) replyWith(request message, status, moreHeaders, body string) {
	c.t.Helper()
	h, to := request.header, request.header.Get("To")
	if !strings.Contains(to, ";tag=") {
		to += ";tag=1"
	}
	c.send(fmt.Sprintf("SIP/2.0 %s\r\nVia: %s\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %s\r\n%sContent-Length: 0\r\n\r\n%s",
		status, h.Get("Via"), h.Get("From"), to, h.Get("Call-ID"), h.Get("CSeq"), moreHeaders, body))
}
