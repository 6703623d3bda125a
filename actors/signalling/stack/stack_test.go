package stack

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/goleak"

	"keyup/actors/signalling/dialog"
)

func TestFlowAsText(t *testing.T) {
	for _, text := range []string{"udp/127.0.0.1:5060", "tcp/[::1]:40000/9f3a", "tls/127.0.0.1:1/ffffffffffffffff"} {
		flow, err := ParseFlow(text)
		must(t, err)
		equal(t, "flow", flow.String(), text)
	}
	for _, text := range []string{"", "sctp/127.0.0.1:5060", "udp/radio:5060", "tcp/127.0.0.1:5060/xyz"} {
		if flow, err := ParseFlow(text); err == nil {
			t.Errorf("%q was read as %v", text, flow)
		}
	}
}

func TestBusyPortIsNamed(t *testing.T) {
	taken := startNode(t, Config{}).Local(UDP).Port()
	for transport, config := range map[Transport]Config{
		UDP: {Address: loopback, Port: taken},
		TLS: {Address: loopback, TLS: &tls.Config{}, TLSPort: taken},
	} {
		_, err := Listen(config)
		busy, ok := errors.AsType[*ListenError](err)
		if !ok || busy.Transport != transport || busy.Port != taken || !errors.Is(err, syscall.EADDRINUSE) {
			t.Errorf("%s: got %v", transport, err)
		}
	}
}

func TestWildcardSocketNamesARealAddress(t *testing.T) {
	socket := udpSocket{local: netip.MustParseAddrPort("0.0.0.0:5060")}
	equal(t, "address", socket.localFor(netip.AddrPortFrom(loopback, 9)), netip.AddrPortFrom(loopback, 5060))
}

// call plays a call from one stack to another, with a body in the INVITE and its 200.
func call(t testing.TB, caller, callee *node, flow Flow, body []byte) {
	invite := newRequest(sip.INVITE)
	invite.AppendHeader(dialog.NewContact("alice", caller.LocalFor(flow), string(flow.Transport)))
	invite.SetBody(body)
	out, results := caller.send(flow, invite)

	req := next(t, callee.requests)
	events := watch(req)
	ok := req.Response(200, "")
	ok.SetBody(req.Body())
	req.Respond(ok)

	result := next(t, results)
	for !result.Final() {
		result = next(t, results)
	}
	must(t, result.Err)
	equal(t, "body there and back", string(result.Response.Body()), string(body))
	out.Ack(dialog.Establish(invite, result.Response).NewAck(1))
	equal(t, "event", next(t, events).Kind, Acknowledged)

	session, err := dialog.Accept(req.Request, req.Tag())
	must(t, err)
	_, results = callee.send(req.Flow, session.NewRequest(sip.BYE))
	answer(next(t, caller.requests), 200)
	equal(t, "status of the BYE", nextStatus(t, results), 200)
}

func TestLargeCallBetweenStacks(t *testing.T) {
	for _, address := range []netip.Addr{loopback, netip.IPv6Loopback()} {
		for _, transport := range []Transport{UDP, TCP} {
			t.Run(fmt.Sprint(transport, " ", address), func(t *testing.T) {
				probe, err := net.ListenUDP("udp", &net.UDPAddr{IP: address.AsSlice()})
				if err != nil {
					t.Skip(err)
				}
				probe.Close()
				caller, callee := startNode(t, Config{Address: address}), startNode(t, Config{Address: address})
				flow, err := caller.Dial(t.Context(), transport, callee.Local(transport))
				must(t, err)
				caller.KeepAlive(flow)
				call(t, caller, callee, flow, []byte(strings.Repeat("0123456789", 6400)))
				equal(t, "caller's counts", caller.Stats(), Stats{})
				equal(t, "callee's counts", callee.Stats(), Stats{})
			})
		}
	}
}

func TestFinishedTransactionsHoldNoGoroutine(t *testing.T) {
	caller, callee := startNode(t, Config{}), startNode(t, Config{})
	flow, err := caller.Dial(t.Context(), UDP, callee.Local(UDP))
	must(t, err)
	before := goleak.IgnoreCurrent()
	call(t, caller, callee, flow, nil)
	p := callee.connect(t, UDP)
	p.write(p.request(sip.INVITE, "i"))
	answer(next(t, callee.requests), 486)
	p.expectResponse(486)
	p.write(p.request(sip.ACK, "i"))
	p.sync(callee)
	goleak.VerifyNone(t, before)
}

func TestTapSeesBothWays(t *testing.T) {
	tapped := make(chan string, 10)
	n := startNode(t, Config{Tap: func(flow Flow, direction Direction, msg sip.Message) {
		line, _, _ := strings.Cut(msg.String(), "\r")
		tapped <- fmt.Sprint(flow, " ", direction == Sent, " ", line)
	}})
	flow := n.connect(t, TCP).sync(n)
	equal(t, "first", next(t, tapped), flow.String()+" false OPTIONS sip:bob@example.org SIP/2.0")
	equal(t, "second", next(t, tapped), flow.String()+" true SIP/2.0 299 Unknown Status")
}

