// Package admin is what an operator sees of a node: its health, its metrics,
// and the API by which it is managed.
package admin

import (
	"fmt"
	"log/slog"
	"net/http"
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
	Token   config.Secret
	Cluster Cluster
}

// NewServer returns the node's HTTP server.
func NewServer(c Config) *http.Server {
	metrics := c.Metrics
	api := newAPI(c.Token, metrics.log)
	clusterRoutes{cluster: c.Cluster, token: c.Token, log: metrics.log}.addTo(api)

	routes := http.NewServeMux()
	routes.Handle("/api/", api)
	routes.Handle("GET /healthz", probe(func() error { return nil }))
	routes.Handle("GET /readyz", probe(c.Ready))
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	return &http.Server{
		Handler:        routes,
		ReadTimeout:    requestTimeout,
		WriteTimeout:   requestTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(metrics.log.Handler(), slog.LevelDebug),
	}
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
