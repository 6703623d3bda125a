package demo

import (
	"context"
	"fmt"

	"keyup/actors/radio"
)

func plainCall(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{})
	a, b, err := d.converse(ctx, alice, bob)
	if err != nil {
		return err
	}
	if err := d.speak(ctx, b, a); err != nil {
		return err
	}
	return hangUp(ctx, a, b)
}

func noAnswerForwarding(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(dave.id(), radio.CallOptions{})
	if _, err := radio.Await[radio.Ended](ctx, d.radios[dave]); err != nil {
		return err
	}
	return d.reachCarol(ctx)
}

func manualForwarding(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{ImplicitRequest: true})
	incoming, err := radio.Await[radio.Incoming](ctx, d.radios[bob])
	if err != nil {
		return err
	}
	if _, err := radio.Await[radio.Ringing](ctx, d.radios[alice]); err != nil {
		return err
	}
	d.radios[bob].Forward(incoming.Call, carol.id())
	if err := d.reachCarol(ctx); err != nil {
		return err
	}
	_, err = radio.AwaitWhere(ctx, d.radios[bob], func(e radio.ForwardOutcome) bool { return e.Success })
	return err
}

func aliasTarget(ctx context.Context, d *Demo) error {
	d.radios[carol].ActivateAlias(dutyOfficer.id())
	if _, err := radio.Await[radio.AliasActivated](ctx, d.radios[carol]); err != nil {
		return err
	}
	for _, called := range []name{dutyOfficer, erin} {
		d.radios[alice].Call(called.id(), radio.CallOptions{Mode: radio.Automatic, NoFloorControl: true, ToAlias: called == dutyOfficer})
		if err := d.reachCarol(ctx); err != nil {
			return err
		}
	}
	return nil
}

func unannouncedTransfer(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{Mode: radio.Automatic, ImplicitRequest: true})
	_, b, err := d.converse(ctx, alice, bob)
	if err != nil {
		return err
	}
	b.Transfer(b.call, carol.id())
	if err := awaitEnd(ctx, b); err != nil {
		return err
	}
	return d.reachCarol(ctx)
}

func announcedTransfer(ctx context.Context, d *Demo) error {
	d.radios[alice].Call(bob.id(), radio.CallOptions{NoFloorControl: true})
	a, b, err := d.connect(ctx, alice, bob)
	if err != nil {
		return err
	}
	if err := hold(ctx, b, a); err != nil {
		return err
	}
	b.Call(carol.id(), radio.CallOptions{NoFloorControl: true, AnnouncesTransfer: true})
	announcer, _, err := d.converse(ctx, bob, carol)
	if err != nil {
		return err
	}
	b.TransferInto(b.call, announcer.call)
	if err := d.reachCarol(ctx); err != nil {
		return err
	}
	if err := awaitEnd(ctx, announcer); err != nil {
		return fmt.Errorf("bob's call with carol was not replaced: %w", err)
	}
	return nil
}

func partnerTarget(ctx context.Context, d *Demo) error {
	return d.whileForwarding(ctx, bob, frank, func() error {
		d.radios[alice].Call(bob.id(), radio.CallOptions{})
		a, f, err := d.converse(ctx, alice, frank)
		if err != nil {
			return err
		}
		if err := d.speak(ctx, f, a); err != nil {
			return err
		}
		return hangUp(ctx, a, f)
	})
}

func partnerForwarding(ctx context.Context, d *Demo) error {
	return d.whileForwarding(ctx, grace, carol, func() error {
		d.radios[bob].Call(grace.id(), radio.CallOptions{})
		b, c, err := d.converse(ctx, bob, carol)
		if err != nil {
			return err
		}
		return hangUp(ctx, c, b)
	})
}

// reachCarol follows a call of alice's that the server has sent on to carol.
func (d *Demo) reachCarol(ctx context.Context) error {
	a, c, err := d.converse(ctx, alice, carol)
	if err != nil {
		return err
	}
	return hangUp(ctx, c, a)
}
