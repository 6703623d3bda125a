package rtp

import (
	"bytes"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// Route is the media path of one call. It is safe for concurrent use.
type Route struct {
	forwarder *Forwarder
	observer  Observer

	mu     sync.Mutex
	legs   [2]leg
	gate   Gate
	closed bool
}

// leg is one side of a route, whose lock guards it.
type leg struct {
	route *Route
	side  Side
	set   *portSet
	seat  seat
	terms terms
	guard guard

	early      *[flowKinds]earlyPacket // What a callee sent before its answer reached us.
	kept       keptDatagram
	awaited    bool // Its next speech is to be reported.
	dropQuota  allowance
	rtcpQuota  allowance
	floorQuota allowance

	lastHeard atomic.Int64 // On the forwarder's clock; 0 is never.
	packets   atomic.Uint64
	octets    atomic.Uint64
}

// Open places both legs of a call. The callee's SDP is not known yet, but its
// local ports must be, for our offer; Connect completes it.
func (f *Forwarder) Open(caller, callee Client, callerRemote Remote, observer Observer) (*Route, error) {
	caller.Source, callee.Source = plain(caller.Source), plain(callee.Source)
	if err := f.check(caller, callerRemote); err != nil {
		return nil, err
	}
	r := &Route{forwarder: f, observer: observer}
	for side := range r.legs {
		r.legs[side].route, r.legs[side].side = r, Side(side)
	}
	r.legs[Caller].terms = termsOf(callerRemote)
	var err error
	if r.legs[Caller].guard, err = (guard{}).keyedBy(callerRemote.SDES); err != nil {
		return nil, err
	}
	err = r.rearrange(func() error {
		if err := f.place(&r.legs[Caller], seat{Client: caller}.declaring(callerRemote)); err != nil {
			return err
		}
		err := f.place(&r.legs[Callee], seat{Client: callee, reserved: f.likelyToLatch(callee)})
		if err != nil {
			r.closed = true
			f.unplace(&r.legs[Caller])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	f.routes.Add(1)
	return r, nil
}

// Connect applies the callee's answer, or a later description of either side.
// Flows whose address is unchanged keep their latch. If the leg could now be
// confused with another on its ports it is moved: Local(side) has changed, and
// the party must be told. After an error the leg is as it was.
func (r *Route) Connect(side Side, remote Remote) (moved bool, err error) {
	f, l := r.forwarder, &r.legs[side]
	err = r.rearrange(func() error {
		if err := f.check(l.seat.Client, remote); err != nil {
			return err
		}
		keyed, err := l.guard.keyedBy(remote.SDES)
		if err != nil {
			return err
		}
		next := l.seat.declaring(remote)
		if !f.keepPlace(l, next) {
			if err := f.place(l, next.unlatched()); err != nil {
				return err
			}
			moved, l.early = true, nil
		}
		l.terms, l.guard = termsOf(remote), keyed
		l.latchEarly()
		l.sendKept()
		return nil
	})
	return moved, err
}

// Assign gives the callee's leg, before it is connected, to another client than
// the one that it was opened for: several may ring, and any may answer. The ports
// stay if they can. After an error the leg is as it was.
func (r *Route) Assign(callee Client) error {
	f, l := r.forwarder, &r.legs[Callee]
	callee.Source = plain(callee.Source)
	return r.rearrange(func() error {
		if callee == l.seat.Client {
			return nil
		}
		if next := (seat{Client: callee}); !f.keepPlace(l, next) {
			l.early = nil
			return f.place(l, next)
		}
		return nil
	})
}

// Close frees both legs. It may be called more than once.
func (r *Route) Close() {
	f := r.forwarder
	f.mu.Lock()
	r.mu.Lock()
	if !r.closed {
		r.closed = true
		f.routes.Add(-1)
		f.unplace(&r.legs[Caller])
		f.unplace(&r.legs[Callee])
	}
	r.mu.Unlock()
	f.unlockAndTidy()
}

// rearrange runs a change to where the route's legs are.
func (r *Route) rearrange(change func() error) error {
	f := r.forwarder
	f.mu.Lock()
	defer f.unlockAndTidy()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || f.sets == nil {
		return ErrClosed
	}
	return change()
}

func (f *Forwarder) check(client Client, remote Remote) error {
	if !remote.RTP.IsValid() || remote.RTP.Port() == 0 {
		return fmt.Errorf("%w: no RTP port", ErrUnreachable)
	}
	if host := plain(remote.RTP.Addr()); !f.reaches(host) && (!f.reaches(client.Source) || client.Vouched && !host.IsUnspecified()) {
		return fmt.Errorf("%w: %s is not of the same IP version as %s", ErrUnreachable, host, f.config.Address)
	}
	return nil
}

// Local returns the ports to give a side in our SDP.
func (r *Route) Local(side Side) Ports {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.legs[side].set.portsAt(r.forwarder.config.Advertise)
}

// Hear sets whose speech is forwarded from now on.
func (r *Route) Hear(gate Gate) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.gate = gate
	r.legs[Caller].awaited, r.legs[Callee].awaited = gate == OnlyCaller, gate == OnlyCallee
}

// SendFloor sends a datagram on a side's floor channel, without blocking or
// holding on to the slice. While that channel is not latched, the last datagram
// is kept, and sent once it is. It fails only if the hop's protection is spent.
func (r *Route) SendFloor(side Side, datagram []byte) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := &r.legs[side]
	switch {
	case r.closed:
	case len(datagram) > MaxDatagram:
		r.forwarder.counters.drop(Oversized)
	case l.seat.answered() && !l.seat.flows[floorFlow].waits():
		return l.sendFloor(datagram)
	default:
		l.keep(bytes.Clone(datagram))
	}
	return nil
}

// LastHeard returns when the side's speech last passed the gate, or the zero
// time. That includes speech for a listener who has not latched yet, so that a
// talker does not lose the floor over it. It works after Close too.
func (r *Route) LastHeard(side Side) time.Time {
	since := r.legs[side].lastHeard.Load()
	if since == 0 {
		return time.Time{}
	}
	return r.forwarder.epoch.Add(time.Duration(since))
}

// Packets returns how many speech packets have been forwarded from the side.
// It works after Close too.
func (r *Route) Packets(side Side) uint64 { return r.legs[side].packets.Load() }

// Octets returns the size of those packets, as they were sent on.
func (r *Route) Octets(side Side) uint64 { return r.legs[side].octets.Load() }
