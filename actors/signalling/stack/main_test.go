package stack

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/goleak"

	"keyup/actors/signalling/dialog"
)

// patience is only ever used up by a test that fails.
const patience = 30 * time.Second

var loopback = netip.MustParseAddr("127.0.0.1")

func TestMain(m *testing.M) {
	SetT1(50 * time.Millisecond)
	goleak.VerifyTestMain(m)
}

// node is a stack under test, with what its handler has been told.
type node struct {
	*Stack
	requests chan *Request
	ended    chan Flow
}

func (n *node) Request(req *Request) { n.requests <- req }
func (n *node) FlowClosed(flow Flow) { n.ended <- flow }

func startNode(t testing.TB, config Config) *node {
	t.Helper()
	if !config.Address.IsValid() {
		config.Address = loopback
	}
	config.TCP = true
	s, err := Listen(config)
	must(t, err)
	t.Cleanup(s.Close)
	n := &node{Stack: s, requests: make(chan *Request, 1000), ended: make(chan Flow, 100)}
	s.Serve(n)
	return n
}

func (n *node) send(flow Flow, req *sip.Request) (*Outgoing, <-chan Result) {
	results := make(chan Result, 64)
	return n.Send(flow, req, func(r Result) { results <- r }), results
}

func watch(req *Request) <-chan InviteEvent {
	events := make(chan InviteEvent, 10)
	req.Watch(func(event InviteEvent) { events <- event })
	return events
}

func answer(req *Request, status int) bool {
	return req.Respond(req.Response(status, ""))
}

func newRequest(method sip.RequestMethod) *sip.Request {
	bob := dialog.URI("sip:bob@example.org")
	return dialog.NewRequest(method, bob, dialog.URI("sip:alice@example.org"), bob)
}

// peer is the far end: a bare socket, read with sipgo's parser and not ours.
type peer struct {
	t         testing.TB
	transport Transport
	conn      net.Conn
	in        *bufio.Reader
	seen      map[string]bool
}

func (n *node) connect(t testing.TB, transport Transport) *peer {
	t.Helper()
	conn, err := net.Dial(string(transport), n.Local(transport).String())
	must(t, err)
	return newPeer(t, transport, conn)
}

func newPeer(t testing.TB, transport Transport, conn net.Conn) *peer {
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return &peer{t, transport, conn, bufio.NewReaderSize(conn, 1<<16), map[string]bool{}}
}

// request returns the text of a request. Those with one name share a transaction.
func (p *peer) request(method sip.RequestMethod, name string) string {
	return requestText(method, name, fmt.Sprintf("SIP/2.0/%s %s", p.transport.token(), p.conn.LocalAddr()))
}

func requestText(method sip.RequestMethod, name, via string) string {
	return fmt.Sprintf("%[1]s sip:bob@example.org SIP/2.0\r\n"+
		"Via: %[3]s;branch=z9hG4bK%[2]s\r\n"+
		"From: <sip:alice@example.org>;tag=a\r\n"+
		"To: <sip:bob@example.org>\r\n"+
		"Call-ID: %[2]s\r\n"+
		"CSeq: 1 %[1]s\r\n"+
		"Content-Length: 0\r\n\r\n", method, name, via)
}

func withBody(message, body string) string {
	return edit(message, "Content-Length: 0", fmt.Sprint("Content-Type: text/plain\r\nContent-Length: ", len(body))) + body
}

// edit makes replacements, each of which must apply.
func edit(text string, oldNew ...string) string {
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(text, oldNew[i]) {
			panic("nothing to replace: " + oldNew[i])
		}
		text = strings.Replace(text, oldNew[i], oldNew[i+1], 1)
	}
	return text
}

func (p *peer) write(text string) {
	p.t.Helper()
	_, err := io.WriteString(p.conn, text)
	must(p.t, err)
}

func (p *peer) respond(req *sip.Request, status int) {
	p.t.Helper()
	res := sip.NewResponseFromRequest(req, status, "Status", nil)
	res.To().Params.Add("tag", "b")
	res.Via().Params = req.Via().Params
	p.write(res.String())
}

func (p *peer) read() sip.Message {
	p.t.Helper()
	var head string
	for !strings.HasSuffix(head, "\r\n\r\n") {
		line, err := p.in.ReadString('\n')
		must(p.t, err)
		head += line
	}
	msg, _, err := sip.NewParser().ParseHeaders([]byte(head), true)
	must(p.t, err)
	body := make([]byte, *msg.ContentLength())
	_, err = io.ReadFull(p.in, body)
	must(p.t, err)
	msg.SetBody(body)
	return msg
}

// expect reads a message that begins so. It passes over those that depend on
// timing: 100 Trying, and retransmissions of something else.
func (p *peer) expect(start string) sip.Message {
	p.t.Helper()
	for {
		msg := p.read()
		text := msg.String()
		repeated := p.seen[text]
		p.seen[text] = true
		if strings.HasPrefix(text, start) {
			return msg
		}
		if !repeated && !strings.HasPrefix(text, "SIP/2.0 100") {
			p.t.Fatalf("expected %s, got:\n%s", start, text)
		}
	}
}

func (p *peer) expectResponse(status int) *sip.Response {
	p.t.Helper()
	return p.expect(fmt.Sprint("SIP/2.0 ", status)).(*sip.Response)
}

func (p *peer) expectRequest(method sip.RequestMethod) *sip.Request {
	p.t.Helper()
	return p.expect(string(method)).(*sip.Request)
}

func (p *peer) expectClosed() {
	p.t.Helper()
	if _, err := io.Copy(io.Discard, p.in); errors.Is(err, os.ErrDeadlineExceeded) {
		p.t.Fatal("the connection is still open")
	}
}

// sync makes a round trip, so that the node has dealt with all that the peer sent
// before, and has sent nothing new. It returns the peer's flow.
func (p *peer) sync(n *node) Flow {
	p.t.Helper()
	name := dialog.NewTag()
	p.write(p.request(sip.OPTIONS, name))
	req := next(p.t, n.requests)
	equal(p.t, "the next request to reach the handler", req.CallID().Value(), name)
	answer(req, 299)
	p.expectResponse(299)
	return req.Flow
}

func next[T any](t testing.TB, events <-chan T) T {
	t.Helper()
	select {
	case event := <-events:
		return event
	case <-time.After(patience):
		t.Fatalf("no %T came", *new(T))
		panic("unreachable")
	}
}

func nextStatus(t testing.TB, results <-chan Result) int {
	t.Helper()
	result := next(t, results)
	must(t, result.Err)
	return result.Response.StatusCode
}

// eventually waits for a state of which the stack gives no notice.
func eventually(t testing.TB, what string, reached func() bool) {
	t.Helper()
	ticks, deadline := time.Tick(5*time.Millisecond), time.After(patience)
	for !reached() {
		select {
		case <-ticks:
		case <-deadline:
			t.Fatal("it never came to pass that " + what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func overBoth(t *testing.T, test func(t *testing.T, n *node, p *peer)) {
	for _, transport := range []Transport{UDP, TCP} {
		t.Run(string(transport), func(t *testing.T) {
			n := startNode(t, Config{})
			test(t, n, n.connect(t, transport))
		})
	}
}

// together runs tests that mostly wait, however few the processors.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}
