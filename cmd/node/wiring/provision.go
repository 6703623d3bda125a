package wiring

import (
	"cmp"
	"context"
	"errors"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/bulk"
	"keyup/actors/directory"
	"keyup/cluster/store"
	"keyup/config"
)

func (n *Node) provision(ctx context.Context, options Options) (err error) {
	if n.Directory, err = directory.Open(ctx, n.store, options.Log); err != nil {
		return err
	}
	for {
		err := n.Provision(ctx, cmp.Or(options.Provisioning, &config.Provisioning{}), options.Settings, "start-up")
		if !errors.Is(err, store.ErrNoQuorum) {
			return err
		}
		options.Log.Warn("waiting for the store's quorum, as the provisioning has changed")
		if err := n.store.AwaitQuorum(ctx); err != nil {
			return err
		}
	}
}

// Provision applies a provisioning file, and audits what that changes. By is the start-up or the signal.
func (n *Node) Provision(ctx context.Context, file *config.Provisioning, settings config.Settings, by string) error {
	differences, err := n.Directory.ProvisionListing(ctx, file, settings.Domain)
	if len(differences) > 0 {
		n.Audit.Record(api.Change{Time: time.Now(), By: by, Action: "provision", Subject: settings.Provision, Detail: bulk.Summarise(file, differences)})
	}
	return err
}
