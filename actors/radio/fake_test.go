package radio_test

import (
	"bufio"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/media/floor"
	"keyup/media/sdp"
	"keyup/test/rig"
)

var quiet = actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) })

// fake is a node that answers keep-alives and REGISTER, and leaves the rest to its test.
type fake struct {
	t       *testing.T
	address netip.AddrPort
	inbox   chan sip.Message
	kill    func()

	frozen, draining atomic.Bool
	scripted         atomic.Bool // REGISTER too is left to the test.
	pings            atomic.Int64
	losePings        atomic.Int64 // How many of the next go unanswered.

	mu    sync.Mutex
	write func(text string) // To the radio, once that is possible.
	udp   *net.UDPConn
	seen  map[string]bool
}

func newFake(t *testing.T, transport stack.Transport) *fake {
	f := &fake{t: t, inbox: make(chan sip.Message, 1024), seen: map[string]bool{}}
	if transport == stack.TCP {
		f.serveTCP()
		return f
	}
	f.udp = listen(t)
	f.address, f.kill = addressOf(f.udp), func() { _ = f.udp.Close() }
	go func() {
		buffer := make([]byte, 1<<16)
		for size, from, err := f.udp.ReadFromUDPAddrPort(buffer); err == nil; size, from, err = f.udp.ReadFromUDPAddrPort(buffer) {
			f.aim(from)
			f.take(string(buffer[:size]))
		}
	}()
	return f
}

func (f *fake) aim(radio netip.AddrPort) {
	f.setWriter(func(text string) { _, _ = f.udp.WriteToUDPAddrPort([]byte(text), radio) })
}

func (f *fake) setWriter(write func(string)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.write = write
}

func (f *fake) serveTCP() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		f.t.Fatal(err)
	}
	dead := make(chan struct{})
	f.address = netip.MustParseAddrPort(listener.Addr().String())
	f.kill = sync.OnceFunc(func() { _ = listener.Close(); close(dead) })
	f.t.Cleanup(f.kill)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			f.setWriter(func(text string) { _, _ = io.WriteString(conn, text) })
			go f.readStream(bufio.NewReader(conn))
			go func() { <-dead; _ = conn.Close() }()
		}
	}()
}

func (f *fake) readStream(in *bufio.Reader) {
	for text, length := "", 0; ; {
		line, err := in.ReadString('\n')
		if err != nil {
			return
		}
		if digits, found := strings.CutPrefix(line, "Content-Length: "); found {
			length, _ = strconv.Atoi(strings.TrimSpace(digits))
		}
		if text += line; strings.HasSuffix(text, "\r\n\r\n") {
			content := make([]byte, length)
			_, _ = io.ReadFull(in, content)
			f.take(text + string(content))
			text, length = "", 0
		}
	}
}

func (f *fake) take(text string) {
	if text == "\r\n\r\n" {
		if f.pings.Add(1); !f.frozen.Load() && f.losePings.Add(-1) < 0 {
			f.send("\r\n")
		}
		return
	}
	msg, err := sip.ParseMessage([]byte(text))
	req, _ := msg.(*sip.Request)
	switch {
	case err != nil:
	case req == nil || req.Method != sip.REGISTER || f.scripted.Load():
		f.inbox <- msg
	case f.frozen.Load():
	case f.draining.Load():
		f.respond(req, 503, body.Body{})
	default:
		f.respond(req, 200, body.Body{})
	}
}

func (f *fake) send(text string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.write(text)
}

// expect passes over retransmissions, and messages that lack any of the texts.
func (f *fake) expect(parts ...string) sip.Message {
	f.t.Helper()
	for limit := time.After(rig.Patience); ; {
		select {
		case msg := <-f.inbox:
			if text := msg.String(); !f.seen[text] && hasAll(text, parts...) {
				f.seen[text] = true
				return msg
			}
		case <-limit:
			f.t.Fatalf("the node at %v got no message with %q", f.address, parts)
		}
	}
}

func (f *fake) request(method sip.RequestMethod, parts ...string) *sip.Request {
	f.t.Helper()
	return f.expect(append(parts, string(method)+" sip:")...).(*sip.Request)
}

func (f *fake) contact() *sip.ContactHeader { return dialog.NewContact("call", f.address, "udp") }

func (f *fake) respond(req *sip.Request, status int, content body.Body) {
	res := sip.NewResponseFromRequest(req, status, "Scripted", nil)
	if dialog.ToTag(req) == "" {
		res.To().Params.Add("tag", "node")
	}
	res.AppendHeader(f.contact())
	res.AppendHeader(sip.NewHeader("Allow", "UPDATE"))
	content.Write(res)
	f.send(res.String())
}

func (f *fake) ask(req *sip.Request, content body.Body) { f.askUnder(body.Protection{}, req, content) }

func (f *fake) askUnder(hop body.Protection, req *sip.Request, content body.Body) {
	req.PrependHeader(sip.NewHeader("Via", "SIP/2.0/UDP "+f.address.String()+";branch=z9hG4bK"+dialog.NewTag()))
	req.AppendHeader(f.contact())
	hop.Write(content, req)
	f.send(req.String())
}

