package records

import (
	"cmp"
	"log/slog"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"keyup/actors/admin/events"
	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/journal"
	"keyup/config"
	"keyup/config/identity"
)

// Config is what a keeper needs.
type Config struct {
	Node    cluster.NodeName
	Journal *journal.Journal
	Log     *slog.Logger
	Publish func(events.Event)
	// Count is told of each call or attempt that ends.
	Count func(cause message.Cause, answered bool)
	// Status returns the SIP status with which a caller is told a cause.
	Status    func(message.Cause) int
	PartnerOf func(identity.ID) *config.Partner
}

// Keeper follows a node's calls, and writes a record as each ends. It is safe for concurrent use.
type Keeper struct {
	Config
	takenOver atomic.Uint64
	lastEnded map[message.CallID]bool // Of the run before. It never changes.

	mu   sync.Mutex
	live map[*call.Witness]heading
}

// A heading is what never changes of a live call.
type heading struct {
	place
	chain message.CallID
}

// NewKeeper returns one that knows of no call.
func NewKeeper(c Config) *Keeper {
	return &Keeper{Config: c, live: map[*call.Witness]heading{}, lastEnded: lastEnded(c.Journal)}
}

// lastEnded returns the calls of a journal's last seconds. If the node was killed, the store
// may not have heard of their end, and they will be taken over, only to end again.
func lastEnded(j *journal.Journal) map[message.CallID]bool {
	const window, most = 5 * time.Second, 10_000
	ended, pick := map[message.CallID]bool{}, filter{}.picker()
	var since time.Time
	for entry, err := range j.Scan(journal.Range{NewestFirst: true}) {
		if since.IsZero() {
			since = entry.Time.Add(-window)
		}
		if err != nil || entry.Time.Before(since) || len(ended) == most {
			break
		}
		if record, ok := pick(entry); ok && record.Outcome != Failed {
			ended[record.ID] = true
		}
	}
	return ended
}

// Observer returns what the call actors report to.
func (k *Keeper) Observer() call.Observer {
	return call.Observer{Changed: k.changed, Status: k.Status, Refused: func(t *message.Trail) { k.Refused(t, k.Status(t.GetCause()), t.GetCause().Words()) }}
}

// TakenOver counts the calls that have come from another node.
func (k *Keeper) TakenOver() uint64 { return k.takenOver.Load() }

// Refused records an attempt for which no call began, and what its caller was told. It keeps the trail.
func (k *Keeper) Refused(t *message.Trail, status int, reason string) {
	t.Add(t.GetEnded().Time(), message.Sent, t.GetCaller().ID(), strconv.Itoa(status), reason)
	k.Journal.Append(k.pack(t))
	k.announce(t)
}

var kinds = [...]events.Kind{
	call.Started: events.CallStarted, call.TakenOver: events.CallChanged, call.Rang: events.CallRinging,
	call.Answered: events.CallAnswered, call.HoldOrEmergency: events.CallChanged,
}

func (k *Keeper) changed(change call.Change, w *call.Witness, t *message.Trail) {
	if change == call.TakenOver {
		k.takenOver.Add(1)
	}
	if k.lastEnded[t.GetCall()] {
		return
	}
	switch change {
	case call.Started, call.TakenOver:
		k.mu.Lock()
		k.live[w] = heading{place{t.GetStarted(), t.GetCall()}, t.ChainID()}
		k.mu.Unlock()
		fallthrough
	case call.Rang, call.Answered, call.HoldOrEmergency:
		k.Publish(events.Event{Kind: kinds[change], Call: t.GetCall(), User: t.GetCaller().ID(), Peer: t.GetCallee().ID()})
	case call.Talker:
		k.Publish(events.Event{Kind: events.Floor, Call: t.GetCall(), User: t.GetTalker()})
	case call.Finished: // It is in the history before it leaves the list, and has left before that is announced.
		k.Journal.Append(k.pack(t))
		k.forget(w)
		k.announce(t)
	case call.GivenUp:
		k.forget(w)
	}
}

func (k *Keeper) forget(w *call.Witness) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.live, w)
}

func (k *Keeper) announce(t *message.Trail) {
	k.Count(t.GetCause(), t.GetAnswered() != 0)
	k.Log.Info("call ended", "call", t.GetCall(), "chain", t.ChainID(), "caller", t.GetCaller().ID(), "callee", t.GetCallee().ID(),
		"outcome", outcomeOf(t), "cause", causeOf(t), "duration", durationOf(t, time.Time{}).Round(time.Millisecond))
	if turn := turnOf(t.GetLeft()); turn != nil {
		kind := events.CallForwarded
		if turn.Kind == Transfer {
			kind = events.CallTransferred
		}
		k.Publish(events.Event{Kind: kind, Call: t.GetCall(), User: turn.By, Peer: turn.To, Reason: cmp.Or(turn.Reason, string(turn.Kind))})
	}
	k.Publish(events.Event{Kind: events.CallEnded, Call: t.GetCall(), User: t.GetCaller().ID(), Peer: t.GetCallee().ID(), Reason: causeOf(t)})
}
