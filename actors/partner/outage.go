package partner

import (
	"sync"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config"
)

// OutageGrace is how long an established call outlives all word from a partner. A
// lone node that restarts within it takes its calls up again.
const OutageGrace = 10 * time.Second

// Outage tells a node's legs that it reaches none of a partner's gateways. Calls that
// are being set up fail at once; established ones, when it is Lasting.
type Outage struct {
	Partner config.PartnerName
	Lasting bool
}

// Ends reports whether the outage ends a leg to the given partner.
func (o Outage) Ends(partner config.PartnerName, established bool) bool {
	return o.Partner == partner && (o.Lasting || !established)
}

// Watch turns the state of a node's links into outages. Any goroutine may use it.
type Watch struct {
	Host *host.Host
	// Heard returns when anything last came from a partner.
	Heard func(config.PartnerName) time.Time

	mu     sync.Mutex
	timers map[config.PartnerName]*time.Timer // For each link that is down.
	closed bool
}

// LinkChanged takes the news that a link is up or down.
func (w *Watch) LinkChanged(name config.PartnerName, up bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if timer := w.timers[name]; timer != nil {
		timer.Stop()
		delete(w.timers, name)
	}
	if up || w.closed {
		return
	}
	if w.timers == nil {
		w.timers = map[config.PartnerName]*time.Timer{}
	}
	w.timers[name] = time.AfterFunc(OutageGrace, func() { w.check(name) })
	w.announce(Outage{Partner: name})
}

// check spares the calls of a partner that is still heard: its other nodes may be well.
func (w *Watch) check(name config.PartnerName) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch timer, left := w.timers[name], OutageGrace-time.Since(w.Heard(name)); {
	case timer == nil:
	case left > 0:
		timer.Reset(left)
	default:
		w.announce(Outage{Partner: name, Lasting: true})
	}
}

func (w *Watch) announce(outage Outage) {
	w.Host.Broadcast(message.TrunkKind, outage)
	w.Host.Broadcast(message.LegKind, outage)
}

// Close stops the timers.
func (w *Watch) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, timer := range w.timers {
		timer.Stop()
	}
	w.timers, w.closed = nil, true
	return nil
}
