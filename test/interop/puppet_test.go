package interop

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"keyup/test/rig"
)

// A puppet is a plain phone over UDP that sends each message when its test says, so that a test can stop
// between an offer and its answer. It has one call at a time, and only its test's goroutine may use it.
type puppet struct {
	t      *testing.T
	user   string
	socket *net.UDPConn
	// server is the node that it last heard from.
	server netip.AddrPort
	// handled has the requests that it has read, whose repeats it passes over.
	handled map[string]bool
	unread  []sipText

	callID, local, remote, target string
	sequence                      int
	puppetMedia
}

// sipText is a message as it came.
type sipText struct {
	text string
	from netip.AddrPort
}

func (m sipText) header(name string) string {
	_, rest, _ := strings.Cut(m.text, "\r\n"+name+": ")
	value, _, _ := strings.Cut(rest, "\r\n")
	return value
}

var (
	bracketed = regexp.MustCompile(`<([^>]*)>`)
	finalCode = regexp.MustCompile(`^SIP/2.0 [2-6]`)
)

func newPuppet(t *testing.T, server netip.AddrPort, user string) *puppet {
	p := &puppet{t: t, user: user, socket: listen(t, newHost()), server: server, handled: map[string]bool{}}
	p.movePorts()
	return p
}

func (p *puppet) address() netip.AddrPort { return p.socket.LocalAddr().(*net.UDPAddr).AddrPort() }

func (p *puppet) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatalf("%s: %v", p.user, err)
	}
}

func (p *puppet) send(to netip.AddrPort, head, body string) {
	p.t.Helper()
	if body != "" {
		head += "Content-Type: application/sdp\r\n"
	}
	_, err := p.socket.WriteToUDPAddrPort(fmt.Appendf(nil, "%sContact: <sip:%s@%s>\r\nContent-Length: %d\r\n\r\n%s", head, p.user, p.address(), len(body), body), to)
	p.must(err)
}

// next returns the first message that is wanted, and keeps the others. It answers a probe by itself.
func (p *puppet) next(what string, wanted func(sipText) bool) sipText {
	p.t.Helper()
	p.must(p.socket.SetReadDeadline(time.Now().Add(rig.Patience)))
	for {
		if i := slices.IndexFunc(p.unread, wanted); i >= 0 {
			m := p.unread[i]
			p.unread = slices.Delete(p.unread, i, i+1)
			return m
		}
		buffer := make([]byte, 1<<16)
		size, from, err := p.socket.ReadFromUDPAddrPort(buffer)
		if err != nil {
			p.t.Fatalf("%s waited in vain for %s: %v; unread: %v", p.user, what, err, p.unread)
		}
		m := sipText{string(buffer[:size]), from}
		if strings.HasPrefix(m.text, "OPTIONS") {
			p.reply(m, "200 OK", "")
		}
		if !p.handled[m.text] {
			p.handled[m.text], p.unread = true, append(p.unread, m)
		}
	}
}

func (p *puppet) await(method string) sipText {
	p.t.Helper()
	return p.next(method, func(m sipText) bool { return strings.HasPrefix(m.text, method+" ") })
}

func (p *puppet) request(method, headers, body string) {
	p.t.Helper()
	if method != "ACK" {
		p.sequence++
	}
	p.send(p.server, fmt.Sprintf("%s %s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%s\r\nMax-Forwards: 70\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %d %[1]s\r\n%[9]s",
		method, p.target, p.address(), rand.Text(), p.local, p.remote, p.callID, p.sequence, headers), body)
}

// isOutcome is true of the final response to its latest request.
func (p *puppet) isOutcome(m sipText) bool {
	return finalCode.MatchString(m.text) && strings.HasPrefix(m.header("CSeq"), fmt.Sprint(p.sequence, " "))
}

func (p *puppet) gets(status string) sipText {
	p.t.Helper()
	response := p.next(status, p.isOutcome)
	if !strings.HasPrefix(response.text, "SIP/2.0 "+status) {
		p.t.Fatalf("%s wanted %s, and got\n%s", p.user, status, response.text)
	}
	return response
}

