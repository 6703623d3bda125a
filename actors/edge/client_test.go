package edge_test

import (
	"bufio"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/textproto"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

// client writes and reads SIP as text, and does nothing that a test does not
// tell it to: it neither retransmits nor acknowledges.
type client struct {
	t         *testing.T
	name      string
	transport string
	plain     bool // It knows nothing of MCPTT.
	conn      net.Conn
	reader    *bufio.Reader
	seen      map[string]bool
	unread    []*sipText

	silentPorts map[string]int32 // By Call-ID.
}

func dial(t *testing.T, node *wiring.Node, name string, transport stack.Transport, from string) *client {
	t.Helper()
	var conn net.Conn
	var err error
	server, local := node.SIP.Local(transport).String(), net.ParseIP(from)
	switch transport {
	case stack.UDP:
		conn, err = (&net.Dialer{LocalAddr: &net.UDPAddr{IP: local}}).Dial("udp", server)
	case stack.TCP:
		conn, err = (&net.Dialer{LocalAddr: &net.TCPAddr{IP: local}}).Dial("tcp", server)
	case stack.TLS:
		conn, err = tls.Dial("tcp", server, &tls.Config{InsecureSkipVerify: true})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &client{
		t: t, name: name, transport: strings.ToUpper(string(transport)), conn: conn,
		reader: bufio.NewReaderSize(conn, 1<<16), seen: map[string]bool{}, silentPorts: map[string]int32{},
	}
}

// registered returns a client that has registered over UDP.
func registered(t *testing.T, node *wiring.Node, name string) *client {
	t.Helper()
	return dial(t, node, name, stack.UDP, "127.0.0.1").register()
}

func (c *client) register(headers ...string) *client {
	c.t.Helper()
	c.authenticate(c.request("REGISTER", headers...), c.name, c.name+"-secret").is(200)
	return c
}

// sipText is a message: its first line, its headers and its body.
type sipText struct {
	t      *testing.T
	line   string
	header textproto.MIMEHeader
	body   string
}

func (m *sipText) String() string {
	var text strings.Builder
	text.WriteString(m.line + "\r\n")
	for name, values := range m.header {
		for _, value := range values {
			fmt.Fprintf(&text, "%s: %s\r\n", name, value)
		}
	}
	return text.String() + "\r\n" + m.body
}

// with sets headers, each given as "Name: value". No value removes the header.
func (m *sipText) with(headers ...string) *sipText {
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ":")
		if m.header.Del(name); value != "" {
			m.header.Set(name, strings.TrimSpace(value))
		}
	}
	return m
}

func (m *sipText) carrying(contentType, body string) *sipText {
	m.body = body
	return m.with("Content-Type: " + contentType)
}

func (m *sipText) is(status int) *sipText {
	m.t.Helper()
	return m.has(fmt.Sprintf("^SIP/2.0 %d ", status))
}

// has checks the message against regular expressions.
func (m *sipText) has(patterns ...string) *sipText {
	m.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?i)" + pattern).MatchString(m.String()) {
			m.t.Fatalf("no %q in\n%s", pattern, m)
		}
	}
	return m
}

func (m *sipText) sequence() (number int, method string) {
	text, method, _ := strings.Cut(m.header.Get("CSeq"), " ")
	number, _ = strconv.Atoi(text)
	return number, method
}

// address returns where the SDP says to send a kind of media.
func (m *sipText) address(media string) netip.AddrPort {
	return netip.MustParseAddrPort("127.0.0.1:" + regexp.MustCompile("m=" + media + ` (\d+)`).FindStringSubmatch(m.body)[1])
}

func (c *client) via() string {
	return fmt.Sprintf("Via: SIP/2.0/%s %s;branch=z9hG4bK%s", c.transport, c.conn.LocalAddr(), rand.Text())
}

func (c *client) contact() string {
	contact := fmt.Sprintf("Contact: <sip:%s@%s>", c.name, c.conn.LocalAddr())
	if c.plain {
		return contact
	}
	return contact + ";+g.3gpp.mcptt"
}

// request returns a request outside any dialog.
func (c *client) request(method string, headers ...string) *sipText {
	target, to := "sip:mcptt@example.org", "sip:mcptt@example.org"
	if method == "REGISTER" {
		target, to = "sip:example.org", "sip:"+c.name+"@example.org"
	}
	m := &sipText{t: c.t, line: method + " " + target + " SIP/2.0", header: textproto.MIMEHeader{}}
	return m.with(c.via(), c.contact(), "Max-Forwards: 70", "From: <sip:"+c.name+"@example.org>;tag="+rand.Text(),
		"To: <"+to+">", "Call-ID: "+rand.Text(), "CSeq: 1 "+method).with(headers...)
}

// companion returns the CANCEL for an INVITE, or the ACK for its refusal.
func (m *sipText) companion(method string) *sipText {
	number, _ := m.sequence()
	companion := &sipText{t: m.t, line: strings.Replace(m.line, "INVITE", method, 1), header: textproto.MIMEHeader{}}
	return companion.copying(m, "Via", "From", "To", "Call-ID").with(fmt.Sprintf("CSeq: %d %s", number, method))
}

