package call

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

const (
	// storeTimeout is how long one request to the store may take, and retryPause what follows a failure.
	storeTimeout = 2 * time.Second
	retryPause   = 250 * time.Millisecond
	// claimPatience is how long messages wait for a claim, and maxStash how many.
	// Then they are answered as if the call were over, while the claim goes on.
	claimPatience = 10 * time.Second
	maxStash      = 1024
)

// Evacuate asks a call on a draining node to go to its heir, if it can now.
type Evacuate struct{}

// Abandon has a call on a node that shuts down release its parties, unless an heir has them.
type Abandon struct{}

// storeAnswered ends a request to the store.
type storeAnswered struct {
	errand errand
	err    error
}

// errand is what an actor asks of the store.
type errand uint8

const (
	syncing errand = iota
	claiming
	handingOver
)

// custody is an actor's hold on its call.
type custody struct {
	// tenure is the actor's own. It is zero until there is a record.
	tenure  tenure
	saved   []byte // Without the trail, whose changes are not worth a write.
	unsaved bool
	// handedOver is set once the actor has given the call to an heir.
	handedOver bool
	// reclaiming is set while it stores again a record that somebody has deleted.
	reclaiming bool

	stash  []proto.Message
	asking bool // A request to the store is under way.
	// since is when it began to find out who has the call, and zero once it knows.
	since, retryAt time.Time
	synced         bool
}

// pursuing reports whether the actor has yet to find out who has the call.
func (a *callActor) pursuing() bool { return a.asking || !a.since.IsZero() }

func (a *callActor) undecided(now time.Time) bool {
	patient := a.since.IsZero() || now.Sub(a.since) < claimPatience
	return a.call.Resuming() || (a.pursuing() && patient || a.mayHaveHeir()) && len(a.stash) < maxStash
}

// mayHaveHeir reports whether another node could have the call, unknown to this one. A new call never waits.
func (a *callActor) mayHaveHeir() bool {
	if len(a.stash) == 0 || !a.book.doubtful() {
		return false
	}
	_, isNew := a.stash[0].(*message.PrivateCallRequest)
	return a.saved != nil || a.call.Over() && !isNew
}

// challenged reports whether a later tenure than the actor's is on record.
func (a *callActor) challenged() bool {
	latest, recorded := a.book.latest(a.id)
	return recorded && compareTenures(latest, a.tenure) > 0
}

// look acts on what the store says of the call.
func (a *callActor) look(ctx actor.Context, now time.Time) {
	switch {
	case a.asking:
	case a.call.Over():
		a.pursue(ctx, now)
	case a.tenure != tenure{}:
		a.defend(ctx, now)
	}
}

// pursue takes up a call that has been handed to this node, or claims one whose owner is gone.
func (a *callActor) pursue(ctx actor.Context, now time.Time) {
	latest, recorded := a.book.latest(a.id)
	record, present := a.book.table.Get(latest.key(a.id))
	since := a.since
	if a.since = (time.Time{}); since.IsZero() {
		since = now
	}
	switch self := a.host.Self(); {
	case !recorded && !a.synced && a.tenure == tenure{} && a.self.ID.Node() != self.Name:
		// The last writes of a node that has died may have yet to show here.
		if a.synced = now.Sub(since) >= claimPatience; !a.synced {
			a.since = since
		}
		if !a.synced && a.retryAt.IsZero() {
			a.ask(syncing, a.book.store.Sync)
		}
	case !recorded, latest == a.tenure, !a.host.Owns(a.self):
	case latest.run == self.Run:
		if present { // Otherwise it has ended here.
			a.resume(ctx, now, latest, record)
		}
	case !a.retryAt.IsZero():
		a.since = since
	case !present: // The book is about to hear why.
		a.since, a.retryAt = since, now.Add(retryPause)
	default:
		a.since = since
		a.pass(claiming, latest, tenure{latest.epoch + 1, self.Name, self.Run}, record)
	}
}