func (p *puppet) reply(request sipText, status, body string) {
	p.t.Helper()
	head := "SIP/2.0 " + status + "\r\n"
	for _, name := range []string{"Via", "From", "Call-ID", "CSeq"} {
		head += name + ": " + request.header(name) + "\r\n"
	}
	p.send(request.from, head+"To: "+p.tagged(request.header("To"))+"\r\n", body)
}

func (p *puppet) tagged(address string) string {
	if strings.Contains(address, ";tag=") {
		return address
	}
	return address + ";tag=" + p.user
}

func (p *puppet) begin(target, to string) {
	p.callID, p.local, p.remote, p.target = rand.Text(), p.tagged("<sip:"+p.user+"@example.org>"), "<"+to+">", target
}

func (p *puppet) register() *puppet {
	p.t.Helper()
	p.begin("sip:example.org", "sip:"+p.user+"@example.org")
	p.request("REGISTER", "", "")
	challenge, err := digest.ParseChallenge(p.gets("401").header("WWW-Authenticate"))
	p.must(err)
	credentials, err := digest.Digest(challenge, digest.Options{Method: "REGISTER", URI: p.target, Username: p.user, Password: "secret"})
	p.must(err)
	p.request("REGISTER", "Authorization: "+credentials.String()+"\r\n", "")
	p.gets("200")
	return p
}

func (p *puppet) dial(callee string) {
	p.t.Helper()
	p.begin(callee, callee)
	p.offer()
}

// offer sends an INVITE with its media as they now are.
func (p *puppet) offer() { p.request("INVITE", "", p.description(p.wants)) }

// connects takes the answer to that.
func (p *puppet) connects() {
	p.t.Helper()
	p.confirm(p.gets("200"))
}

// settles offers until that is accepted, and meanwhile takes the server's offers. The relay then has all that it has said.
func (p *puppet) settles() {
	p.t.Helper()
	for p.offer(); ; {
		switch m := p.next("an end to its offer", func(m sipText) bool { return p.isOutcome(m) || strings.HasPrefix(m.text, "INVITE ") }); {
		case !p.isOutcome(m):
			p.answersThe(m)
		case strings.HasPrefix(m.text, "SIP/2.0 491"):
			p.offer()
		case strings.HasPrefix(m.text, "SIP/2.0 200"):
			p.confirm(m)
			return
		default:
			p.t.Fatalf("%s's offer got\n%s", p.user, m.text)
		}
	}
}

func (p *puppet) confirm(response sipText) {
	p.t.Helper()
	p.remote = response.header("To")
	p.follow(response)
	p.request("ACK", "", "")
}

// accept answers an INVITE, the first or a later one.
func (p *puppet) accept(invite sipText) {
	p.t.Helper()
	p.callID, p.local, p.remote = invite.header("Call-ID"), p.tagged(invite.header("To")), invite.header("From")
	p.follow(invite)
	p.reply(invite, "200 OK", p.description(p.wants.Answering(p.relay.Speech.Direction)))
}

// answers accepts the next INVITE, and waits until the server has the answer.
func (p *puppet) answers() {
	p.t.Helper()
	p.answersThe(p.await("INVITE"))
}

func (p *puppet) answersThe(invite sipText) {
	p.t.Helper()
	p.accept(invite)
	p.next("ACK", func(m sipText) bool {
		return m.header("CSeq") == strings.Replace(invite.header("CSeq"), "INVITE", "ACK", 1)
	})
}

func (p *puppet) follow(m sipText) {
	p.t.Helper()
	p.server, p.target = m.from, bracketed.FindStringSubmatch(m.header("Contact"))[1]
	_, body, _ := strings.Cut(m.text, "v=0")
	body, _, _ = strings.Cut(body, "\r\n--")
	p.readDescription("v=0" + body)
}
