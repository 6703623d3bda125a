package wiring

import (
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"keyup/config"
)

var (
	partnerUp = prometheus.NewDesc("keyup_partner_up",
		"1 if this node reaches any of the partner's gateways, else 0.", []string{"partner"}, nil)
	partnerGatewayUp = prometheus.NewDesc("keyup_partner_gateway_up",
		"1 if this node reaches the gateway, else 0.", []string{"partner", "gateway"}, nil)
	partnerCalls = prometheus.NewDesc("keyup_partner_calls",
		"Calls with the partner, ringing or established. One node counts those of the whole cluster.", []string{"partner"}, nil)
	partnerRefusals = prometheus.NewDesc("keyup_partner_refusals_total",
		"What this node has refused a partner, by offence. A stranger has no name.", []string{"partner", "offence"}, nil)
)

// partnerMetrics has series that come and go with the partners. Any goroutine may use it.
type partnerMetrics struct {
	node *Node

	mu    sync.Mutex
	calls map[config.PartnerName]int
}

func (m *partnerMetrics) noteCalls(with config.PartnerName, calls int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.calls[with] = calls; calls == 0 {
		delete(m.calls, with)
	}
}

func (m *partnerMetrics) callsWith(name config.PartnerName) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.calls[name]
}

func (m *partnerMetrics) Describe(descriptions chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{partnerUp, partnerGatewayUp, partnerCalls, partnerRefusals} {
		descriptions <- description
	}
}

func (m *partnerMetrics) Collect(metrics chan<- prometheus.Metric) {
	flag := func(description *prometheus.Desc, on bool, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, map[bool]float64{true: 1}[on], labels...)
	}
	for _, partner := range m.node.Directory.Partners() {
		name, state := string(partner.Name), m.node.links.State(partner.Name)
		flag(partnerUp, state.Up, name)
		for _, gateway := range state.Gateways {
			flag(partnerGatewayUp, gateway.Up, name, gateway.Address.String())
		}
		metrics <- prometheus.MustNewConstMetric(partnerCalls, prometheus.GaugeValue, float64(m.callsWith(partner.Name)), name)
	}
	for refusal, count := range m.node.links.Refusals() {
		metrics <- prometheus.MustNewConstMetric(partnerRefusals, prometheus.CounterValue, float64(count), string(refusal.Partner), string(refusal.Offence))
	}
}
