package wiring

import (
	"keyup/actors/admin/bulk"
	"keyup/cluster/journal"
)

func (o operator) serveBulk() {
	bulk.AddRoutes(o.api, bulk.Config{
		Domain: o.settings.Domain, Version: o.version, Directory: o.Directory, Store: o.store, Data: o.data, Desk: o.desk,
		Logs: map[bulk.LogName]*journal.Journal{bulk.CallLog: o.keeper.Journal, bulk.AuditLog: o.Audit.Journal},
	})
}
