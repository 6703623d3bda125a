// Package host is what every actor on a node has at hand: delivery and a clock.
package host

import (
	"log/slog"
	"sync/atomic"
	"time"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
)

// Host is shared by a node's actors, and safe for them all to use.
type Host struct {
	*cluster.Node
	Log *slog.Logger
	// PartnerOf, once set, returns the partner whose actor stands for a user, or nil.
	PartnerOf func(identity.ID) *config.Partner

	alarms atomic.Int64
}

// Deliver sends messages in order. It never blocks. One for a partner's user goes to the partner.
func (h *Host) Deliver(envelopes ...message.Envelope) {
	for _, envelope := range envelopes {
		h.Send(h.addressee(envelope), envelope.Message)
	}
}

func (h *Host) addressee(envelope message.Envelope) cluster.Address {
	if envelope.To.Kind == message.UserKind && h.PartnerOf != nil {
		if partner := h.PartnerOf(identity.ID(envelope.To.ID)); partner != nil {
			return message.ToPartner(partner.Name, nil).To
		}
	}
	return envelope.To
}

// Alarms counts the alarms that are set.
func (h *Host) Alarms() int { return int(h.alarms.Load()) }

// Tick tells an actor that its deadline may have come. An alarm that was moved
// may already have rung, so the actor must go by the time and not by the Tick.
type Tick struct{}

// Alarm is an actor's one timer. Only that actor may touch it.
type Alarm struct {
	host  *Host
	owner cluster.Address
	timer *time.Timer
	due   time.Time
	rang  atomic.Bool
}

// NewAlarm returns an alarm that is not set.
func (h *Host) NewAlarm(owner cluster.Address) *Alarm { return &Alarm{host: h, owner: owner} }

// Set has a Tick delivered at the given time. The zero time stops the alarm.
func (a *Alarm) Set(due time.Time) {
	if rang := a.rang.Swap(false); !rang && due.Equal(a.due) {
		return
	}
	a.Stop()
	if due.IsZero() {
		return
	}
	a.due = due
	a.host.alarms.Add(1)
	if a.timer == nil {
		a.timer = time.AfterFunc(time.Until(due), a.ring)
	} else {
		a.timer.Reset(time.Until(due))
	}
}

// Stop cancels the alarm.
func (a *Alarm) Stop() {
	if !a.due.IsZero() {
		a.timer.Stop()
		a.due = time.Time{}
		a.host.alarms.Add(-1)
	}
}

func (a *Alarm) ring() {
	a.rang.Store(true)
	a.host.Post(a.owner, Tick{})
}

// Earliest returns the first of the deadlines. The zero time stands for none.
func Earliest(deadlines ...time.Time) time.Time {
	var first time.Time
	for _, deadline := range deadlines {
		if !deadline.IsZero() && (first.IsZero() || deadline.Before(first)) {
			first = deadline
		}
	}
	return first
}

// Due reports whether there is a deadline and it has come.
func Due(now, deadline time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }
