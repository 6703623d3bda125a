package admin

import (
	"net/http"

	"keyup/actors/admin/api"
	"keyup/cluster"
)

// Session says what a token may do, and at which system.
type Session struct {
	Rights  api.Rights       `json:"rights" enum:"admin,read-only"`
	Node    cluster.NodeName `json:"node"`
	Domain  string           `json:"domain"`
	Version string           `json:"version"`
	Dev     bool             `json:"dev"`
}

// AddSession serves a node's session, with the rights of each that asks.
func AddSession(a *api.API, node Session) {
	api.Route(a, api.Op{Name: "getSession", Method: http.MethodGet, Path: "/session", Summary: "What this token may do, and at which system."},
		func(r *api.Request) (Session, error) {
			session := node
			session.Rights = r.Rights
			return session, nil
		})
}
