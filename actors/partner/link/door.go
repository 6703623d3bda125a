package link

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"keyup/actors/partner"
	"keyup/config"
)

// door bounds the connections on all three ports, and ends those that have lost
// their right to be open. Any goroutine may use it.
type door struct {
	links       *Links
	strangeRate *rate.Limiter

	mu        sync.Mutex
	visits    map[*visit]struct{}
	unproven  map[netip.Addr]int
	strangers int
	closed    bool
}

// visit is one connection.
type visit struct {
	source  netip.AddrPort
	dialled bool
	hangUp  func()
	terms   atomic.Pointer[terms] // Nil until it has shown whose it is.

	// The rest is guarded by the door's lock.
	unproven, strange bool      // Which of the door's counts it is in.
	seated            bool      // It is in its partner's count.
	expires           time.Time // Of its certificate, if any.
	deadline          time.Time // When it is hung up, if ever.
}

func newDoor(l *Links) *door {
	return &door{links: l, strangeRate: perSecond(connectionRate), visits: map[*visit]struct{}{}, unproven: map[netip.Addr]int{}}
}

// enter reports whether there is room for a new connection. If so, leave must follow.
// Partners' hosts are counted apart, so that strangers cannot keep them out.
func (d *door) enter(v *visit) bool {
	partners := d.links.current.Load()
	if partners == nil {
		return false
	}
	name, pace := stranger, d.strangeRate
	if p := partners.best(func(p *peer) int { return p.fit(v.source) }); p != nil {
		name, pace = p.name, p.allowance.Load().connections
	}
	d.mu.Lock()
	if d.closed {
		d.mu.Unlock()
		return false
	}
	host := v.source.Addr()
	room := v.dialled || d.unproven[host] < MaxUnproven && (name != stranger || d.strangers < maxStrangers) && pace.Allow()
	if room {
		d.visits[v], v.deadline = struct{}{}, time.Now().Add(handshakeLimit)
		v.unproven, v.strange = true, name == stranger
		d.unproven[host]++
		if v.strange {
			d.strangers++
		}
	}
	d.mu.Unlock()
	if !room {
		d.links.Refuse(name, partner.OverRate, "too many new connections from "+host.String())
	}
	return room
}

// seat makes a connection a partner's, and reports whether there is room for it.
// One that is cut off stays only as long as a stranger does, to be told so.
func (d *door) seat(v *visit, t *terms, expires time.Time) bool {
	v.terms.Store(t)
	if t.revoked.Load() {
		return true
	}
	d.mu.Lock()
	room := v.dialled || t.connections < MaxConnections
	if room {
		d.prove(v)
		v.seated, v.expires, v.deadline = true, expires, time.Time{}
		t.connections++
	}
	d.mu.Unlock()
	if !room {
		d.links.Refuse(t.name, partner.OverRate, fmt.Sprintf("more than %d connections", MaxConnections))
	}
	return room
}

// prove takes a connection out of the door's counts. The caller holds mu.
func (d *door) prove(v *visit) {
	host := v.source.Addr()
	if v.unproven {
		if d.unproven[host]--; d.unproven[host] == 0 {
			delete(d.unproven, host)
		}
	}
	if v.strange {
		d.strangers--
	}
	v.unproven, v.strange = false, false
}

// leave may be called again.
func (d *door) leave(v *visit) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.prove(v)
	if v.seated {
		v.seated = false
		v.terms.Load().connections--
	}
	delete(d.visits, v)
}

// sweep hangs up on whoever is late, cut off or out of date.
func (d *door) sweep() {
	now := time.Now()
	var ending []*visit
	offences := map[*visit]partner.Offence{}
	d.mu.Lock()
	for v := range d.visits {
		if v.seated && v.deadline.IsZero() {
			var offence partner.Offence
			if v.deadline, offence = d.notice(v, now); offence != "" && !v.dialled {
				offences[v] = offence
			}
		}
		if !v.deadline.IsZero() && !now.Before(v.deadline) {
			ending = append(ending, v)
		}
	}
	d.mu.Unlock()
	for v, offence := range offences {
		d.links.Refuse(v.terms.Load().name, offence, "ending the connection from "+v.source.String())
	}
	for _, v := range ending {
		v.hangUp()
	}
}

// notice returns when a partner's connection must end, and why, if it must.
func (d *door) notice(v *visit, now time.Time) (time.Time, partner.Offence) {
	t := v.terms.Load()
	switch {
	case !v.expires.IsZero() && now.After(v.expires):
		return now, partner.ExpiredCertificate
	case !t.revoked.Load():
		return time.Time{}, ""
	}
	// A SIP connection carries our requests as well.
	if p := d.links.current.Load().named(t.name); p != nil && !p.cutOffAt.IsZero() && t.link != config.LinkKeyup {
		return p.cutOffAt.Add(Farewell), partner.CutOff
	}
	return now, partner.CutOff
}

// shut hangs up on everybody, as gRPC would wait for a handshake to end.
func (d *door) shut() {
	d.mu.Lock()
	d.closed = true
	visits := slices.Collect(maps.Keys(d.visits))
	d.mu.Unlock()
	for _, v := range visits {
		v.hangUp()
	}
}
