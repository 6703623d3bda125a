package main

import (
	"context"

	"keyup/actors/admin/api"
	"keyup/actors/admin/steer"
	"keyup/actors/message"
)

// liveCall is what the commands that change a call have in common.
type liveCall struct {
	Call string `arg:"" help:"The call's ID, or a user who is in just one call."`
	adminFlags
	jsonFlag
}

func (c liveCall) find(ctx context.Context) (client api.Client, id message.CallID, err error) {
	if client, err = c.client(); err == nil {
		id, err = steer.Find(ctx, client, c.Call)
	}
	return client, id, err
}

type releaseCommand struct{ liveCall }

func (*releaseCommand) Help() string {
	return `It exits with 3 if there is no such call, and with 4 if the user is in several.

Examples:

	keyup call release alice --dev
	keyup call release k7f2mq4d/N4XW2ZJ6QH3TB5RA --token-file admin.token`
}

func (c *releaseCommand) Run(ctx context.Context) error {
	client, id, err := c.find(ctx)
	if err != nil {
		return err
	}
	released, err := steer.Release(ctx, client, id)
	if err != nil {
		return err
	}
	return c.print(released, released.Summary+"\n")
}

type transferCommand struct {
	liveCall
	Party string `required:"" placeholder:"USER" help:"The party that is transferred. The other is released."`
	To    string `required:"" placeholder:"TARGET" help:"The user or alias that it is to call."`
}

func (*transferCommand) Help() string {
	return `With transfer.release: on-success it waits until the target answers. It exits with 3 if there is
no such call, and with 4 if the transfer is refused or fails.

Examples:

	keyup call transfer bob --party alice --to carol --dev
	keyup call transfer k7f2mq4d/N4XW2ZJ6QH3TB5RA --party alice --to duty-officer --json --dev`
}

func (c *transferCommand) Run(ctx context.Context) error {
	client, id, err := c.find(ctx)
	if err != nil {
		return err
	}
	transferred, err := steer.Transfer(ctx, client, id, steer.TransferOrder{Party: c.Party, To: c.To})
	if err != nil {
		return err
	}
	return c.print(transferred, transferred.Summary+"\n")
}
