package admin

import (
	"log/slog"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"keyup/actors/admin/activity"
	"keyup/actors/message"
)

// Metrics is a node's Prometheus registry. It is safe for concurrent use.
type Metrics struct {
	Activity *activity.Meter

	log      *slog.Logger
	registry *prometheus.Registry
	ended    *prometheus.CounterVec
	refused  *prometheus.CounterVec
}

// NewMetrics returns a registry with the counters that actors feed.
func NewMetrics(log *slog.Logger) *Metrics {
	m := &Metrics{
		log:      log,
		registry: prometheus.NewRegistry(),
		ended: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "keyup_calls_ended_total", Help: "Calls and attempts that have ended, by cause.",
		}, []string{"cause"}),
		refused: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "keyup_sip_refused_total", Help: "Well-formed SIP requests that were challenged or refused, by status.",
		}, []string{"status"}),
	}
	m.Activity = activity.NewMeter(m.registry)
	m.registry.MustRegister(m.ended, m.refused,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// CountEnd counts the end of a call or an attempt.
func (m *Metrics) CountEnd(cause message.Cause, answered bool) {
	m.ended.WithLabelValues(cause.Label()).Inc()
	m.Activity.CallEnded(answered)
}

// Refused counts a SIP request that got a final response other than success.
func (m *Metrics) Refused(status int) { m.refused.WithLabelValues(strconv.Itoa(status)).Inc() }

// Register publishes series whose labels change as the node runs.
func (m *Metrics) Register(collector prometheus.Collector) { m.registry.MustRegister(collector) }

// Gauge publishes a level that some part of the node keeps.
func (m *Metrics) Gauge(name, help string, labels prometheus.Labels, read func() int) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels},
		func() float64 { return float64(read()) }))
}

// Counter publishes a count that some part of the node keeps.
func (m *Metrics) Counter(name, help string, labels prometheus.Labels, read func() uint64) {
	m.registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels},
		func() float64 { return float64(read()) }))
}
