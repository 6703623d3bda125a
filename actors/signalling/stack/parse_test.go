package stack

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/test/tools"
)

const clean = "INVITE sip:mcptt@example.org SIP/2.0\r\n" +
	"Via: SIP/2.0/UDP radio.invalid:5070;branch=z9hG4bK1;rport\r\n" +
	"Via: SIP/2.0/TCP [::1]:5080\r\n" +
	"Via: SIP/2.0/TCP proxy.invalid;branch=z9hG4bK3\r\n" +
	"Max-Forwards: 70\r\n" +
	"From: \"Alice\" <tel:+15555550101;phone-context=example.org>;tag=a\r\n" +
	"To: <sip:bob@example.org>;x=1\r\n" +
	"Call-ID: c@radio.invalid\r\n" +
	"CSeq: 7 INVITE\r\n" +
	`Contact: "A, \"B\"; <C>" <sip:alice@radio.invalid;ob>;+g.x="a;b=c,d";+sip.instance="<urn:uuid:1>";note="a b"` + "\r\n" +
	"Contact: <sip:second@radio.invalid>\r\n" +
	"Session-Expires: 1800\r\n" +
	"Supported: timer, path\r\n" +
	"Accept-Contact: *;+g.3gpp.mcptt\r\n" +
	"Event: presence\r\n" +
	"Content-Type: application/sdp\r\n" +
	"Content-Length: 5\r\n" +
	"\r\n" +
	"v=0\r\n"

var untidy = map[string]string{
	"clean": clean,
	"compact names": edit(clean, "Via:", "v:", "From:", "f:", "To:", "T:", "Call-ID:", "i:", "Contact:", "m:",
		"Session-Expires:", "x:", "Supported:", "k:", "Accept-Contact:", "a:", "Event:", "o:", "Content-Type:", "c:", "Content-Length:", "l:"),
	"letter case":     edit(clean, "Via:", "VIA:", "Call-ID:", "call-id:", ";tag", ";TAG", ";branch", ";Branch", "SIP/2.0\r", "sip/2.0\r"),
	"padded length":   edit(clean, "Length: 5", "Length :   005  "),
	"folded lines":    edit(clean, "timer, path", "timer,\r\n\tpath", "Length: 5", "Length:\r\n 5", ";tag=a", "\r\n ;tag=a"),
	"bare LF":         strings.Replace(clean, "\r\n", "\n", strings.Count(clean, "\r\n")-1),
	"leading CRLF":    "\r\n" + clean,
	"trailing CRLF":   clean + "\r\n",
	"spaces":          edit(clean, "SIP/2.0/UDP radio.invalid:5070;branch=", "SIP / 2.0 / UDP  radio.invalid : 5070 ; branch = ", "7 INVITE", "7 \t INVITE", ";tag=a", " ; tag = a;", "INVITE sip", "INVITE  sip"),
	"lists":           edit(clean, "\r\nVia: SIP/2.0/TCP [", ", SIP/2.0/TCP [", "\r\nVia: SIP/2.0/TCP proxy", ",SIP/2.0/TCP proxy", "\r\nContact: <sip:second", " , <sip:second"),
	"bare addresses":  edit(clean, `"Alice" <`, "Alice<", "<sip:bob@example.org>", "sip:bob@example.org"),
	"repeated length": edit(clean, "Content-Length: 5", "Content-Length: 5\r\nl: 5"),
}

// parseStream returns the messages in a stream, up to where framing is lost.
func parseStream(stream io.Reader) (messages []*parsed) {
	in := framer{in: bufio.NewReaderSize(stream, readBufferSize)}
	for {
		next, err := in.peek()
		if err != nil {
			return messages
		}
		if next != message {
			continue
		}
		p, err := in.message()
		if err != nil {
			return messages
		}
		if messages = append(messages, p); p.framingLost {
			return messages
		}
	}
}

func (p *parsed) String() string {
	if p.fault != nil {
		return p.fault.cause
	}
	return p.message.String()
}

func TestUntidyFormsReadAsClean(t *testing.T) {
	for name, text := range untidy {
		equal(t, name+" in a datagram", parseDatagram([]byte(text)).String(), clean)
		messages := parseStream(iotest.OneByteReader(strings.NewReader(text + text)))
		equal(t, name+": messages in a stream", len(messages), 2)
		equal(t, name+" in a stream", messages[1].String(), clean)
	}
}

