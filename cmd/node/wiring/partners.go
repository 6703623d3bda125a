package wiring

import (
	"errors"
	"net/netip"

	"keyup/actors/admin"
	"keyup/actors/partner"
	"keyup/actors/partner/link"
	"keyup/actors/partner/trunk"
	"keyup/cluster"
	"keyup/config"
)

// listenForPartners must come before anything else uses gRPC: see [cluster.Node.Listen].
func (n *Node) listenForPartners(options Options) (err error) {
	bind, ports := options.Settings.Bind, options.Settings.Partners
	n.links, err = link.Listen(link.Config{
		Advertise: options.Settings.Advertise, DSCP: options.Settings.SIP.DSCP,
		Bind: bind, Port: ports.Port, SIPPort: ports.SIPPort, TLSPort: ports.TLSPort, Log: options.Log, Tap: options.Tap, FrameTap: options.FrameTap,
	})
	failed, isPort := errors.AsType[*link.ListenError](err)
	switch {
	case err == nil:
		n.closers = append(n.closers, n.links.Close)
	case isPort && failed.Port == link.KeyupPort:
		return partnerPort.explain(netip.AddrPortFrom(bind, ports.Port), "TCP", failed.Err)
	case isPort && failed.Port == link.SIPPort:
		return partnerSIPPort.explain(netip.AddrPortFrom(bind, ports.SIPPort), "UDP and TCP", failed.Err)
	case isPort:
		return partnerTLSPort.explain(netip.AddrPortFrom(bind, ports.TLSPort), "TLS", failed.Err)
	}
	return err
}

// PartnerPorts returns the ports at which partners reach this node.
func (n *Node) PartnerPorts() (ports cluster.PartnerPorts) {
	ports.Link, ports.SIP, ports.TLS = n.links.Ports()
	return ports
}

func (n *Node) partnerKinds(metrics *admin.Metrics) []cluster.KindSpec {
	n.Host.PartnerOf = n.Directory.PartnerOf
	counts := &partnerMetrics{node: n, calls: map[config.PartnerName]int{}}
	metrics.Register(counts)
	return []cluster.KindSpec{
		partner.Kind(n.Host, n.Directory, partner.Observer{Refused: n.links.Refuse, Calls: counts.noteCalls}),
		trunk.Kind(n.Host, n.links),
	}
}

func (n *Node) servePartners(settings config.Settings) {
	watch := &partner.Watch{Host: n.Host, Heard: n.links.Heard}
	n.closers = append(n.closers, watch.Close)
	n.links.Serve(link.Handlers{
		Partners: n.Directory.Partners, PSI: settings.SIP.PSI, Rank: n.edge.Rank, HasRoom: n.edge.HasRoom,
		Frame: trunk.Gateway{Host: n.Host, Links: n.links}.Frame, Request: n.edge.PartnerRequest, Changed: watch.LinkChanged,
	})
}
