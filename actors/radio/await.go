package radio

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"sync/atomic"

	"keyup/actors/radio/speech"
)

// maxSkipped is how many skipped events an error from [Await] recounts.
const maxSkipped = 8

// eventQueue holds what the user has yet to read. Only the actor adds to it.
type eventQueue struct {
	events  chan Event
	dropped atomic.Int64
}

// add makes room, if it must, by dropping the oldest event.
func (q *eventQueue) add(e Event) {
	if len(q.events) == cap(q.events) {
		select {
		case <-q.events:
			q.dropped.Add(1)
		default:
		}
	}
	q.events <- e
}

// Next returns the next event. A radio keeps the latest [MaxEvents], and puts
// [Missed] in place of older ones. After the last it returns [ErrClosed].
func (r *Radio) Next(ctx context.Context) (Event, error) {
	if dropped := r.queue.dropped.Swap(0); dropped > 0 {
		return Missed{Events: int(dropped)}, nil
	}
	select {
	case e, open := <-r.queue.events:
		if !open {
			return nil, ErrClosed
		}
		return e, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Await returns the next event of a type, and discards those before it.
func Await[E Event](ctx context.Context, r *Radio) (E, error) {
	return AwaitWhere(ctx, r, func(E) bool { return true })
}

// AwaitWhere is [Await] for an event that must also meet a condition.
func AwaitWhere[E Event](ctx context.Context, r *Radio, wanted func(E) bool) (none E, err error) {
	var skipped []Event
	for {
		next, err := r.Next(ctx)
		if err != nil {
			return none, fmt.Errorf("%s awaited %s and got %s: %w", r.User(), reflect.TypeFor[E]().Name(), recount(skipped), err)
		}
		if e, ok := next.(E); ok && wanted(e) {
			return e, nil
		}
		skipped = append(skipped[max(len(skipped)-maxSkipped+1, 0):], next)
	}
}

func recount(events []Event) string {
	if len(events) == 0 {
		return "nothing"
	}
	lines := make([]string, len(events))
	for i, e := range events {
		lines[i] = "[" + e.String() + "]"
	}
	return strings.Join(lines, " ")
}

// Meter returns what measures the speech of a call, or of one of the last
// [MaxCalls] that have ended. Reading it does not trouble the radio.
func (r *Radio) Meter(id CallID) (*speech.Meter, error) {
	meter, err := ask(r, func(h *handset) *speech.Meter { return h.meterOf(id) })
	if err == nil && meter == nil {
		err = fmt.Errorf("%s has no %v", r.User(), id)
	}
	return meter, err
}

// AwaitHeard waits until that many frames have arrived in a call, good or not.
// If the context or the call ends first, it returns the tally so far with the
// error. It reads no events, and knows the last [MaxCalls] calls that have ended.
func (r *Radio) AwaitHeard(ctx context.Context, id CallID, frames int) (Speech, error) {
	meter, err := r.Meter(id)
	if err != nil {
		return Speech{}, err
	}
	tally, err := meter.Await(ctx, frames)
	if err != nil {
		return tally, fmt.Errorf("%s awaited %s in %v, and %d came: %w", r.User(), speech.Frames(frames), id, tally.Arrived(), err)
	}
	return tally, nil
}
