package stack

import (
	"crypto/x509"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
)

// FloodPause is how long a connection goes unread once its guard will hear no more.
const FloodPause = 100 * time.Millisecond

var errUnwelcome = errors.New("the SIP connection is not let in")

// Guard turns peers away before they cost the stack any state. It is called from
// many goroutines, and must not block.
type Guard interface {
	// Open reports whether to keep a new connection. If so, Closed will follow.
	Open(flow Flow, dialled bool) bool
	// Secured reports whether to read a TLS connection, whose peer has just
	// proved that the certificates, if any, are its own.
	Secured(Flow, []*x509.Certificate) bool
	Closed(Flow)

	// Hear is asked before each datagram, message or octet of a keep-alive is
	// read. What it does not hear is dropped.
	Hear(Flow) bool
	// Unreadable is told of each message that is malformed, or too large.
	Unreadable(flow Flow, oversized bool, cause string)
	// Screen sees each request that would begin a transaction. A status other
	// than 0 answers it without one, and the handler never sees it. Screen must not respond itself.
	Screen(*Request) (status int, headers []sip.Header)
}

// openDoor is the guard of a stack that has none.
type openDoor struct{}

func (openDoor) Open(Flow, bool) bool                   { return true }
func (openDoor) Secured(Flow, []*x509.Certificate) bool { return true }
func (openDoor) Closed(Flow)                            {}
func (openDoor) Hear(Flow) bool                         { return true }
func (openDoor) Unreadable(Flow, bool, string)          {}
func (openDoor) Screen(*Request) (int, []sip.Header)    { return 0, nil }
