package wiring

import (
	"net/http"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/config"
)

// operator is what a node has at hand as it adds the routes for operators. Its actors have yet to start.
type operator struct {
	*Node
	api      *api.API
	pages    *http.ServeMux
	settings config.Settings
	version  string
	tables   tables
}

// pages returns the API, XCAP and the console.
func (n *Node) pages(options Options, tables tables, nodes admin.Cluster) *http.ServeMux {
	settings := options.Settings
	o := operator{Node: n, pages: http.NewServeMux(), settings: settings, version: options.Version, tables: tables}
	o.api = api.New(api.Config{
		AdminToken: settings.HTTP.AdminToken, ReadToken: settings.HTTP.ReadToken,
		Domain: settings.Domain, Version: options.Version, Log: options.Log, Audit: n.Audit.Record,
	})
	o.pages.Handle("/api/", o.api)
	admin.AddSession(o.api, admin.Session{Node: n.Host.Name(), Domain: settings.Domain, Version: options.Version, Dev: settings.Dev})
	admin.AddRoutes(o.api, nodes, partnerSteering{n, settings})
	n.events.AddTo(o.api)
	n.Audit.AddTo(o.api, n.desk)
	n.metrics.Activity.AddTo(o.api, n.desk)
	o.servePeople()
	o.serveCalls()
	o.serveExplain()
	o.serveBulk()
	o.serveXCAP()
	o.serveConsole()
	return o.pages
}
