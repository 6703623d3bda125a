package demo

import (
	"context"

	"keyup/actors/radio"
)

type flow struct {
	title, story string
	play         func(context.Context, *Demo) error
}

var flows = []flow{
	{"A plain call", "Alice calls Bob. They take turns to talk: only the holder of the floor is heard.", plainCall},
	{"A forwarded call", "Dave does not answer within a second, so Alice's radio is asked to call Carol instead.", forwardedCall},
	{"A transferred call", "Bob hands Alice over to Carol. Alice has no right to call Carol; the transfer grants her this one call.", transferredCall},
}

func plainCall(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{})
	a, b, err := d.connect(ctx, alice, bob)
	if err != nil {
		return err
	}
	if err := d.speak(ctx, a, b); err != nil {
		return err
	}
	if err := d.speak(ctx, b, a); err != nil {
		return err
	}
	return hangUp(ctx, a, b)
}

func forwardedCall(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(dave.id(), radio.CallOptions{})
	if _, err := radio.Await[radio.Ended](ctx, d.radios[dave]); err != nil {
		return err
	}
	return d.reachCarol(ctx)
}

func transferredCall(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{Mode: radio.Automatic, ImplicitRequest: true})
	a, b, err := d.connect(ctx, alice, bob)
	if err != nil {
		return err
	}
	if err := d.speak(ctx, a, b); err != nil {
		return err
	}
	b.Transfer(b.call, carol.id())
	if _, err := radio.Await[radio.Ended](ctx, b.Radio); err != nil {
		return err
	}
	return d.reachCarol(ctx)
}

// reachCarol follows the call that alice's radio makes by itself.
func (d *Demo) reachCarol(ctx context.Context) error {
	a, c, err := d.connect(ctx, alice, carol)
	if err != nil {
		return err
	}
	if err := d.speak(ctx, a, c); err != nil {
		return err
	}
	return hangUp(ctx, c, a)
}
