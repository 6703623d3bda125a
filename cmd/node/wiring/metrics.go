package wiring

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"keyup/actors/admin"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

// publish makes metrics of the counts that the node's parts keep for themselves.
func (n *Node) publish(m *admin.Metrics, kinds []cluster.KindSpec, view admin.Cluster) {
	m.Gauge("keyup_users", "Provisioned users.", nil, n.Directory.Users)
	for _, spec := range kinds {
		m.Gauge("keyup_actors", "Actors on this node, by kind.", prometheus.Labels{"kind": string(spec.Kind)},
			func() int { return n.Host.Resident(spec.Kind) })
	}
	m.Gauge("keyup_actor_timers", "Timers that actors have set.", nil, n.Host.Alarms)
	n.publishCluster(m, view)
	n.publishSIP(m)
	n.certificate.publish(m, "sip")
	n.httpCertificate.publish(m, "http")
	n.publishLimits(m)
	n.publishMedia(m)
}

func (n *Node) publishCluster(m *admin.Metrics, view admin.Cluster) {
	status := func() admin.Status { return view.Status(context.Background()) }
	for _, state := range []admin.State{admin.Joining, admin.Serving, admin.Draining, admin.Drained, admin.Dead} {
		m.Gauge("keyup_cluster_members", "Nodes as this one sees them, by state.", prometheus.Labels{"state": string(state)},
			func() int { return status().Count(state) })
	}
	m.Gauge("keyup_store_quorum", "1 if this node knows of a leader of the store, else 0.", nil, func() int {
		if n.store.HasQuorum() {
			return 1
		}
		return 0
	})
	m.Gauge("keyup_store_voters", "Voters of the embedded store.", nil, func() int { all, _ := status().Voters(); return all })
	m.Gauge("keyup_store_voters_alive", "Voters that this node sees alive.", nil, func() int { _, alive := status().Voters(); return alive })
	for name, counter := range map[string]struct {
		help string
		read func(cluster.Stats) uint64
	}{
		"keyup_actor_activations_total":      {"Actors that a message brought to life.", func(s cluster.Stats) uint64 { return s.Activations }},
		"keyup_actor_panics_total":           {"Crashes of single actors.", func(s cluster.Stats) uint64 { return s.Panics }},
		"keyup_actor_messages_refused_total": {"New work that a full mailbox or link turned away.", func(s cluster.Stats) uint64 { return s.Refused }},
		"keyup_actor_messages_dropped_total": {"Messages that reached no actor.", func(s cluster.Stats) uint64 { return s.Dropped }},
	} {
		m.Counter(name, counter.help, nil, func() uint64 { return counter.read(n.Host.Stats()) })
	}
}

func (n *Node) publishSIP(m *admin.Metrics) {
	m.Gauge("keyup_sip_connections", "Open TCP and TLS connections.", nil, n.SIP.Connections)
	m.Gauge("keyup_sip_transactions", "SIP transactions, with those that only await retransmissions.", nil, n.SIP.Transactions)
	for fault, read := range map[string]func(stack.Stats) uint64{
		"malformed_answered": func(s stack.Stats) uint64 { return s.MalformedAnswered },
		"malformed_dropped":  func(s stack.Stats) uint64 { return s.MalformedDropped },
		"oversized":          func(s stack.Stats) uint64 { return s.Oversized },
		"stray":              func(s stack.Stats) uint64 { return s.Stray },
		"connection_stalled": func(s stack.Stats) uint64 { return s.StalledConnections },
		"dial_failed":        func(s stack.Stats) uint64 { return s.FailedDials },
		"unsent":             func(s stack.Stats) uint64 { return s.Unsent },
	} {
		m.Counter("keyup_sip_faults_total", "SIP messages and connections that never reached an actor or a peer, by fault.",
			prometheus.Labels{"fault": fault}, func() uint64 { return read(n.SIP.Stats()) })
	}
}

func (c *certificate) publish(m *admin.Metrics, port string) {
	if c != nil {
		m.Gauge("keyup_"+port+"_certificate_expiry_timestamp_seconds", "When the TLS certificate in use expires, in Unix time.", nil,
			func() int { return int(c.expires().Unix()) })
		m.Counter("keyup_"+port+"_certificate_reload_failures_total", "Times that the certificate's files could not be used.", nil, c.failures.Load)
	}
}

func (n *Node) publishLimits(m *admin.Metrics) {
	for limit, read := range map[string]func() uint64{
		"rate":             func() uint64 { return n.SIP.Stats().OverRate },
		"connections":      func() uint64 { return n.SIP.Stats().RefusedConnections },
		"host_connections": func() uint64 { return n.SIP.Stats().RefusedHostConnections },
		"calls":            n.edge.PastMaxCalls,
		"false_emergency":  n.edge.FalseEmergencies,
		"transactions":     func() uint64 { return n.SIP.Stats().Overloaded + n.links.SIP().Stats().Overloaded },
	} {
		m.Counter("keyup_limit_refusals_total", "Requests and connections that were past a limit, by limit.", prometheus.Labels{"limit": limit}, read)
	}
}

func (n *Node) publishMedia(m *admin.Metrics) {
	forwarder := n.Relays.Forwarder
	m.Gauge("keyup_relay_routes", "Calls that have a media route.", nil, forwarder.Routes)
	m.Gauge("keyup_relay_port_sets", "Open sets of media ports.", nil, func() int { return forwarder.Stats().PortSets })
	m.Counter("keyup_relay_forwarded_total", "RTP and RTCP packets forwarded.", nil, func() uint64 { return forwarder.Stats().Forwarded })
	for reason := range forwarder.Stats().Dropped {
		m.Counter("keyup_relay_dropped_total", "Media datagrams that went no further, by reason.",
			prometheus.Labels{"reason": reason.String()}, func() uint64 { return forwarder.Stats().Dropped[reason] })
	}
	m.Counter("keyup_floor_malformed_total", "Floor control datagrams that could not be read.", nil, n.Relays.MalformedFloor)
	m.Counter("keyup_floor_unauthentic_total", "Floor control datagrams on a protected hop that were in clear, forged or replayed.", nil, n.Relays.UnauthenticFloor)
}
