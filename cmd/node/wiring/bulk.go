package wiring

import (
	"context"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/bulk"
	"keyup/cluster/journal"
	"keyup/config"
)

func (o operator) serveBulk() {
	bulk.AddRoutes(o.api, bulk.Config{
		Domain: o.settings.Domain, Version: o.version, Directory: o.Directory, Store: o.store, Data: o.data, Desk: o.desk,
		Logs: map[bulk.LogName]*journal.Journal{bulk.CallLog: o.records.journal, bulk.AuditLog: o.Audit.Journal},
	})
}

// Provision applies a provisioning file, and audits what that changes. By is the start-up or the signal.
func (n *Node) Provision(ctx context.Context, file *config.Provisioning, settings config.Settings, by string) error {
	differences, err := n.Directory.ProvisionListing(ctx, file, settings.Domain)
	if len(differences) > 0 {
		n.Audit.Record(api.Change{Time: time.Now(), By: by, Action: "provision", Subject: settings.Provision, Detail: bulk.Summarise(file, differences)})
	}
	return err
}
