package wiring

import "keyup/actors/admin/api"

// audit is a node's log of changes.
type audit struct{}

func (n *Node) recordChange(change api.Change) {
	n.Host.Log.Info("admin request", "action", change.Action, "subject", change.Subject, "from", change.From, "refusal", change.Refusal)
}