func (a *callActor) resume(ctx actor.Context, now time.Time, own tenure, record []byte) {
	if a.relay != nil { // It has had the call before, and given it up.
		ctx.Stop(a.relay)
	}
	a.call, a.relay, a.meter = New(a.id, a.call.directory, a.call.random), nil, nil
	a.tenure, a.saved, a.handedOver = own, record, false
	// Each would move the legs again, for what they are about to be moved for.
	a.stash = slices.DeleteFunc(a.stash, func(m proto.Message) bool { _, isCensus := m.(*message.Census); return isCensus })
	state := &message.CallState{}
	var effects []Effect
	err := proto.Unmarshal(record, state)
	if err == nil {
		effects, err = a.call.Resume(now, state, own.epoch, a.host.Census())
	}
	if err != nil {
		a.log().Error("a call cannot be taken over", "error", err)
		return
	}
	a.witness = inherit(now, a.call, a.observer, state)
	a.perform(ctx, effects)
}

// defend gives the call up once a party has followed an heir.
func (a *callActor) defend(ctx actor.Context, now time.Time) {
	latest, _ := a.book.latest(a.id)
	_, present := a.book.table.Get(a.tenure.key(a.id))
	switch challenged := a.challenged(); {
	case challenged && a.host.Owns(a.self): // The heir is gone in turn, and the call has fallen back to this node.
		a.perform(ctx, a.call.Yield())
		a.save()
		a.pursue(ctx, now)
	case challenged && a.followed(latest), !challenged && a.handedOver:
		a.perform(ctx, a.call.Yield())
	case !challenged && !present && latest != a.tenure:
		a.saved, a.unsaved, a.reclaiming = nil, true, true
	case a.reclaiming && latest == a.tenure: // Only now would the legs' answers find their way here.
		a.reclaiming = false
		a.perform(ctx, a.call.Reclaim(now))
	}
}

func (a *callActor) followed(heir tenure) bool {
	record, present := a.book.table.Get(heir.key(a.id))
	state := &message.CallState{}
	return present && proto.Unmarshal(record, state) == nil && !state.GetTentative()
}

// evacuate gives the record to the heir. The relay stays open until a party has followed.
func (a *callActor) evacuate() {
	heir, found := a.host.Heir(a.self.ID)
	if found && a.saved != nil && a.call.Movable() && !a.asking && !a.challenged() {
		a.pass(handingOver, a.tenure, tenure{a.tenure.epoch + 1, heir.Name, heir.Run}, a.saved)
	}
}

// pass moves the record from one tenure to the next, unless somebody else has moved it first.
func (a *callActor) pass(why errand, from, to tenure, record []byte) {
	state := &message.CallState{}
	if proto.Unmarshal(record, state) == nil { // Otherwise whoever has the record next reports it.
		if state.Tentative = true; why == handingOver {
			state.Trail = a.witness.Trail()
		}
		record, _ = proto.Marshal(state) // What has been read can be written.
	}
	a.ask(why, func(ctx context.Context) error {
		return a.book.table.Succeed(ctx, from.key(a.id), to.key(a.id), record)
	})
}

func (a *callActor) ask(why errand, request func(context.Context) error) {
	a.asking = true
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
		defer cancel()
		a.host.Post(a.self, storeAnswered{why, request(ctx)})
	}()
}

func (a *callActor) hearStore(ctx actor.Context, now time.Time, answer storeAnswered) {
	switch a.asking = false; {
	case answer.err != nil:
		a.log().Debug("the store cannot yet say who has a call", "error", answer.err)
		a.retryAt = now.Add(retryPause)
	case answer.errand == syncing:
		a.synced = true
	case answer.errand == handingOver:
		a.handedOver = true
	}
	a.look(ctx, now)
}

// save writes the call's state behind if that has changed, or deletes it once the call is over.
func (a *callActor) save() {
	if a.call.Over() && a.saved != nil {
		a.saved = nil
		a.book.erase(a.id, a.tenure)
	}
	if !a.unsaved || a.asking {
		return
	}
	a.unsaved = false
	state := a.call.State()
	if state == nil || a.challenged() {
		return
	}
	record, err := proto.Marshal(state)
	if err != nil {
		a.log().Error("a call will not outlive this node", "error", err)
	} else if !bytes.Equal(record, a.saved) {
		self := a.host.Self()
		a.tenure, a.saved = tenure{a.tenure.epoch, self.Name, self.Run}, record
		a.book.table.PutBehind(a.tenure.key(a.id), a.witness.addTo(record))
	}
}