func TestTLS(t *testing.T) {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{loopback.AsSlice()}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	certificate, err := x509.ParseCertificate(der)
	must(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(certificate)

	n := startNode(t, Config{TLS: &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}}})
	conn, err := tls.Dial("tcp", n.Local(TLS).String(), &tls.Config{RootCAs: roots})
	must(t, err)
	p := newPeer(t, TLS, conn)
	n.Send(p.sync(n), newRequest(sip.OPTIONS), nil)
	via := p.expectRequest(sip.OPTIONS).Via()
	equal(t, "Via", via.Transport+" "+via.SentBy(), "TLS "+n.Local(TLS).String())

	plain, err := net.Dial("tcp", n.Local(TLS).String())
	must(t, err)
	p = newPeer(t, TCP, plain)
	p.write(p.request(sip.OPTIONS, "clear"))
	p.expectClosed()
	equal(t, "requests in clear text", len(n.requests), 0)
}

func TestKeepAliveIsAnsweredEvenBetweenMessages(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	p.write("\r\n\r\n" + withBody(p.request(sip.MESSAGE, "1"), "\r\n\r\n") + "\r\n\r\n" + p.request(sip.MESSAGE, "2"))
	pongs := make([]byte, 4)
	_, err := io.ReadFull(p.in, pongs)
	must(t, err)
	equal(t, "pongs", string(pongs), "\r\n\r\n")
	equal(t, "first body", string(next(t, n.requests).Body()), "\r\n\r\n")
	equal(t, "second request", next(t, n.requests).CallID().Value(), "2")
	p.sync(n)
}

func TestAKeepAliveGetsOnePong(t *testing.T) {
	for _, transport := range []Transport{UDP, TCP} {
		pongs := make(chan Flow, 8)
		record := Config{Pong: func(flow Flow) { pongs <- flow }}
		client, server := startNode(t, record), startNode(t, record)
		flow, err := client.Dial(t.Context(), transport, server.Local(transport))
		must(t, err)
		client.KeepAlive(flow)
		client.KeepAlive(flow)
		call(t, client, server, flow, nil)
		equal(t, "pongs", len(pongs), 2)
		equal(t, "their flow", <-pongs, flow)
	}
}

func TestAbandonAndDisconnect(t *testing.T) {
	client, server := startNode(t, Config{}), startNode(t, Config{})
	flow, err := client.Dial(t.Context(), TCP, server.Local(TCP))
	must(t, err)
	request, results := client.send(flow, newRequest(sip.OPTIONS))
	request.Abandon()
	equal(t, "result", next(t, results).Err, ErrAbandoned)
	client.Disconnect(flow)
	equal(t, "closed flow", next(t, client.ended), flow)
	equal(t, "the request that was queued", next(t, server.requests).Method, sip.OPTIONS)
}

func TestHalfClosedConnectionStillGetsItsAnswer(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	p.write(p.request(sip.OPTIONS, "o"))
	must(t, p.conn.(*net.TCPConn).CloseWrite())
	next(t, n.ended)
	answer(next(t, n.requests), 200)
	p.expectResponse(200)
}

func TestTooManyConnections(t *testing.T) {
	n := startNode(t, Config{MaxConnections: 1})
	first := n.connect(t, TCP)
	first.sync(n)
	n.connect(t, TCP).expectTurnedAway()
	equal(t, "counts", n.Stats(), Stats{RefusedConnections: 1})
	first.conn.Close()
	next(t, n.ended)
	n.connect(t, TCP).sync(n)
}

func TestPeerThatStopsReadingIsCutOff(t *testing.T) {
	n := startNode(t, Config{})
	flow := n.connect(t, TCP).sync(n)
	body := make([]byte, 60_000)
	for sent := 0; n.Stats().StalledConnections == 0; sent++ {
		if sent == 2000 {
			t.Fatal("the queue has no bound")
		}
		req := newRequest(sip.MESSAGE)
		req.SetBody(body)
		n.Send(flow, req, nil)
	}
	equal(t, "closed flow", next(t, n.ended), flow)
	equal(t, "pending", n.Pending(), 0)
}

func TestCloseFlushesAndEndsEverything(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	flow := p.sync(n)
	p.write(p.request(sip.INVITE, "i"))
	req := next(t, n.requests)
	_, results := n.send(flow, newRequest(sip.BYE))
	n.Close()

	p.expectRequest(sip.BYE)
	p.expectClosed()
	equal(t, "pending request", next(t, results).Err, ErrClosed)
	equal(t, "response taken", answer(req, 200), false)
	eventually(t, "no transaction is left", func() bool { return n.Transactions() == 0 })
	equal(t, "flows reported closed", len(n.ended), 0)
	_, results = n.send(flow, newRequest(sip.BYE))
	equal(t, "later request", next(t, results).Err, ErrClosed)
}

func TestCloseWithoutServe(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	s, err := Listen(Config{Address: loopback, TCP: true})
	must(t, err)
	_, err = s.Dial(t.Context(), TCP, s.Local(TCP))
	must(t, err)
	s.Close()
	equal(t, "connections", s.Connections(), 0)
}

func BenchmarkCall(b *testing.B) {
	for _, transport := range []Transport{UDP, TCP} {
		b.Run(string(transport), func(b *testing.B) {
			caller, callee := startNode(b, Config{}), startNode(b, Config{})
			flow, err := caller.Dial(b.Context(), transport, callee.Local(transport))
			must(b, err)
			body := make([]byte, 900)
			b.ReportAllocs()
			for b.Loop() {
				call(b, caller, callee, flow, body)
			}
		})
	}
}
