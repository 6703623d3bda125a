package wiring

import (
	"keyup/actors/admin/audit"
	"keyup/actors/admin/desk"
	"keyup/actors/admin/events"
	"keyup/config"
)

// openAudit comes before any provisioning file is applied, as that is a change too.
func (n *Node) openAudit(settings config.Settings) (err error) {
	n.desk = desk.New(n.Host)
	n.events = events.NewBus(n.Host.Name(), n.Host.Run(), n.desk)
	n.Audit = audit.Log{Events: n.events, Logger: n.Host.Log}
	n.Audit.Journal, err = n.openJournal(settings, "audit")
	return err
}
