package rtp

import (
	"cmp"
	"net/netip"
	"sync"
)

// portSet is three sockets, and the legs that share them.
type portSet struct {
	sockets [flowKinds]*socket

	// Guarded by the forwarder's lock.
	index int // In Forwarder.sets.
	legs  int

	mu      sync.Mutex
	origins map[origin]*leg
	keys    map[ClientKey]*leg
	// waiting has the one leg of each Source that may latch.
	waiting map[netip.Addr]*leg
	// unanswered counts each Source's callees without a reservation. They may
	// send before their answer arrives, so no leg of theirs may wait beside them.
	unanswered map[netip.Addr]int
	// hidden has each Source's legs that latch, and voices has their SSRCs.
	hidden map[netip.Addr]map[*leg]struct{}
	voices map[voice]*leg
}

func newPortSet() *portSet {
	return &portSet{
		origins:    map[origin]*leg{},
		keys:       map[ClientKey]*leg{},
		waiting:    map[netip.Addr]*leg{},
		unanswered: map[netip.Addr]int{},
		hidden:     map[netip.Addr]map[*leg]struct{}{},
		voices:     map[voice]*leg{},
	}
}

func (p *portSet) portsAt(host netip.Addr) Ports {
	at := func(kind flowKind) netip.AddrPort { return netip.AddrPortFrom(host, p.sockets[kind].local.Port()) }
	return Ports{RTP: at(rtpFlow), RTCP: at(rtcpFlow), Floor: at(floorFlow)}
}

// find returns the only leg that a packet could belong to, or nil. It sets k.neighbourly.
func (p *portSet) find(k *knock) *leg {
	p.mu.Lock()
	defer p.mu.Unlock()
	if l := p.origins[k.from]; l != nil {
		return l
	}
	host := k.from.address.Addr()
	if k.from.kind == rtcpFlow {
		return p.reporter(host, k.ssrc)
	}
	k.neighbourly = p.voices[voice{host, k.from.kind, k.ssrc}] != nil
	return p.waiting[host]
}

// reporter returns the leg whose RTCP has this SSRC, or else the only one that it could be.
func (p *portSet) reporter(host netip.Addr, ssrc uint32) *leg {
	if len(p.hidden[host]) == 1 && p.unanswered[host] == 0 {
		for l := range p.hidden[host] {
			return l
		}
	}
	return cmp.Or(p.voices[voice{host, rtpFlow, ssrc}], p.voices[voice{host, floorFlow, ssrc}]) // SRTCP may have the hop's own.
}

// hiddenOf counts a host's legs that latch here.
func (p *portSet) hiddenOf(host netip.Addr) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.hidden[host])
}

// awaitsServer reports whether another system has yet to answer an offer of these ports.
func (p *portSet) awaitsServer() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.unanswered[netip.Addr{}] > 0 // Until it answers, it has no Source.
}

// reseat replaces a leg's seat, unless the next could be confused with another
// leg's. Old is nil for a leg that arrives, and next for one that leaves.
func (p *portSet) reseat(l *leg, old, next *seat) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if old != nil {
		p.remove(l, old)
	}
	fits := next == nil || p.fits(next)
	if !fits {
		next = old
	}
	if next != nil {
		p.add(l, next)
	}
	return fits
}

func (p *portSet) fits(s *seat) bool {
	if p.keys[s.Key] != nil {
		return false
	}
	if (s.waits() || !s.answered()) && p.waiting[s.Source] != nil || s.waits() && p.unanswered[s.Source] > 0 {
		return false
	}
	for o := range s.origins() {
		if p.origins[o] != nil {
			return false
		}
	}
	return true
}

func (p *portSet) add(l *leg, s *seat) {
	if s.Key != "" {
		p.keys[s.Key] = l
	}
	if s.waits() {
		p.waiting[s.Source] = l
	} else if !s.answered() {
		p.unanswered[s.Source]++
	}
	for o := range s.origins() {
		p.origins[o] = l
	}
	if !s.hidden() {
		return
	}
	if p.hidden[s.Source] == nil {
		p.hidden[s.Source] = map[*leg]struct{}{}
	}
	p.hidden[s.Source][l] = struct{}{}
	for v := range s.voices() {
		p.voices[v] = l
	}
}

func (p *portSet) remove(l *leg, s *seat) {
	delete(p.keys, s.Key)
	if s.waits() {
		delete(p.waiting, s.Source)
	} else if !s.answered() {
		if p.unanswered[s.Source]--; p.unanswered[s.Source] == 0 {
			delete(p.unanswered, s.Source)
		}
	}
	for o := range s.origins() {
		delete(p.origins, o)
	}
	if delete(p.hidden[s.Source], l); len(p.hidden[s.Source]) == 0 {
		delete(p.hidden, s.Source)
	}
	for v := range s.voices() {
		if p.voices[v] == l {
			delete(p.voices, v)
		}
	}
}
