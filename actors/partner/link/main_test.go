package link

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/goleak"

	"keyup/actors/partner"
	"keyup/actors/partner/link/linktest"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

// patience is only ever used up by a test that fails.
const patience = 20 * time.Second

var (
	allLinks       = []config.Link{config.LinkKeyup, config.LinkSIPTLS, config.LinkSIPTCP, config.LinkSIPUDP}
	certifiedLinks = allLinks[:2]
	sipLinks       = allLinks[1:]
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func forEach(t *testing.T, links []config.Link, test func(*testing.T, config.Link)) {
	t.Parallel()
	for _, link := range links {
		t.Run(string(link), func(t *testing.T) {
			t.Parallel()
			test(t, link)
		})
	}
}

// node is one node of a system, with what its handlers have been told.
type node struct {
	*Links
	linktest.System
	t        *testing.T
	kind     config.Link
	partners atomic.Pointer[[]*config.Partner]
	arrivals chan arrival
	news     chan string
	logged   logBuffer
}

// arrival is a frame, which its From names, or a request, which its Subject does.
type arrival struct {
	from  config.PartnerName
	name  string
	frame *wire.Frame
}

var hosts atomic.Uint32

// newHost returns a loopback address that no other node has.
func newHost() netip.Addr {
	n := hosts.Add(1)
	return netip.AddrFrom4([4]byte{127, 77, byte(n / 250), byte(1 + n%250)})
}

// listen returns a node that does not serve yet.
func listen(t *testing.T, name config.PartnerName, kind config.Link) *node {
	t.Helper()
	return listenAs(t, linktest.NewSystem(t, name), kind, Config{Bind: newHost()})
}

func listenAs(t *testing.T, system linktest.System, kind config.Link, c Config) *node {
	t.Helper()
	n := &node{System: system, t: t, kind: kind, arrivals: make(chan arrival, 1<<16), news: make(chan string, 100)}
	c.Log = slog.New(slog.NewTextHandler(&n.logged, nil))
	var err error
	n.Links, err = Listen(c)
	must(t, err)
	t.Cleanup(func() {
		must(t, n.Close())
		if t.Failed() {
			t.Logf("%s at %s logged:\n%s", n.Name, n.bind, n.logged.String())
		}
	})
	n.System.Gateways = []netip.AddrPort{n.address()}
	return n
}

func (n *node) address() netip.AddrPort {
	port, sipPort, tlsPort := n.Ports()
	switch n.kind {
	case config.LinkKeyup:
	case config.LinkSIPTLS:
		port = tlsPort
	default:
		port = sipPort
	}
	return netip.AddrPortFrom(n.bind, port)
}

// again returns a new node in the place of one that has closed.
func (n *node) again() *node {
	c := Config{Bind: n.bind}
	c.Port, c.SIPPort, c.TLSPort = n.Ports()
	next := listenAs(n.t, n.System, n.kind, c)
	next.serve(*n.partners.Load()...)
	return next
}

func (n *node) settingsFor(other *node) *config.Partner { return n.Partner(other.System, other.kind) }

func (n *node) serve(partners ...*config.Partner) {
	n.partners.Store(&partners)
	n.Serve(Handlers{
		Partners: func() []*config.Partner { return *n.partners.Load() },
		PSI:      n.PSI(),
		Frame: func(from config.PartnerName, frame *wire.Frame) {
			n.arrivals <- arrival{from, string(frame.From), frame}
		},
		Request: func(from config.PartnerName, req *stack.Request) {
			subject, _ := dialog.Value(req, "Subject")
			n.arrivals <- arrival{from: from, name: subject}
			req.Accept()
		},
		Changed: func(name config.PartnerName, up bool) { n.news <- fmt.Sprint(name, " ", up) },
	})
}

// set changes the partners, and returns once that has been taken up.
func (n *node) set(partners ...*config.Partner) {
	before := n.current.Load()
	n.partners.Store(&partners)
	n.Review()
	eventually(n.t, "the review", func() bool { return n.current.Load() != before })
}

// changed returns the node's first partner with other settings.
func (n *node) changed(change func(*config.Partner)) *config.Partner {
	p := *(*n.partners.Load())[0]
	change(&p)
	return &p
}

// pair returns two nodes whose link is up both ways.
func pair(t *testing.T, kind config.Link) (police, fire *node) {
	t.Helper()
	police, fire = listen(t, "police", kind), listen(t, "fire", kind)
	connect(police, fire)
	return police, fire
}

func connect(a, b *node) {
	a.t.Helper()
	forA, forB := linktest.Pair(a.System, b.System, a.kind)
	a.serve(forA)
	b.serve(forB)
	a.awaitNews(b.Name, true)
	b.awaitNews(a.Name, true)
}

func (n *node) awaitNews(of config.PartnerName, up bool) {
	n.t.Helper()
	for want := fmt.Sprint(of, " ", up); receive(n.t, n.news) != want; {
		continue
	}
}

func (n *node) awaitCause(of config.PartnerName, want string) {
	n.t.Helper()
	eventually(n.t, want, func() bool { return n.State(of).Gateways[0].Cause == want })
}

// awaitRefusal waits for an offence to be both counted and logged.
func (n *node) awaitRefusal(from config.PartnerName, offence partner.Offence) {
	n.t.Helper()
	line := fmt.Sprintf(`level=WARN msg="refused a partner's request" partner=%s offence=%s detail=`, from, offence)
	line = strings.Replace(line, "partner= ", `partner="" `, 1)
	eventually(n.t, line, func() bool {
		return n.Refusals()[Refusal{from, offence}] > 0 && strings.Contains(n.logged.String(), line)
	})
}

// say sends a frame or a request, as the link is, and reports whether it could.
func (n *node) say(to config.PartnerName, name string, attempt int) bool {
	if n.Send(to, enquiry(name), attempt) {
		return true
	}
	flows := n.Links.Gateways(to)
	if len(flows) > 0 {
		n.SIP().Send(flows[attempt%len(flows)], request(sip.MESSAGE, name), nil)
	}
	return len(flows) > 0
}

// reach checks that what the node says to a system is the next thing to arrive at one of its nodes.
func (n *node) reach(to *node, attempt int) {
	n.t.Helper()
	name := dialog.NewTag()
	if !n.say(to.Name, name, attempt) {
		n.t.Fatalf("%s cannot send to %s: %+v", n.Name, to.Name, n.State(to.Name))
	}
	to.expect(n.Name, name)
}

func (n *node) expect(from config.PartnerName, name string) {
	n.t.Helper()
	if got := receive(n.t, n.arrivals); got.from != from || got.name != name {
		n.t.Fatalf("%s got %q from %q, want %q from %q", n.Name, got.name, got.from, name, from)
	}
}

// ask returns the final response to a request.
func (n *node) ask(flow stack.Flow, req *sip.Request) *sip.Response {
	n.t.Helper()
	results := make(chan stack.Result, 4)
	n.SIP().Send(flow, req, func(r stack.Result) { results <- r })
	result := receive(n.t, results)
	must(n.t, result.Err)
	return result.Response
}

func enquiry(name string) *wire.Frame {
	return &wire.Frame{Version: wire.Version, From: wire.End(name), Flow: &wire.Frame_Enquiry{Enquiry: &wire.Enquiry{}}}
}

func offerOf(size int) *wire.Frame {
	return &wire.Frame{Version: wire.Version, Flow: &wire.Frame_Offer{Offer: &wire.Offer{Sdp: make([]byte, size)}}}
}

func request(method sip.RequestMethod, name string) *sip.Request {
	psi := dialog.URI("sip:mcptt@example.org")
	req := dialog.NewRequest(method, psi, psi, psi)
	req.AppendHeader(sip.NewHeader("Subject", name))
	return req
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func receive[T any](t *testing.T, from <-chan T) (got T) {
	t.Helper()
	select {
	case got = <-from:
	case <-time.After(patience):
		t.Fatalf("no %T came", got)
	}
	return got
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for: %s", what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
