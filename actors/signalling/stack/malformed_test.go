package stack

import (
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
)

var wellFormed = requestText(sip.OPTIONS, "bad", "SIP/2.0/UDP radio.invalid;rport")

var malformed = []struct {
	edits  []string
	answer string    // The status and reason; empty if there can be none.
	closes bool      // Whether a connection is then lost.
	only   Transport // If it is a fault on one alone.
}{
	{edits: []string{"Via:", "Contact: <sip:\r\nVia:"}, answer: "400 Malformed Contact Header"},
	{edits: []string{"Via:", "no colon\r\nVia:"}, answer: "400 Malformed Header Line"},
	{edits: []string{"Via:", "Max-Forwards: many\r\nVia:"}, answer: "400 Malformed Max-Forwards Header"},
	{edits: []string{"Via:", "Subject: a\rb\r\nVia:"}, answer: "400 Control Character In Header"},
	{edits: []string{"tag=a", "tag=a\rX: y"}, answer: "400 Malformed From Header"},
	{edits: []string{"From: <", `From: "open <`}, answer: "400 Malformed From Header"},
	{edits: []string{"To: <sip:bob@example.org>", "To: *"}, answer: "400 Malformed To Header"},
	{edits: []string{"CSeq: 1", "CSeq: 2147483648"}, answer: "400 Malformed CSeq Header"},
	{edits: []string{"1 OPTIONS", "1 INVITE"}, answer: "400 CSeq Names Another Method"},
	{edits: []string{"Call-ID: bad\r\n", ""}, answer: "400 Missing Call-ID Header"},
	{edits: []string{"CSeq:", "From: <sip:carol@example.org>\r\nCSeq:"}, answer: "400 Repeated From Header"},
	{edits: []string{"sip:bob@example.org", "sip:bob@example.org:99999"}, answer: "400 Malformed Request-URI"},
	{edits: []string{"sip:bob@example.org", "mailto:bob@example.org"}, answer: "416 Unsupported URI Scheme"},
	{edits: []string{"SIP/2.0\r", "SIP/3.0\r"}, answer: "505 Version Not Supported"},
	{edits: []string{" SIP/2.0\r", "\r"}, answer: "400 Malformed Request Line", closes: true},
	{edits: []string{"Length: 0", "Length: -1"}, answer: "400 Malformed Content-Length Header", closes: true},
	{edits: []string{"Length: 0", "Length: 0\r\nl: 4"}, answer: "400 Repeated Content-Length Header", closes: true},
	{edits: []string{"Length: 0", "Length: 9"}, answer: "400 Body Shorter Than Content-Length", only: UDP},
	{edits: []string{"Content-Length: 0\r\n\r\n", "Subj"}, answer: "400 Malformed Header Line", only: UDP},
	{edits: []string{"Content-Length: 0\r\n\r\n", ""}, answer: "400 No Empty Line After Headers", only: UDP},
	{edits: []string{"Length: 0", "Type: text/plain"}, answer: "400 Missing Content-Length Header", closes: true, only: TCP},
	{edits: []string{"Length: 0\r\n\r\n", "Length: 65000\r\n\r\n" + strings.Repeat("x", 65000)}, answer: "413 Message Too Large", closes: true},
	{edits: []string{"Content-", "Subject: " + strings.Repeat("x", MaxHeadSize) + "\r\nContent-"}, answer: "413 Headers Too Large", closes: true},
	{edits: []string{"Content-", strings.Repeat("s: x\r\n", MaxHeaders) + "Content-"}, answer: "413 Too Many Headers", closes: true},
	{edits: []string{"Content-", "Route: " + strings.Repeat("<sip:a>,", MaxHeaders) + "\r\nContent-"}, answer: "413 Too Many Headers", closes: true},
	{edits: []string{"Via:", "Was-Via:"}},
	{edits: []string{"Via:", "Via: SIP/2.0/UDP radio:port\r\nVia:"}},
	{edits: []string{"OPTIONS", "ACK"}},
	{edits: []string{"OPTIONS sip:bob@example.org SIP/2.0", "SIP/2.0 99 Low"}},
	{edits: []string{wellFormed, "GET / HTTP/1.1\r\nHost: example.org\r\n\r\n"}, closes: true},
}

func TestMalformedMessages(t *testing.T) {
	for _, transport := range []Transport{UDP, TCP} {
		for _, c := range malformed {
			if c.only != "" && c.only != transport {
				continue
			}
			t.Run(string(transport)+" "+c.answer, func(t *testing.T) {
				n := startNode(t, Config{})
				p := n.connect(t, transport)
				p.write(edit(wellFormed, c.edits...))

				want := Stats{MalformedDropped: 1}
				if c.answer != "" {
					want = Stats{MalformedAnswered: 1}
					p.expectRefusal(c.answer)
				}
				if strings.HasPrefix(c.answer, "413") {
					want = Stats{Oversized: 1}
				}
				if c.closes && transport == TCP {
					// What follows might be the body, and must not be taken for a request.
					p.write(p.request(sip.OPTIONS, "smuggled"))
					p.conn.Close()
					next(t, n.ended)
					equal(t, "requests handled", len(n.requests), 0)
				} else {
					p.sync(n)
				}
				equal(t, "counts", n.Stats(), want)
			})
		}
	}
}

// expectRefusal reads an answer as text, since it may repeat a malformed header.
func (p *peer) expectRefusal(statusAndReason string) {
	p.t.Helper()
	var text string
	for !strings.HasSuffix(text, "\r\n\r\n") {
		line, err := p.in.ReadString('\n')
		must(p.t, err)
		text += line
	}
	if !strings.HasPrefix(text, "SIP/2.0 "+statusAndReason+"\r\n") || !strings.Contains(text, "branch=z9hG4bKbad") {
		p.t.Fatalf("expected %s, got:\n%s", statusAndReason, text)
	}
}
