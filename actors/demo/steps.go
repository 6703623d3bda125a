package demo

import (
	"context"
	"fmt"
	"time"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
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
	name         name
	call         radio.CallID
	floorControl bool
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
	if _, err := radio.Await[radio.Connected](ctx, d.radios[callee]); err != nil {
		return a, b, err
	}
	if incoming.From != caller.id() || connected.Peer != callee.id() || d.protected() && (connected.KeyID == 0 || d.keys[connected.KeyID]) {
		return a, b, fmt.Errorf("the call has the wrong parties, or no key of its own: %v; %v", incoming, connected)
	}
	key := "no key"
	if d.protected() {
		d.keys[connected.KeyID], key = true, "key "+connected.KeyID.String()
	}
	d.note("%s → %s: set up in %.1f ms, with %s", caller, callee, milliseconds(connected.SetUp), key)
	a = party{d.radios[caller], caller, connected.Call, connected.FloorControl}
	b = party{d.radios[callee], callee, incoming.Call, connected.FloorControl}
	return a, b, nil
}

// converse is [Demo.connect], after which the caller speaks.
func (d *Demo) converse(ctx context.Context, caller, callee name) (a, b party, err error) {
	if a, b, err = d.connect(ctx, caller, callee); err != nil {
		return a, b, err
	}
	return a, b, d.speak(ctx, a, b)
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
	d.ladder.speech(talker, listener, talked.Sent, heard.Heard)
	d.note("%s → %s: %d frames sent, %d heard, %d lost, %d altered", talker.name, listener.name,
		talked.Sent, heard.Heard, talked.Sent-heard.Heard-heard.Altered, heard.Altered)
	if talked.Sent != burst || heard.Heard != burst || heard.Altered+heard.Repeated > 0 {
		return fmt.Errorf("%s heard %d of %s's %d frames intact", listener.name, heard.Heard, talker.name, burst)
	}
	d.frames += burst
	if talker.floorControl {
		_, err = radio.AwaitWhere(ctx, talker.Radio, func(n radio.FloorNotice) bool { return n.Kind == floor.NoticeIdle })
	}
	return err
}

// whileForwarding has a user forward every call, from the handset, for as long as play runs.
func (d *Demo) whileForwarding(ctx context.Context, user, target name, play func() error) error {
	set := func(change radio.ForwardingChange) error {
		d.radios[user].ChangeForwarding(user.id(), change)
		_, err := radio.Await[radio.ForwardingSettings](ctx, d.radios[user])
		return err
	}
	immediate := []body.ForwardingReason{body.Immediate}
	if err := set(radio.ForwardingChange{Target: target.id(), On: immediate}); err != nil {
		return err
	}
	if err := play(); err != nil {
		return err
	}
	return set(radio.ForwardingChange{Off: immediate})
}

func hold(ctx context.Context, holder, held party) error {
	holder.Hold(holder.call)
	for _, p := range []party{holder, held} {
		if _, err := radio.Await[radio.HoldChanged](ctx, p.Radio); err != nil {
			return err
		}
	}
	return nil
}

func hangUp(ctx context.Context, first, second party) error {
	first.HangUp(first.call)
	if err := awaitEnd(ctx, first); err != nil {
		return err
	}
	return awaitEnd(ctx, second)
}

func awaitEnd(ctx context.Context, p party) error {
	_, err := radio.AwaitWhere(ctx, p.Radio, func(e radio.Ended) bool { return e.Call == p.call })
	return err
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
