// Package admin is what an operator sees of a node: its health, its metrics,
// and the API by which it is managed.
package admin

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"keyup/actors/admin/api"
)

// Limits on an HTTP client.
const (
	requestTimeout = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 16 << 10
	maxScrapes     = 4
)

// Server is the node's HTTP server. It is alive, but not ready, until [Server.Show].
type Server struct {
	*http.Server
	routes atomic.Pointer[http.ServeMux]
}

// NewServer returns a server for a node that is starting, which may wait long for its cluster.
func NewServer(log *slog.Logger) *Server {
	s, starting := &Server{}, http.NewServeMux()
	starting.Handle("GET /healthz", probe(func() error { return nil }))
	starting.HandleFunc("/api/", func(w http.ResponseWriter, _ *http.Request) {
		api.Refuse(w, api.Refusal(http.StatusServiceUnavailable, "the node is starting"))
	})
	starting.Handle("/", probe(func() error { return errors.New("the node is starting") }))
	s.routes.Store(starting)
	s.Server = &http.Server{
		Handler:        http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.routes.Load().ServeHTTP(w, r) }),
		ReadTimeout:    requestTimeout,
		WriteTimeout:   requestTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	return s
}

// Show has the server answer for a node that serves: with its pages, to which it adds
// the probes and the metrics. Ready says why the node should get no new clients, or returns nil.
func (s *Server) Show(pages *http.ServeMux, metrics *Metrics, ready func() error) {
	pages.Handle("GET /healthz", probe(func() error { return nil }))
	pages.Handle("GET /readyz", probe(ready))
	pages.Handle("GET /metrics", promhttp.HandlerFor(metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	s.routes.Store(pages)
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}
