// Package link holds one node's links to all partner systems: their transport,
// trust, health and limits. It knows nothing of calls.
//
// Frames come in through Proto.Actor remoting, in an actor system of its own, and
// go out on one connection to each configured gateway. SIP has a stack of its own.
package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/partner/wire"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
)

// Config says where to listen. A port of 0 is any that is free.
type Config struct {
	Bind                   netip.Addr
	Port, SIPPort, TLSPort uint16
	// Advertise and DSCP are the SIP stack's.
	Advertise netip.Addr
	DSCP      uint8
	Log       *slog.Logger // May be nil.
	// Tap, if not nil, is the SIP stack's.
	Tap func(stack.Flow, stack.Direction, sip.Message)
	// FrameTap, if not nil, sees each frame before it is queued or handled. It must not block, or change it.
	FrameTap func(stack.Direction, *wire.Frame)
}

// Handlers is what the links need of the rest of the node. None may block, or call Close.
type Handlers struct {
	// Partners returns them all. One that has changed is a new pointer.
	Partners func() []*config.Partner
	// PSI is ours, and the From of probes.
	PSI identity.ID
	// Frame is given each frame that has passed the screening, in its connection's order.
	Frame func(from config.PartnerName, frame *wire.Frame)
	// Request is given each such SIP request, but for OPTIONS outside a dialog.
	Request func(from config.PartnerName, req *stack.Request)
	// Rank, if not nil, says which SIP requests come first.
	Rank func(*sip.Request) stack.Rank
	// HasRoom, if not nil, reports whether the node takes another call from a Keyup system.
	HasRoom func(emergency bool) bool
	// Changed says that a link as a whole is up or down, when first known and at each change.
	Changed func(name config.PartnerName, up bool)
}

// Port is one of the ports at which partners reach us.
type Port string

// The ports.
const (
	KeyupPort Port = "Keyup partners"
	SIPPort   Port = "partners' SIP"
	TLSPort   Port = "partners' SIP over TLS"
)

// ListenError means that one of the ports cannot be opened.
type ListenError struct {
	Port Port
	Err  error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("cannot open the port for %s: %v", e.Port, e.Err)
}

func (e *ListenError) Unwrap() error { return e.Err }

// Links is safe for use by many goroutines.
type Links struct {
	bind     netip.Addr
	log      *slog.Logger
	spread   int // Chooses this node's favourite among a partner's gateways.
	refusals *refusals
	door     *door
	sip      *stack.Stack
	remoting *remoting
	frameTap func(stack.Direction, *wire.Frame)

	handlers Handlers               // Set before the first roster is.
	current  atomic.Pointer[roster] // Nil until Serve.
	reviews  signal
	changes  signal // Of a gateway's state.

	life       context.Context
	end        context.CancelFunc
	starting   sync.Mutex // Keeps Serve from crossing Close.
	closeOnce  sync.Once
	goroutines sync.WaitGroup
}

// Listen opens the ports, or gives a [*ListenError]. Everybody is turned away
// until Serve. The process must not yet be using gRPC: see [cluster.StartRemote].
func Listen(c Config) (*Links, error) {
	l := &Links{
		bind: c.Bind.Unmap(), log: cmp.Or(c.Log, slog.New(slog.DiscardHandler)), spread: rand.N(1 << 16),
		reviews: newSignal(), changes: newSignal(), frameTap: c.FrameTap,
	}
	l.refusals, l.door = newRefusals(l.log), newDoor(l)
	l.life, l.end = context.WithCancel(context.Background())

	guard := newSIPGuard(l)
	var err error
	l.sip, err = stack.Listen(stack.Config{
		Address: l.bind, Port: c.SIPPort, TCP: true, TLS: l.serverTLS(config.LinkSIPTLS), TLSPort: c.TLSPort,
		Advertise: c.Advertise, DSCP: c.DSCP, Guard: guard, Log: l.log, Tap: c.Tap,
	})
	if failure, ok := errors.AsType[*stack.ListenError](err); ok && failure.Transport == stack.TLS {
		return nil, &ListenError{TLSPort, err}
	} else if err != nil {
		return nil, &ListenError{SIPPort, err}
	}
	l.sip.Serve(guard)
	if l.remoting, err = startRemoting(l, c.Port); err != nil {
		l.sip.Close()
		return nil, &ListenError{KeyupPort, err}
	}
	return l, nil
}

// Serve begins to dial the partners and to let them in, and returns at once. It is called once.
func (l *Links) Serve(handlers Handlers) {
	l.starting.Lock()
	defer l.starting.Unlock()
	if l.life.Err() != nil {
		return
	}
	if handlers.Rank == nil {
		handlers.Rank = func(*sip.Request) stack.Rank { return stack.Ordinary }
	}
	l.handlers = handlers
	l.review()
	l.goroutines.Go(l.supervise)
}

// Review takes up partners that were added, changed, cut off or removed. It never blocks.
func (l *Links) Review() { l.reviews.raise() }

// Close gives what is queued a moment to leave, and ends every link. It may be called again.
func (l *Links) Close() error {
	l.closeOnce.Do(func() {
		l.starting.Lock()
		l.end()
		l.starting.Unlock()
		l.goroutines.Wait()
		l.door.shut()
		l.sip.Close()
		l.remoting.stop()
	})
	return nil
}

// Ports returns the ports that are open.
func (l *Links) Ports() (keyup, sip, tls uint16) {
	return l.remoting.port, l.sip.Local(stack.UDP).Port(), l.sip.Local(stack.TLS).Port()
}

// SIP returns the partners' own SIP stack, which is apart from the clients'.
func (l *Links) SIP() *stack.Stack { return l.sip }

func (l *Links) tap(direction stack.Direction, frame *wire.Frame) {
	if l.frameTap != nil {
		l.frameTap(direction, frame)
	}
}

// signal wakes one goroutine, once, however often it is raised meanwhile.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
