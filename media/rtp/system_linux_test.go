//go:build !portable

package rtp

import (
	"strings"
	"testing"
	"time"
)

// talkers sets up calls, and returns a round in which each carries one packet
// of 65 octets from socket to socket.
func talkers(t testing.TB, count int) (round func()) {
	n := newNode(t)
	packet, buffer := speech(1, strings.Repeat("x", 53)), make([]byte, MaxDatagram)
	var calls []*call
	for range count {
		c := n.call(newPhone(t, home), newPhone(t, home))
		c.Hear(OnlyCaller)
		c.carries(Caller, packet)
		_ = c.phones[Callee].rtp.SetReadDeadline(time.Now().Add(10 * patience))
		calls = append(calls, c)
	}
	return func() {
		for _, c := range calls {
			c.send(Caller, packet)
		}
		for _, c := range calls {
			if size := must(c.phones[Callee].rtp.Read(buffer)); size != len(packet) {
				t.Fatalf("heard %d octets", size)
			}
		}
	}
}

func TestForwardingDoesNotAllocate(t *testing.T) {
	// More calls than a batch holds, so that the reader must come back for the rest.
	equal(t, "allocations in a round", testing.AllocsPerRun(20, talkers(t, batchSize+10)), 0)
}

// BenchmarkForward includes the clients' own send and receive for each packet.
func BenchmarkForward(b *testing.B) {
	round := talkers(b, batchSize)
	b.ReportAllocs()
	for b.Loop() {
		round()
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*batchSize), "ns/packet")
}

// BenchmarkDecide is the forwarder's work for a packet, apart from system
// calls, with 10,000 calls up of which 1,000 talk.
func BenchmarkDecide(b *testing.B) {
	n := newNode(b)
	var talking []*leg
	for i := range 10000 {
		if c := n.call(paperPhone(gateway, i), paperPhone(far, i)); i%10 == 0 {
			talking = append(talking, &c.legs[Caller])
		}
	}
	packet, round, i := speech(1, strings.Repeat("x", 53)), new(batch), 0
	b.ReportAllocs()
	for b.Loop() {
		l := talking[i%len(talking)]
		if reason := round.forward(l.set, origin{l.seat.flows[rtpFlow].peer, rtpFlow}, packet, 1); reason != notDropped {
			b.Fatal(reason)
		}
		round.out, i = round.out[:0], i+1
	}
}