// fakeRelay is a pair of media ports.
type fakeRelay struct {
	t             *testing.T
	speech, floor *net.UDPConn
}

func newRelay(t *testing.T) *fakeRelay { return &fakeRelay{t, listen(t), listen(t)} }

// describe returns the radio's description with the relay's addresses in it.
func (r *fakeRelay) describe(d sdp.Description, direction sdp.Direction) body.Body {
	d.Speech.RTP, d.Speech.RTCP, d.Speech.Direction = addressOf(r.speech), addressOf(r.speech), direction
	d.Floor = &sdp.Floor{Address: addressOf(r.floor), Queueing: true}
	return body.Body{SDP: d.Offer(sdp.Origin{SessionID: 1, Version: 1})}
}

func (r *fakeRelay) expectFloor(kind floor.Type) {
	r.t.Helper()
	for {
		if messages, _ := floor.Parse(read(r.t, r.floor)); len(messages) > 0 && messages[0].Type == kind {
			return
		}
	}
}

func (r *fakeRelay) sendFloor(to sdp.Description, m floor.Message) {
	r.t.Helper()
	packet, err := m.Marshal()
	equal(r.t, err, nil)
	_, _ = r.floor.WriteToUDPAddrPort(packet, to.Floor.Address)
}

func (r *fakeRelay) expectSpeech() []byte {
	r.t.Helper()
	for {
		if packet := read(r.t, r.speech); len(packet) > 12 { // Not a pinhole.
			return packet
		}
	}
}

// scene is a radio that knows three fake nodes, and is registered with the first.
type scene struct {
	*party
	a, b, c *fake

	call   radio.CallID
	dialog *dialog.Dialog // The server's end.
	offer  sdp.Description
	relay  *fakeRelay
}

// overBoth runs a test over UDP and over TCP.
func overBoth(t *testing.T, test func(*testing.T, *scene), adjust ...func(*radio.Config)) {
	t.Parallel()
	for _, transport := range []stack.Transport{stack.UDP, stack.TCP} {
		t.Run(string(transport), func(t *testing.T) { test(t, newScene(t, transport, adjust...)) })
	}
}

func newScene(t *testing.T, transport stack.Transport, adjust ...func(*radio.Config)) *scene {
	t.Parallel()
	s := &scene{party: &party{t: t}, a: newFake(t, transport), b: newFake(t, transport), c: newFake(t, transport)}
	system := actor.NewActorSystem(quiet)
	t.Cleanup(system.Shutdown)
	config := radio.Config{
		User: id("alice"), Password: "secret", Transport: transport, Probe: 100 * time.Millisecond, Tap: s.record,
		Server: s.a.address, Fallbacks: []netip.AddrPort{s.a.address, s.b.address, s.c.address},
	}
	for _, f := range adjust {
		f(&config)
	}
	var err error
	if s.Radio, err = radio.Start(rig.Context(t), system, config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Abandon)
	if transport == stack.UDP { // Any node can reach it.
		contact := netip.MustParseAddrPort(s.seen(sent, "REGISTER")[0].(*sip.Request).Contact().Address.HostPort())
		s.b.aim(contact)
		s.c.aim(contact)
	}
	return s
}

// connect has the radio call, and the node answer.
func (s *scene) connect(node *fake) {
	s.t.Helper()
	s.call = s.Call(id("bob"), automatic)
	s.answer(node, node.request(sip.INVITE))
}

func (s *scene) answer(node *fake, invite *sip.Request) {
	s.t.Helper()
	content, err := body.Read(invite)
	equal(s.t, err, nil)
	s.offer, err = sdp.Parse(content.SDP)
	equal(s.t, err, nil)
	s.dialog, err = dialog.Accept(invite, "node")
	equal(s.t, err, nil)
	s.relay = newRelay(s.t)
	node.respond(invite, 200, s.relay.describe(s.offer, sdp.SendRecv))
	node.request(sip.ACK)
	equal(s.t, await[radio.Connected](s.party).Call, s.call)
}

// takeOver has a node claim the call with that offer, and returns the radio's answer.
func (s *scene) takeOver(heir *fake, offer body.Body) *sip.Response {
	s.t.Helper()
	s.dialog.LocalCSeq += 1000
	heir.ask(s.dialog.NewRequest(sip.INVITE), offer)
	res := heir.expect("CSeq: " + strconv.Itoa(int(s.dialog.LocalCSeq)) + " INVITE").(*sip.Response)
	if res.IsSuccess() {
		heir.ask(s.dialog.NewAck(s.dialog.LocalCSeq), body.Body{})
	}
	return res
}

func (s *scene) newRelay() body.Body {
	s.relay = newRelay(s.t)
	return s.relay.describe(s.offer, sdp.SendRecv)
}

func (s *scene) awaitMove(from, to *fake) {
	s.t.Helper()
	equal(s.t, await[radio.Moved](s.party), radio.Moved{From: from.address, To: to.address})
}
