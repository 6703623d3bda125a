package rtp

import (
	"net/netip"
	"runtime"

	pion "github.com/pion/rtp"
)

// batchSize is the most datagrams that one system call moves.
const batchSize = 64

// timedBatches is how many batches there are for each that is timed, as the clock is not free.
const timedBatches = 64

// batch is the memory for one round of reading and sending. A reader borrows
// one only while its socket has datagrams, so an idle socket costs no buffer.
type batch struct {
	// The spare octets show that a datagram was too long, and take the tag of one that is protected here.
	buffers [batchSize][MaxDatagram + 32]byte
	in      [batchSize]incoming
	out     []outgoing
	run     []outgoing // Those of out that leave by one socket.
	header  pion.Header
	system  system
}

type incoming struct {
	from netip.AddrPort
	size int
}

type outgoing struct {
	via      *socket
	to       netip.AddrPort
	datagram []byte
}

// newBatches returns the pool. It has more than can be in use on the
// processors at once, because a reader may be pre-empted while it holds one.
func newBatches() chan *batch {
	pool := make(chan *batch, 2*runtime.GOMAXPROCS(0))
	for range cap(pool) {
		b := &batch{out: make([]outgoing, 0, batchSize), run: make([]outgoing, 0, batchSize)}
		b.prepare()
		pool <- b
	}
	return pool
}

// read serves one socket until it is closed.
func (f *Forwarder) read(set *portSet, kind flowKind) {
	sent := 0
	serve := func(fd uintptr) (again bool) {
		b := <-f.batches
		n := b.receive(fd)
		now := f.now()
		for i, in := range b.in[:n] {
			f.counters.drop(b.forward(set, origin{in.from, kind}, b.buffers[i][:in.size], now))
		}
		speech := kind == rtpFlow && len(b.out) > 0
		b.flush(&f.counters)
		f.batches <- b
		if speech && f.config.Delay != nil {
			if sent++; sent%timedBatches == 1 {
				f.config.Delay(f.now() - now)
			}
		}
		// A short batch has emptied the socket. Staying inside Read to wait for
		// the next datagram saves the system call that would only confirm it.
		return n == batchSize
	}
	for {
		if err := set.sockets[kind].raw.Read(serve); err != nil {
			return
		}
	}
}

func (b *batch) queue(to *leg, kind flowKind, datagram []byte) DropReason {
	address, reason := to.destination(kind)
	if reason == notDropped {
		b.out = append(b.out, outgoing{to.set.sockets[kind], address, datagram})
	}
	return reason
}

// flush sends what is queued, socket by socket, keeping the order of each.
func (b *batch) flush(c *counters) {
	for len(b.out) > 0 {
		via, rest := b.out[0].via, b.out[:0]
		b.run = b.run[:0]
		for _, o := range b.out {
			if o.via == via {
				b.run = append(b.run, o)
			} else {
				rest = append(rest, o)
			}
		}
		b.out = rest
		sent := b.send(via)
		c.forwarded.Add(uint64(sent))
		if failed := len(b.run) - sent; failed > 0 {
			c.dropped[SendFailed].Add(uint64(failed))
		}
	}
}
