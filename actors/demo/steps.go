package demo

import (
	"context"
	"fmt"
	"time"

	"keyup/actors/radio"
	"keyup/media/floor"
)

const (
	// burst is half a second of speech.
	burst = 25
	// stragglers is how long the last frame of a burst may take to arrive.
	stragglers = 3 * time.Second
)

// party is a radio in one call.
type party struct {
	*radio.Radio
	name name
	call radio.CallID
}

// connect has the callee take a call that the caller is making.
func (d *Demo) connect(ctx context.Context, caller, callee name) (a, b party, err error) {
	incoming, err := radio.Await[radio.Incoming](ctx, d.radios[callee])
	if err != nil {
		return a, b, err
	}
	if incoming.Rings {
		d.radios[callee].Answer(incoming.Call)
	}
	connected, err := radio.Await[radio.Connected](ctx, d.radios[caller])
	if err != nil {
		return a, b, err
	}
	if incoming.From != caller.id() || connected.Peer != callee.id() || connected.KeyID == 0 || d.keys[connected.KeyID] {
		return a, b, fmt.Errorf("the call has the wrong parties, or no key of its own: %v; %v", incoming, connected)
	}
	d.keys[connected.KeyID] = true
	d.note("%s → %s: set up in %.1f ms, with key %v", caller, callee, milliseconds(connected.SetUp), connected.KeyID)
	return party{d.radios[caller], caller, connected.Call}, party{d.radios[callee], callee, incoming.Call}, nil
}

// speak sends a burst, and fails unless all of it is heard.
func (d *Demo) speak(ctx context.Context, talker, listener party) error {
	talker.Talk(talker.call, burst)
	talked, err := radio.Await[radio.Talked](ctx, talker.Radio)
	if err != nil {
		return err
	}
	waiting, cancel := context.WithTimeout(ctx, stragglers)
	defer cancel()
	heard, _ := listener.AwaitHeard(waiting, listener.call, burst) // The tally tells the rest.
	d.ladder.speech(talker.name, listener.name, talked.Sent, heard.Heard)
	d.note("%s → %s: %d frames sent, %d heard, %d lost, %d altered", talker.name, listener.name,
		talked.Sent, heard.Heard, talked.Sent-heard.Heard-heard.Altered, heard.Altered)
	if talked.Sent != burst || heard.Heard != burst || heard.Altered+heard.Repeated > 0 {
		return fmt.Errorf("%s heard %d of %s's %d frames intact", listener.name, heard.Heard, talker.name, burst)
	}
	d.frames += burst
	_, err = radio.AwaitWhere(ctx, talker.Radio, func(n radio.FloorNotice) bool { return n.Kind == floor.NoticeIdle })
	return err
}

func hangUp(ctx context.Context, first, second party) error {
	first.HangUp(first.call)
	for _, p := range []party{first, second} {
		if _, err := radio.AwaitWhere(ctx, p.Radio, func(e radio.Ended) bool { return e.Call == p.call }); err != nil {
			return err
		}
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
