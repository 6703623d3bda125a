package wiring

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"keyup/actors/admin"
	"keyup/actors/relay"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config"
	"keyup/media/rtp"
)

func (n *Node) listen(options Options) error {
	settings := options.Settings
	tlsConfig, coreTLS, err := n.sipTLS(settings)
	if err != nil {
		return err
	}
	rate, hostConnections := hostLimits(settings)
	n.SIP, err = stack.Listen(stack.Config{
		Address: settings.Bind, Port: settings.SIP.Port, TCP: true, TLS: tlsConfig, TLSPort: settings.SIP.TLSPort,
		Advertise: settings.Advertise, DSCP: settings.SIP.DSCP,
		MayDial: func(to netip.AddrPort) bool { return settings.Core.Includes(to.Addr()) }, DialTLS: coreTLS,
		MaxConnections: settings.SIP.MaxConnections, MaxHostConnections: hostConnections, MaxRate: rate, Trusted: settings.Core.Includes,
		Log: options.Log, Tap: options.Tap,
	})
	if failed, ok := errors.AsType[*stack.ListenError](err); ok {
		port := sipPort
		if failed.Transport == stack.TLS {
			port = tlsPort
		}
		return port.explain(netip.AddrPortFrom(settings.Bind, failed.Port), strings.ToUpper(string(failed.Transport)), failed.Err)
	} else if err != nil {
		return err
	}
	n.closers = append(n.closers, func() error { n.SIP.Close(); return nil })

	if err := n.listenHTTP(settings); err != nil {
		return err
	}

	forwarder, err := rtp.Listen(rtp.Config{
		Address: settings.Bind, Advertise: settings.Advertise, DSCP: settings.Media.DSCP,
		FirstPort: settings.Media.Ports.First, LastPort: settings.Media.Ports.Last, Delay: n.metrics.Activity.Relay.Observe,
	})
	if err != nil {
		return fmt.Errorf("%w; %s", err, mediaPorts.remedy())
	}
	n.Relays = relay.New(forwarder)
	n.Relays.HopTap, n.Relays.Granted = options.HopTap, n.metrics.Activity.Floor.Observe
	n.closers = append(n.closers, forwarder.Close)
	if err := n.listenForPartners(options); err != nil {
		return err
	}
	return tryClusterPorts(settings)
}

func (n *Node) listenHTTP(settings config.Settings) (err error) {
	if settings.HTTP.TLSCert != "" {
		if n.httpCertificate, err = n.openCertificate("http", settings.HTTP.TLSCert, settings.HTTP.TLSKey); err != nil {
			return err
		}
	}
	address := netip.AddrPortFrom(settings.Bind, settings.HTTP.Port)
	if n.http, err = net.Listen("tcp", address.String()); err != nil {
		return httpPort.explain(address, "TCP", err)
	}
	if n.httpCertificate != nil {
		n.http = tls.NewListener(n.http, n.httpCertificate.serving())
	}
	n.admin = admin.NewServer(n.Host.Log)
	n.closers = append(n.closers, n.http.Close, n.admin.Close)
	go func() { _ = n.admin.Serve(n.http) }() // It ends only when it is closed.
	return nil
}

// hostLimits returns the limits on one host. In dev mode every client has the same
// address, so there they apply only if the rate is not the default.
func hostLimits(settings config.Settings) (rate, connections int) {
	rate = settings.SIP.MaxRate
	if rate == 0 || settings.Dev && rate == config.DefaultSettings().SIP.MaxRate {
		return 0, 0
	}
	return rate, max(1, settings.SIP.MaxConnections/4)
}

// tryClusterPorts finds a port that is taken before the node joins. Some are
// opened only afterwards, when a failure would leave the store with a dead voter.
func tryClusterPorts(settings config.Settings) error {
	ports := map[portSetting]uint16{gossipPort: settings.Cluster.GossipPort, actorPort: settings.Cluster.ActorPort}
	if len(settings.Store.Endpoints) == 0 {
		ports[storePeerPort], ports[storeClientPort] = settings.Store.PeerPort, settings.Store.ClientPort
	}
	for setting, port := range ports {
		if port == 0 {
			continue
		}
		address := netip.AddrPortFrom(settings.Bind, port)
		listener, err := net.Listen("tcp", address.String())
		if err == nil {
			err = listener.Close()
		}
		if err != nil {
			return setting.explain(address, "TCP", err)
		}
	}
	return nil
}

// portSetting is what an operator changes to move a port.
type portSetting struct{ purpose, key, flag string }

var (
	sipPort    = portSetting{"SIP", "sip.port", "--sip-port"}
	tlsPort    = portSetting{"SIP", "sip.tls_port", "--tls-port"}
	httpPort   = portSetting{"HTTP", "http.port", "--http-port"}
	mediaPorts = portSetting{"media", "media.ports", "--media-ports"}
	gossipPort = portSetting{"gossip", "cluster.gossip_port", "--gossip-port"}
	actorPort  = portSetting{"actor", "cluster.actor_port", "--actor-port"}

	partnerPort    = portSetting{"partners'", "partners.port", "--partner-port"}
	partnerSIPPort = portSetting{"partners' SIP", "partners.sip_port", "--partner-sip-port"}
	partnerTLSPort = portSetting{"partners' SIP", "partners.tls_port", "--partner-tls-port"}

	storePeerPort   = portSetting{"store's peer", "store.peer_port", "--store-peer-port"}
	storeClientPort = portSetting{"store's client", "store.client_port", "--store-client-port"}
)

func (p portSetting) remedy() string {
	return fmt.Sprintf("choose another with %s or the setting %s", p.flag, p.key)
}

func (p portSetting) explain(address netip.AddrPort, protocol string, err error) error {
	port := fmt.Sprintf("the %s port %d (%s) on %s", p.purpose, address.Port(), protocol, address.Addr())
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%s is in use; %s", port, p.remedy())
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("%s is not an address of this host; choose another with --bind or the setting bind", address.Addr())
	}
	return fmt.Errorf("cannot open %s: %w; %s", port, err, p.remedy())
}

// explainClusterPort says how to move a port of the cluster's, if that is what err is about.
func explainClusterPort(settings config.Settings, err error) error {
	failed, ok := errors.AsType[*cluster.ListenError](err)
	switch {
	case !ok:
		return err
	case failed.Purpose == cluster.Gossip:
		return gossipPort.explain(netip.AddrPortFrom(settings.Bind, settings.Cluster.GossipPort), "UDP and TCP", failed.Err)
	}
	return actorPort.explain(netip.AddrPortFrom(settings.Bind, settings.Cluster.ActorPort), "TCP", failed.Err)
}
