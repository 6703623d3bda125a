package stack

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/cluster/trust/trusttest"
)

func anywhere(netip.AddrPort) bool { return true }

func listenForStanding(t *testing.T, address string) (net.Listener, Flow) {
	listener, err := net.Listen("tcp", address)
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener, Flow{Transport: TCP, Remote: tcpAddress(listener.Addr())}
}

func acceptPeer(t *testing.T, listener net.Listener) *peer {
	conn, err := listener.Accept()
	must(t, err)
	return newPeer(t, TCP, conn)
}

func TestStandingFlowIsDialledOnceAndAgainAfterItCloses(t *testing.T) {
	listener, flow := listenForStanding(t, "127.0.0.1:0")
	n := startNode(t, Config{MayDial: anywhere, MaxConnections: 1})
	n.connect(t, TCP).sync(n) // Clients cannot crowd it out.
	for range 2 {
		equal(t, "alive", n.Alive(flow), true)
		equal(t, "our end", n.LocalFor(flow), n.Local(TCP))
		equal(t, "connections", n.Connections(), 1)
		_, first := n.send(flow, newRequest(sip.MESSAGE))
		_, second := n.send(flow, newRequest(sip.OPTIONS))
		core := acceptPeer(t, listener)
		message := core.expectRequest(sip.MESSAGE)
		equal(t, "Via", sentBy(message.Via()), n.Local(TCP))
		core.expectRequest(sip.OPTIONS)
		core.respond(message, 202)
		equal(t, "status", nextStatus(t, first), 202)
		equal(t, "the flow of the core's request", core.sync(n), flow)

		core.conn.Close()
		equal(t, "the unanswered request", next(t, second).Err, ErrFlowClosed)
	}
	equal(t, "flows that the handler heard end", len(n.ended), 0)
}

func TestStandingFlowNeedsLeave(t *testing.T) {
	_, flow := listenForStanding(t, "127.0.0.1:0")
	n := startNode(t, Config{MayDial: func(to netip.AddrPort) bool { return to != flow.Remote }})
	equal(t, "alive", n.Alive(flow), false)
	_, results := n.send(flow, newRequest(sip.MESSAGE))
	equal(t, "error", next(t, results).Err, ErrFlowClosed)
	equal(t, "connections", n.Connections(), 0)
}

func TestStandingFlowRestsAfterAFailure(t *testing.T) {
	listener, flow := listenForStanding(t, "127.0.0.77:0")
	listener.Close()
	n := startNode(t, Config{MayDial: anywhere})
	const requests = 20
	for range requests {
		_, results := n.send(flow, newRequest(sip.MESSAGE))
		if err := next(t, results).Err; !errors.Is(err, ErrFlowClosed) || !strings.Contains(err.Error(), "refused") {
			t.Fatalf("got %v, want a refused connection", err)
		}
	}
	if dials := n.Stats().FailedDials; dials == 0 || dials > requests/2 {
		t.Fatalf("%d requests made %d dials", requests, dials)
	}
	core := startNode(t, Config{Address: flow.Remote.Addr(), Port: flow.Remote.Port()})
	eventually(t, "a request got through", func() bool {
		n.Send(flow, newRequest(sip.MESSAGE), nil)
		return len(core.requests) > 0
	})
}

func TestStandingFlowQueuesLittleWhileItDials(t *testing.T) {
	_, flow := listenForStanding(t, "127.0.0.1:0") // It never shakes hands.
	flow.Transport = TLS
	n := startNode(t, Config{MayDial: anywhere})
	_, first := n.send(flow, newRequest(sip.MESSAGE))
	for range MaxWriteQueue/60_000 + 1 {
		large := newRequest(sip.MESSAGE)
		large.SetBody(make([]byte, 60_000))
		n.Send(flow, large, nil)
	}
	equal(t, "failed", errors.Is(next(t, first).Err, ErrFlowClosed), true)
	equal(t, "overflows", n.Stats().StalledConnections, 1)
}

func TestDialledTLSIsVerified(t *testing.T) {
	authority := trusttest.NewAuthority(t)
	issue := func(a *trusttest.Authority, address string) *tls.Config {
		files := a.Issue(address)
		pair, err := tls.LoadX509KeyPair(files.Cert, files.Key)
		must(t, err)
		pem, err := os.ReadFile(files.CA)
		must(t, err)
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(pem)
		return &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: roots, ClientCAs: roots, ClientAuth: tls.RequireAndVerifyClientCert}
	}
	n := startNode(t, Config{MayDial: anywhere, DialTLS: issue(authority, "127.0.0.1")})

	core := startNode(t, Config{TLS: issue(authority, "127.0.0.1")})
	dialled, err := n.Dial(t.Context(), TLS, core.Local(TLS))
	must(t, err)
	for _, flow := range []Flow{dialled, {Transport: TLS, Remote: core.Local(TLS)}} {
		_, results := n.send(flow, newRequest(sip.MESSAGE))
		answer(next(t, core.requests), 200)
		equal(t, "status", nextStatus(t, results), 200)
	}

	for cause, config := range map[string]*tls.Config{
		"unknown authority": issue(trusttest.NewAuthority(t), "127.0.0.1"), "not 127.0.0.1": issue(authority, "127.0.0.2"),
	} {
		other := startNode(t, Config{TLS: config})
		_, dialErr := n.Dial(t.Context(), TLS, other.Local(TLS))
		_, results := n.send(Flow{Transport: TLS, Remote: other.Local(TLS)}, newRequest(sip.MESSAGE))
		for _, err := range []error{dialErr, next(t, results).Err} {
			if err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("got %v, want %q", err, cause)
			}
		}
	}
}