func (m *sipText) copying(from *sipText, names ...string) *sipText {
	for _, name := range names {
		m.header.Set(name, from.header.Get(name))
	}
	return m
}

func (c *client) response(req *sipText, status int, headers ...string) *sipText {
	m := &sipText{t: c.t, line: fmt.Sprintf("SIP/2.0 %d Reason", status), header: textproto.MIMEHeader{}}
	m.copying(req, "Via", "From", "To", "Call-ID", "CSeq").with(c.contact())
	if to := m.header.Get("To"); !strings.Contains(to, "tag=") {
		m.with("To: " + to + ";tag=" + c.name)
	}
	return m.with(headers...)
}

func (c *client) send(m *sipText) *sipText {
	c.t.Helper()
	if before, after, silent := strings.Cut(m.body, "m=audio 9 "); silent {
		m.body = fmt.Sprintf("%sm=audio %d %s", before, c.silentPort(m.header.Get("Call-ID")), after)
	}
	if _, err := io.WriteString(c.conn, m.with("Content-Length: "+strconv.Itoa(len(m.body))).String()); err != nil {
		c.t.Fatal(err)
	}
	return m
}

// read returns the next message on the wire, even if it is a retransmission.
func (c *client) read() *sipText {
	c.t.Helper()
	_ = c.conn.SetReadDeadline(time.Now().Add(rig.Patience))
	reader := textproto.NewReader(c.reader)
	line, err := reader.ReadLine()
	if err != nil {
		c.t.Fatalf("%s: %v; unread: %v", c.name, err, c.unread)
	}
	header, err := reader.ReadMIMEHeader()
	length, _ := strconv.Atoi(header.Get("Content-Length"))
	body := make([]byte, length)
	if _, bodyErr := io.ReadFull(c.reader, body); err != nil || bodyErr != nil {
		c.t.Fatalf("%s cannot read %q: %v, %v", c.name, line, err, bodyErr)
	}
	return &sipText{t: c.t, line: line, header: header, body: string(body)}
}

// await returns the first new message that is wanted, and keeps the others.
func (c *client) await(wanted func(*sipText) bool) *sipText {
	c.t.Helper()
	for {
		if i := slices.IndexFunc(c.unread, wanted); i >= 0 {
			m := c.unread[i]
			c.unread = slices.Delete(c.unread, i, i+1)
			return m
		}
		m := c.read()
		if key := m.line + m.header.Get("Via") + m.header.Get("CSeq"); !c.seen[key] {
			c.seen[key] = true
			c.unread = append(c.unread, m)
		}
	}
}

// gets returns the next message whose first line starts so.
func (c *client) gets(start string) *sipText {
	c.t.Helper()
	return c.await(func(m *sipText) bool { return strings.HasPrefix(m.line, start) })
}

func (c *client) final(req *sipText) *sipText {
	c.t.Helper()
	return c.await(func(m *sipText) bool {
		return strings.HasPrefix(m.line, "SIP/2.0 ") && !strings.HasPrefix(m.line, "SIP/2.0 1") &&
			m.header.Get("Call-ID") == req.header.Get("Call-ID") && m.header.Get("CSeq") == req.header.Get("CSeq")
	})
}

// ask sends a request and returns its final response.
func (c *client) ask(req *sipText) *sipText {
	c.t.Helper()
	return c.final(c.send(req))
}

// hasNoRequest checks that nothing was sent before the answer to a fresh OPTIONS.
func (c *client) hasNoRequest(method string) {
	c.t.Helper()
	c.ask(c.request("OPTIONS")).is(200)
	if i := slices.IndexFunc(c.unread, func(m *sipText) bool { return strings.HasPrefix(m.line, method) }); i >= 0 {
		c.t.Fatalf("%s should not have got\n%s", c.name, c.unread[i])
	}
}

// answering returns a request once more, with credentials for a challenge to it.
func (c *client) answering(req, challenge *sipText, username, password string) *sipText {
	c.t.Helper()
	asked, answer := "Proxy-Authenticate", "Proxy-Authorization"
	if strings.HasPrefix(req.line, "REGISTER") {
		asked, answer = "WWW-Authenticate", "Authorization"
	}
	parsed, err := digest.ParseChallenge(challenge.has(asked).header.Get(asked))
	if err != nil {
		c.t.Fatal(err)
	}
	number, method := req.sequence()
	credentials, err := digest.Digest(parsed, digest.Options{Method: method, URI: strings.Fields(req.line)[1], Username: username, Password: password})
	if err != nil {
		c.t.Fatal(err)
	}
	return req.with(c.via(), fmt.Sprintf("CSeq: %d %s", number+1, method), answer+": "+credentials.String())
}

func (c *client) authenticate(req *sipText, username, password string) *sipText {
	c.t.Helper()
	return c.ask(c.answering(req, c.ask(req), username, password))
}
