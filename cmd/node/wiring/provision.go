package wiring

import (
	"cmp"
	"context"
	"errors"

	"keyup/actors/directory"
	"keyup/cluster/store"
	"keyup/config"
)

func (n *Node) provision(ctx context.Context, options Options) (err error) {
	if n.Directory, err = directory.Open(ctx, n.store, options.Log); err != nil {
		return err
	}
	for {
		err := n.Directory.Provision(ctx, cmp.Or(options.Provisioning, &config.Provisioning{}), options.Settings.Domain)
		if !errors.Is(err, store.ErrNoQuorum) {
			return err
		}
		options.Log.Warn("waiting for the store's quorum, as the provisioning has changed")
		if err := n.store.AwaitQuorum(ctx); err != nil {
			return err
		}
	}
}