func TestContact(t *testing.T) {
	contact := parseDatagram([]byte(clean)).message.(*sip.Request).Contact()
	equal(t, "the first of two", contact.Address.User, "alice")
	equal(t, "quoted separators", contact.Params.GetOr("+g.x", ""), `"a;b=c,d"`)
	equal(t, "instance", dialog.ContactInstance(contact), "urn:uuid:1")

	register := edit(requestText(sip.REGISTER, "r", "SIP/2.0/UDP a.invalid"), "To:", "Contact: *\r\nTo:")
	equal(t, "wildcard", parseDatagram([]byte(register)).message.(*sip.Request).Contact().Address.Wildcard, true)
}

func TestContentLengthMayBeLeftOut(t *testing.T) {
	datagram := parseDatagram([]byte(edit(clean, "Content-Length: 5\r\n", "")))
	equal(t, "datagram", datagram.String(), clean)
	bodiless := edit(requestText(sip.OPTIONS, "o", "SIP/2.0/TCP a.invalid"), "Content-Length: 0\r\n", "")
	equal(t, "stream", parseStream(strings.NewReader(bodiless))[0].String(), bodiless)
}

func TestOtherClientsMessages(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(tools.Shared(t, "samples"), "*.sip"))
	if err != nil || len(files) == 0 {
		t.Fatal("no samples: ", err)
	}
	for _, file := range files {
		sample, err := os.ReadFile(file)
		must(t, err)
		equal(t, file+" in a datagram", parseDatagram(sample).String(), string(sample))
		equal(t, file+" in a stream", parseStream(bytes.NewReader(sample))[0].String(), string(sample))
	}
}

func addSeeds(f *testing.F) {
	for _, text := range untidy {
		f.Add([]byte(text))
	}
	for _, c := range malformed {
		if text := edit(wellFormed, c.edits...); len(text) < 1000 {
			f.Add([]byte(text))
		}
	}
	f.Add([]byte(edit(clean, "INVITE sip:mcptt@example.org SIP/2.0", "SIP/2.0 200 OK")))
}

// FuzzDatagram checks that what we accept has the headers we promise, and that
// no request can add a line to its answer or make it unreadable.
func FuzzDatagram(f *testing.F) {
	addSeeds(f)
	from := Flow{Transport: UDP, Remote: sentBy(&sip.ViaHeader{Host: "127.0.0.1"})}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		p := parseDatagram(datagram)
		if m := p.message; p.fault == nil && (m.Via() == nil || m.From() == nil || m.To() == nil || m.CallID() == nil || m.CSeq() == nil) {
			t.Fatalf("accepted without a mandatory header:\n%s", m)
		}
		if inner, err := ParseMessage(datagram); err == nil {
			_, _ = Addresses(inner, "Contact")
			_, _ = Addresses(inner, "Path")
		}
		req, ok := p.message.(*sip.Request)
		if !ok || p.via == nil {
			return
		}
		res := newResponse(req, from, statelessTag(req), 200, "")
		text := res.String()
		equal(t, "LFs in "+text, strings.Count(text, "\n"), len(res.Headers())+2)
		equal(t, "CRs in "+text, strings.Count(text, "\r"), len(res.Headers())+2)
		if again := parseDatagram([]byte(text)); p.fault == nil && again.fault != nil && len(text) < MaxHeadSize {
			t.Fatalf("%s in our own answer:\n%s", again.fault.cause, text)
		}
	})
}

// FuzzStream checks that how a stream is cut into segments makes no difference.
func FuzzStream(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		stream := bytes.Repeat(data, 2)
		whole, dripped := parseStream(bytes.NewReader(stream)), parseStream(iotest.OneByteReader(bytes.NewReader(stream)))
		equal(t, "messages", len(dripped), len(whole))
		for i := range whole {
			equal(t, "message", dripped[i].String(), whole[i].String())
		}
	})
}

func BenchmarkParse(b *testing.B) {
	datagram := []byte(clean)
	b.ReportAllocs()
	for b.Loop() {
		if p := parseDatagram(datagram); p.fault != nil {
			b.Fatal(p.fault.cause)
		}
	}
}
