package stack

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/cluster/trust/trusttest"
)

// Rank goes by the start of the Call-ID.
func (n *node) Rank(req *sip.Request) Rank {
	for rank := range ranks {
		if strings.HasPrefix(req.CallID().Value(), rank.String()) {
			return rank
		}
	}
	return Ordinary
}

func (n *node) connectFrom(t *testing.T, transport Transport, host string) *peer {
	from := netip.AddrPortFrom(netip.MustParseAddr(host), 0)
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(from)}
	if transport == UDP {
		dialer.LocalAddr = net.UDPAddrFromAddrPort(from)
	}
	conn, err := dialer.Dial(string(transport), n.Local(transport).String())
	must(t, err)
	return newPeer(t, transport, conn)
}

func (p *peer) expectUnavailable() {
	p.t.Helper()
	if res := p.expectResponse(503); res.GetHeader("Retry-After") == nil {
		p.t.Fatalf("no Retry-After in\n%s", res)
	}
}

func (p *peer) expectTurnedAway() {
	p.t.Helper()
	p.write(pingText + p.request(sip.REGISTER, "late"))
	p.expectUnavailable()
	p.expectClosed()
}

func TestEachRankHasItsOwnReserveOfTransactions(t *testing.T) {
	const limit = 20
	n := startNode(t, Config{MaxTransactions: limit})
	p := n.connect(t, TCP)
	var held []*Request
	for rank, room := range []int{Ordinary: limit, Support: 3, Emergency: 3, InDialog: 11} {
		for i := range room + 1 {
			p.write(p.request(sip.MESSAGE, fmt.Sprintf("%s%d", Rank(rank), i)))
		}
		p.expectUnavailable()
		equal(t, fmt.Sprint(Rank(rank), " requests taken"), len(n.requests), room)
		for range room {
			held = append(held, next(t, n.requests))
			equal(t, "spared", held[len(held)-1].Spared, Rank(rank) != Ordinary)
		}
	}
	for _, req := range held {
		answer(req, 200)
		p.expectResponse(200)
	}
	eventually(t, "the room came back", func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		return n.seated == [ranks]int{}
	})
}

func TestRateIsPerHostAndRefusalsHoldNoState(t *testing.T) {
	core := netip.MustParseAddr("127.0.0.9")
	n := startNode(t, Config{MaxRate: 1, Trusted: func(host netip.Addr) bool { return host == core }})
	const sent = 30
	for range sent { // Each from another port.
		p := n.connectFrom(t, UDP, "127.0.0.2")
		p.write(p.request(sip.OPTIONS, dialog.NewTag()))
	}
	eventually(t, "all were read", func() bool { return len(n.requests)+int(n.Stats().OverRate) == sent })
	if served := len(n.requests); served == 0 || served > sent/2 || n.Transactions() != served {
		t.Fatalf("%d were served, with %d transactions", served, n.Transactions())
	}
	for len(n.requests) > 0 {
		<-n.requests
	}
	n.connectFrom(t, UDP, "127.0.0.3").sync(n)
	for p, i := n.connectFrom(t, UDP, core.String()), 0; i < sent; i++ {
		p.sync(n)
	}
}

func TestPacer(t *testing.T) {
	now := time.Now()
	p := pacer{rate: 100, epoch: now}
	takes := func(host string, rank Rank) (count int) {
		for range 1000 {
			if allowed, _ := p.allow(now, netip.MustParseAddr(host), rank); allowed {
				count++
			}
		}
		return count
	}
	for rank, want := range []int{Ordinary: 100, Support: 11, Emergency: 11, InDialog: 400} {
		equal(t, Rank(rank).String(), takes("2001:db8::1", Rank(rank)), want)
	}
	equal(t, "the same /64", takes("2001:db8::ffff:2", Ordinary), 0)
	equal(t, "another /64", takes("2001:db8:0:1::1", Emergency), 111)
	for range 8 {
		now = now.Add(300 * time.Millisecond)
		equal(t, "after 0.3 s", takes("2001:db8::1", Ordinary), 30)
	}

	for i := range 2 * MaxSources {
		p.allow(now, netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), Ordinary)
	}
	equal(t, "sources", len(p.current), MaxSources+1)
	equal(t, "one more source", takes("192.0.2.1", Ordinary), 0)
	now = now.Add(time.Second)
	equal(t, "a second later", takes("192.0.2.1", Ordinary), 100)
}

func TestConnectionsOfOneHost(t *testing.T) {
	core := netip.MustParseAddr("127.0.0.9")
	n := startNode(t, Config{MaxConnections: 2, MaxHostConnections: 1, Trusted: func(host netip.Addr) bool { return host == core }})
	first := n.connectFrom(t, TCP, "127.0.0.2")
	first.sync(n)
	n.connectFrom(t, TCP, "127.0.0.2").expectTurnedAway()
	first.conn.Close()
	next(t, n.ended)
	n.connectFrom(t, TCP, "127.0.0.2").sync(n)
	n.connectFrom(t, TCP, "127.0.0.3").sync(n)
	n.connectFrom(t, TCP, "127.0.0.4").expectTurnedAway()
	for range 2 {
		n.connectFrom(t, TCP, core.String()).sync(n)
	}
	equal(t, "counts", n.Stats(), Stats{RefusedConnections: 1, RefusedHostConnections: 1})
}

func TestOnlySoManyConnectionsAreToldWhy(t *testing.T) {
	files := trusttest.NewAuthority(t).Issue("127.0.0.1")
	pair, err := tls.LoadX509KeyPair(files.Cert, files.Key)
	must(t, err)
	n := startNode(t, Config{MaxConnections: 1, TLS: &tls.Config{Certificates: []tls.Certificate{pair}}})
	n.connect(t, TCP).sync(n)
	conn, err := tls.Dial("tcp", n.Local(TLS).String(), &tls.Config{InsecureSkipVerify: true})
	must(t, err)
	newPeer(t, TLS, conn).expectTurnedAway()

	var silent []*peer
	for range 2 * MaxTurnedAway {
		silent = append(silent, n.connect(t, TCP))
	}
	for _, p := range silent {
		p.expectClosed()
	}
	eventually(t, "the room came back", func() bool { return len(n.turningAway) == 0 })
}
