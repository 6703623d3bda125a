package rtp

import (
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"syscall"
)

const (
	// portStride keeps each set's RTP port even (RFC 3550 §11).
	portStride = 4
	// anyPortAttempts bounds the search when no range is configured.
	anyPortAttempts = 64
)

// openSet adds a port set to f.sets. It goes round the range, so that ports
// just freed are the last to be used again.
func (f *Forwarder) openSet() error {
	if f.config.LastPort == 0 {
		return f.openAnySet()
	}
	first := (int(f.config.FirstPort) + 1) &^ 1
	room := int(f.config.LastPort) - first + 1
	slots := (room + portStride - int(flowKinds)) / portStride
	for range slots {
		port := uint16(first + f.nextPort*portStride)
		f.nextPort = (f.nextPort + 1) % slots
		if err := f.openSetAt(port); !errors.Is(err, syscall.EADDRINUSE) {
			return err
		}
	}
	return fmt.Errorf("%w in %d-%d on %s", ErrNoPorts, f.config.FirstPort, f.config.LastPort, f.config.Address)
}

// openAnySet lets the system suggest a port, and tries for its neighbours too.
func (f *Forwarder) openAnySet() error {
	for range anyPortAttempts {
		probe, err := listen(netip.AddrPortFrom(f.config.Address, 0), 0)
		if errors.Is(err, syscall.EADDRINUSE) {
			break
		} else if err != nil {
			return err
		}
		_ = probe.conn.Close()
		if err := f.openSetAt(probe.local.Port() / portStride * portStride); !errors.Is(err, syscall.EADDRINUSE) {
			return err
		}
	}
	return fmt.Errorf("%w among the system's own on %s", ErrNoPorts, f.config.Address)
}

func (f *Forwarder) openSetAt(port uint16) error {
	if f.own.has(port) {
		return syscall.EADDRINUSE
	}
	set := newPortSet()
	for kind := range flowKinds {
		s, err := listen(netip.AddrPortFrom(f.config.Address, port+uint16(kind)), f.config.DSCP)
		if err != nil {
			for _, opened := range set.sockets[:kind] {
				_ = opened.conn.Close()
			}
			return err
		}
		set.sockets[kind] = s
	}
	for kind, s := range set.sockets {
		f.own.add(s.local.Port())
		f.readers.Go(func() { f.read(set, flowKind(kind)) })
	}
	set.index = len(f.sets)
	f.sets = append(f.sets, set)
	f.counters.portSets.Add(1)
	return nil
}

func (f *Forwarder) closeSets(sets ...*portSet) error {
	var errs []error
	for _, set := range sets {
		for _, s := range set.sockets {
			// Before the port is free, or it might by then be a newer set's.
			f.own.remove(s.local.Port())
			errs = append(errs, s.conn.Close())
		}
		f.counters.portSets.Add(-1)
	}
	return errors.Join(errs...)
}

// portBitmap is a set of port numbers, safe for concurrent use.
type portBitmap [1 << 16 / 64]atomic.Uint64

func (b *portBitmap) add(port uint16)      { b[port/64].Or(1 << (port % 64)) }
func (b *portBitmap) remove(port uint16)   { b[port/64].And(^(1 << (port % 64))) }
func (b *portBitmap) has(port uint16) bool { return b[port/64].Load()&(1<<(port%64)) != 0 }
