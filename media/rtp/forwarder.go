// Package rtp forwards the media of private calls over shared UDP ports. It is
// a translator that changes only addresses (RFC 3550 §7.1), so end-to-end SRTP
// passes bit for bit. What is protected on one hop only, by SRTCP under a CSK or
// SPK or by SDES, is decrypted and encrypted again.
//
// A call is a Route of two legs. A leg is a local port set (RTP, RTCP and floor
// control) plus a remote address for each of those three flows. Legs share a
// port set unless their packets could be confused.
//
// Locks are taken in this order: Forwarder, Route, portSet, vacancies. Socket
// readers never take the Forwarder's.
package rtp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

var (
	// ErrNoPorts means that a leg needs another port set and none is free.
	ErrNoPorts = errors.New("no free media ports")
	// ErrUnreachable means that a party has no address that we could use.
	ErrUnreachable = errors.New("unreachable media address")
	// ErrClosed means that the route or the forwarder has been closed.
	ErrClosed = errors.New("media route closed")
)

// Config says where a forwarder listens.
type Config struct {
	// Address is a particular one of this host.
	Address netip.Addr
	// Advertise goes into our SDP in its place, if set: the outside of a NAT that keeps ports.
	Advertise netip.Addr
	// DSCP marks every packet sent (RFC 2474), from 0 to 63.
	DSCP uint8
	// FirstPort and LastPort bound the ports used, of which a port set takes
	// four. If both are 0, any free ports are used.
	FirstPort, LastPort uint16
	// Delay, if not nil, is told for one batch in 64 the time from reading it to having sent it.
	Delay func(time.Duration)
}

// Forwarder owns the media sockets. It is safe for concurrent use.
type Forwarder struct {
	config   Config
	epoch    time.Time
	batches  chan *batch
	readers  sync.WaitGroup
	own      portBitmap
	vacated  vacancies
	counters counters
	routes   atomic.Int64

	mu       sync.Mutex
	sets     []*portSet // The first stays open. Nil once the forwarder is closed.
	spent    []*portSet // Emptied, and to be closed as the lock is released.
	nextSet  int        // Where the sweep for a set to share goes on.
	nextPort int        // Where the search for free ports goes on.
	hosts    map[netip.Addr]tally
}

// Listen opens the first port set, skipping ports that others hold.
func Listen(config Config) (*Forwarder, error) {
	config.Address = plain(config.Address)
	config.Advertise = cmp.Or(plain(config.Advertise), config.Address)
	for _, a := range [...]netip.Addr{config.Address, config.Advertise} {
		if !a.IsValid() || a.IsUnspecified() || a.IsMulticast() {
			return nil, fmt.Errorf("the media address must be one that clients can send to, not %s", a)
		}
	}
	if config.Advertise.Is4() != config.Address.Is4() {
		return nil, fmt.Errorf("the advertised address %s is not of the same IP version as %s", config.Advertise, config.Address)
	}
	if config.DSCP > maxDSCP {
		return nil, fmt.Errorf("the DSCP mark %d is not from 0 to %d", config.DSCP, maxDSCP)
	}
	if first, last := config.FirstPort, config.LastPort; first > last || first == 0 && last != 0 {
		return nil, fmt.Errorf("media ports %d-%d are not a range", first, last)
	}
	f := &Forwarder{config: config, epoch: time.Now(), batches: newBatches(), hosts: map[netip.Addr]tally{}}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.openSet(); err != nil {
		return nil, err
	}
	return f, nil
}

// Close closes every socket and waits for its reader. Routes that are still
// open carry nothing more.
func (f *Forwarder) Close() error {
	f.mu.Lock()
	sets := f.sets
	f.sets = nil
	f.mu.Unlock()
	err := f.closeSets(sets...)
	f.readers.Wait()
	return err
}

// Routes returns the number of open routes.
func (f *Forwarder) Routes() int { return int(f.routes.Load()) }

// now is the time since the forwarder started, which is cheaper to read and to
// store than a time.Time.
func (f *Forwarder) now() time.Duration { return time.Since(f.epoch) }

// reaches reports whether host is of our sockets' address family.
func (f *Forwarder) reaches(host netip.Addr) bool {
	return host.IsValid() && host.Is4() == f.config.Address.Is4()
}

// plain gives an address the one form that packets are seen to come from.
func plain(host netip.Addr) netip.Addr { return host.Unmap().WithZone("") }
