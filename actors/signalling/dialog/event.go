package dialog

import (
	"math"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Forever is the largest Expires, which MCPTT uses for what lasts as long as the
// registration (TS 24.379 §7.3, §9A.2.1.2).
const Forever = math.MaxUint32 * time.Second

// The event packages.
const (
	PresenceEvent = "presence"     // Functional aliases.
	SettingsEvent = "poc-settings" // The answer mode (RFC 4354).
	ReferEvent    = "refer"        // The subscription that a REFER makes.
)

// Event is the value of an Event header (RFC 6665 §8.2.1).
type Event struct {
	Package string // In lower case.
	ID      string
}

// EventOf returns a request's event, which is zero if it has none.
func EventOf(req sip.Message) Event {
	name, params := tokenOf(req, "Event")
	return Event{Package: name, ID: textParam(params, "id")}
}

// Header returns the event as a header.
func (e Event) Header() sip.Header {
	if e.ID == "" {
		return sip.NewHeader("Event", e.Package)
	}
	return sip.NewHeader("Event", e.Package+";id="+Printable(e.ID))
}
