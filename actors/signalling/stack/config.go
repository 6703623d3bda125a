package stack

import (
	"cmp"
	"crypto/tls"
	"log/slog"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"
)

// The fixed limits.
const (
	// MaxMessageSize is the most octets in a message, sent or received, on any
	// transport. A larger request gets 413.
	MaxMessageSize = 65_000
	// MaxHeadSize is the most octets before a message's body (413).
	MaxHeadSize = 16 << 10
	// MaxHeaders is the most headers in a message, where each entry of a Via,
	// Contact or route list counts as one (413).
	MaxHeaders = 128
	// MaxWriteQueue is the most octets that may wait for a peer to read them.
	// Past it the connection is closed.
	MaxWriteQueue = 1 << 20
)

// What a zero in [Config] stands for.
const (
	DefaultMaxConnections  = 10_000
	DefaultMaxTransactions = 400_000
	DefaultMessageTimeout  = 30 * time.Second
	// DefaultIdleTimeout outlasts the usual registration of an hour, as not
	// every client sends keep-alives.
	DefaultIdleTimeout = 2 * time.Hour
)

// Config says where a [Stack] listens, and how much it takes on.
type Config struct {
	Address netip.Addr
	Port    uint16      // For UDP and TCP. With 0, any that is free for both.
	TCP     bool        // Whether to accept TCP connections.
	TLS     *tls.Config // If not nil, TLS connections are accepted on TLSPort.
	TLSPort uint16
	// Advertise, if valid, takes the place of Address in Via and in [Stack.LocalFor].
	Advertise netip.Addr
	// DSCP marks every packet that the stack sends (RFC 2474).
	DSCP uint8

	// MayDial, if not nil, says to whom there are standing flows: see [Flow.Standing]. It must not block.
	MayDial func(netip.AddrPort) bool
	// DialTLS verifies whom we dial. If it is nil the host's authorities do, and
	// if it has no ServerName the certificate must name the IP address.
	DialTLS *tls.Config

	// MaxConnections bounds the connections, and MaxHostConnections, unless it
	// is 0, those from one host. One more gets 503 with Retry-After, and is closed.
	MaxConnections, MaxHostConnections int
	// MaxRate, unless it is 0, bounds the new requests of one host in a second.
	// One more gets 503 with Retry-After, unless its [Rank] has a reserve left.
	MaxRate int
	// Trusted, if not nil, names hosts that speak for many, and have no limits of their own.
	Trusted func(netip.Addr) bool
	// MaxTransactions bounds the server transactions, counting those that only
	// wait for retransmissions. One more request is treated likewise.
	MaxTransactions int
	// MessageTimeout is the time a peer has to shake hands and begin its first
	// message, to finish a message that it has begun, and to take one of ours.
	MessageTimeout time.Duration
	// IdleTimeout is the time a connection may go without a message or keep-alive.
	IdleTimeout time.Duration

	Guard Guard // May be nil, to hear everybody.

	Log *slog.Logger // May be nil.
	// Tap, if not nil, sees each message just before it is written, and each
	// well-formed one when it is read. It is called from many goroutines, and
	// must not block, change the message or call the stack. The answer to a
	// malformed request lacks the headers that the request lacked.
	Tap func(Flow, Direction, sip.Message)
	// Pong, if not nil, is told of each answer to [Stack.KeepAlive]. It is called
	// by the socket readers, and must not block.
	Pong func(Flow)
}

func (c Config) withDefaults() Config {
	c.Address = c.Address.Unmap()
	c.MaxConnections = cmp.Or(c.MaxConnections, DefaultMaxConnections)
	c.MaxTransactions = cmp.Or(c.MaxTransactions, DefaultMaxTransactions)
	c.MessageTimeout = cmp.Or(c.MessageTimeout, DefaultMessageTimeout)
	c.IdleTimeout = cmp.Or(c.IdleTimeout, DefaultIdleTimeout)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	if c.Guard == nil {
		c.Guard = openDoor{}
	}
	if c.MayDial == nil {
		c.MayDial = func(netip.AddrPort) bool { return false }
	}
	if c.Trusted == nil {
		c.Trusted = func(netip.Addr) bool { return false }
	}
	if c.Pong == nil {
		c.Pong = func(Flow) {}
	}
	return c
}

// Direction says which way a tapped message went.
type Direction int

// The two directions.
const (
	Sent Direction = iota
	Received
)

// SetT1 scales every transaction timer from the round-trip estimate T1, which
// is normally 500 ms (RFC 3261 §17.1.1.1). The timers are sipgo's globals, so
// this is for TestMain, before any stack exists.
func SetT1(t1 time.Duration) {
	sip.SetTimers(t1, 8*t1, 10*t1)
	sip.Timer_D = 64 * t1
	sip.Timer_1xx = 2 * t1 / 5
}

// TransactionTimeout is how long RFC 3261 §17 waits for anything.
func TransactionTimeout() time.Duration {
	return 64 * sip.T1
}
