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

	"keyup/config"
)

// Limits on an HTTP client.
const (
	requestTimeout = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 16 << 10
	maxScrapes     = 4
)

// Config is what a node's HTTP server shows.
type Config struct {
	Metrics *Metrics
	// Ready says why the node should get no new clients, or returns nil.
	Ready func() error
	// Token opens the API. Without one, it refuses everybody.
	Token    config.Secret
	Cluster  Cluster
	Partners Partners
}

// Server is the node's HTTP server. It is alive, but not ready, until [Server.Show].
type Server struct {
	*http.Server
	routes atomic.Pointer[http.ServeMux]
}

// NewServer returns a server for a node that is starting, which may wait long for its cluster.
func NewServer(log *slog.Logger) *Server {
	s, starting := &Server{}, http.NewServeMux()
	starting.Handle("GET /healthz", probe(func() error { return nil }))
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

// Show has the server answer for a node that serves.
func (s *Server) Show(c Config) {
	metrics := c.Metrics
	api := newAPI(c.Token, metrics.log)
	partners := partnerRoutes{c.Partners}
	partners.addTo(api)
	clusterRoutes{cluster: c.Cluster, partners: partners, token: c.Token, log: metrics.log}.addTo(api)

	routes := http.NewServeMux()
	routes.Handle("/api/", api)
	routes.Handle("GET /healthz", probe(func() error { return nil }))
	routes.Handle("GET /readyz", probe(c.Ready))
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	s.routes.Store(routes)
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
