package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/media/floor"
)

// halfSentence is the second of speech that must be heard on each side of the kill.
const halfSentence = 50

func nodeFailureFlow() Flow {
	return Flow{"node-failure", "A call that outlives its node", []string{
		"Alice talks to Bob, who is on another node. In mid-sentence the node that carries the call gets kill -9.",
		"Another takes the call over. Alice keeps her button down, and neither of them has to do anything.",
	}, nodeFailure}
}

func nodeFailure(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{Mode: radio.Automatic})
	a, b, err := d.connect(ctx, alice, bob)
	if err != nil {
		return err
	}
	a.Talk(a.call, int(flowLimit/speech.FrameTime))
	victim, before, err := d.killCarrier(ctx, a, b)
	if err != nil {
		return err
	}
	if err := d.finishSentence(ctx, a, b, before); err != nil {
		return err
	}
	err = poll(ctx, func() error {
		if node := a.Status().Node; !node.IsValid() || node == victim.sip {
			return errors.New("alice has not registered with another node")
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := d.speak(ctx, b, a); err != nil {
		return err
	}
	return hangUp(ctx, a, b)
}

// killCarrier lets the sentence begin, and returns what had been heard of it at the kill.
func (d *Demo) killCarrier(ctx context.Context, talker, listener party) (victim *process, heard radio.Speech, err error) {
	meter, err := listener.Meter(listener.call)
	if err != nil {
		return nil, heard, err
	}
	if heard, err = listener.AwaitHeard(ctx, listener.call, halfSentence); err != nil {
		return nil, heard, err
	}
	if !heard.Intact() {
		return nil, heard, fmt.Errorf("before the kill, %s's speech reached %s with %s", talker.name, listener.name, heard.Faults())
	}
	if victim, err = d.carrier(ctx); err != nil {
		return nil, heard, err
	}
	meter.ResetGap(time.Now())
	heard = meter.Tally()
	d.ladder.kill(victim, talker, listener, heard.Heard)
	victim.kill()
	return victim, heard, nil
}

// finishSentence fails unless the same burst goes on through another node.
func (d *Demo) finishSentence(ctx context.Context, talker, listener party, before radio.Speech) error {
	meter, err := listener.Meter(listener.call)
	if err != nil {
		return err
	}
	for _, p := range []party{talker, listener} {
		if _, err := radio.Await[radio.TakenOver](ctx, p.Radio); err != nil {
			return fmt.Errorf("the call was not taken over: %w", err)
		}
	}
	if _, err := listener.AwaitHeard(ctx, listener.call, meter.Tally().Arrived()+halfSentence); err != nil {
		return fmt.Errorf("speech did not go on: %w", err)
	}
	d.gap = meter.LongestGap(time.Now())
	heir, err := d.carrier(ctx)
	if err != nil {
		return err
	}
	talker.Release(talker.call)
	talked, err := radio.Await[radio.Talked](ctx, talker.Radio)
	if err != nil {
		return err
	}
	if _, err := radio.AwaitWhere(ctx, talker.Radio, func(n radio.FloorNotice) bool { return n.Kind == floor.NoticeIdle }); err != nil {
		return err
	}
	heard := meter.Tally()
	d.ladder.relayedBy(heir)
	d.ladder.speech(talker, listener, talked.Sent-before.Heard, heard.Heard-before.Heard)
	d.note("%s → %s: %d frames sent, %d heard, %d lost with the node, %d altered", talker.name, listener.name, talked.Sent, heard.Heard, heard.Lost, heard.Altered)
	d.note("%v took the call over; the longest gap in the speech that %s heard was %.0f ms", heir, listener.name, milliseconds(d.gap))
	if heard.Altered > 0 {
		return fmt.Errorf("%s heard %s altered", listener.name, speech.Frames(heard.Altered))
	}
	return nil
}

// carrier asks the nodes which of them relays the one call that is up.
func (d *Demo) carrier(ctx context.Context) (carrier *process, err error) {
	err = poll(ctx, func() error {
		relaying := slices.DeleteFunc(slices.Clone(d.nodes), func(p *process) bool { return !p.relays(ctx) })
		if len(relaying) != 1 {
			return fmt.Errorf("%d nodes say that they relay a call, and not one", len(relaying))
		}
		carrier = relaying[0]
		return nil
	})
	return carrier, err
}
