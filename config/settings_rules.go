package config

import (
	"cmp"
	"errors"
	"net/netip"
	"os"
	"strings"

	"keyup/config/identity"
)

const (
	devDomain        = "example.org"
	defaultPSIPrefix = "sip:mcptt@"
)

// complete fills in the defaults that depend on other settings, and checks the
// settings against each other.
func (l *settingsLoader) complete() {
	if l.Dev {
		l.Bind = cmp.Or(l.Bind, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
		l.Domain = cmp.Or(l.Domain, devDomain)
		if !l.Bind.IsLoopback() {
			l.mistakes.add(l.given["bind"], "dev mode stays on loopback, and %s is not: use 127.0.0.1, or turn dev mode off", l.Bind)
		}
	} else {
		l.require("bind", "the IP address at which clients reach this node")
		l.require("domain", "the SIP domain of your users")
	}
	l.SIP.PSI = cmp.Or(l.SIP.PSI, identity.ID(defaultPSIPrefix+l.Domain))

	l.completeCluster()
	l.completeStore()
	l.completeTokens()
	l.checkFiles("give both or neither", setting{"http.tls_cert", l.HTTP.TLSCert}, setting{"http.tls_key", l.HTTP.TLSKey})
	l.checkFiles("give both or neither", setting{"sip.tls_cert", l.SIP.TLSCert}, setting{"sip.tls_key", l.SIP.TLSKey})
	l.checkSecurity()
	l.checkPorts()
}

// A setting is a key and its value, which is empty if it is not set.
type setting struct{ name, value string }

// checkFiles checks files that are of use only together.
func (l *settingsLoader) checkFiles(remedy string, files ...setting) {
	var set, missing []string
	for _, file := range files {
		if file.value == "" {
			missing = append(missing, file.name)
		} else {
			set = append(set, file.name)
		}
	}
	if missing != nil {
		if set != nil {
			l.mistakes.add(l.given[set[0]], "%s needs %s: %s", set[0], strings.Join(missing, " and "), remedy)
		}
		return
	}
	for _, file := range files {
		if _, err := os.Stat(file.value); err != nil {
			l.mistakes.add(l.given[file.name], "%s: cannot read %s: %v", file.name, file.value, errors.Unwrap(err))
		}
	}
}

func (l *settingsLoader) require(name, meaning string) {
	if !l.given.has(name) {
		l.mistakes.add(place{source: l.file}, "%s is not set: give %s with %s, %s or a settings file, or try Keyup out with --dev",
			name, meaning, flagFor(name), variableFor(name))
	}
}

// checkPorts finds a port that the node would take from itself, which at
// start-up would look like the fault of another program.
func (l *settingsLoader) checkPorts() {
	distinct := func(first, second string, port uint16, clash bool) {
		if clash && port != 0 {
			l.mistakes.add(cmp.Or(l.given[second], l.given[first]), "%s and %s both use port %d: move one of them", first, second, port)
		}
	}
	type use struct {
		name string
		port uint16
		udp  bool // All of them take TCP.
	}
	uses := []use{{"sip.port", l.SIP.Port, true}}
	if l.Dev || l.SIP.TLSCert != "" {
		uses = append(uses, use{"sip.tls_port", l.SIP.TLSPort, false})
	}
	uses = append(uses, use{"http.port", l.HTTP.Port, false},
		use{"cluster.gossip_port", l.Cluster.GossipPort, true}, use{"cluster.actor_port", l.Cluster.ActorPort, false})
	if len(l.Store.Endpoints) == 0 {
		uses = append(uses, use{"store.peer_port", l.Store.PeerPort, false}, use{"store.client_port", l.Store.ClientPort, false})
	}
	uses = append(uses, use{"partners.port", l.Partners.Port, false},
		use{"partners.sip_port", l.Partners.SIPPort, true}, use{"partners.tls_port", l.Partners.TLSPort, false})
	media := l.Media.Ports
	for i, first := range uses {
		for _, second := range uses[i+1:] {
			distinct(first.name, second.name, first.port, first.port == second.port)
		}
		distinct(first.name, "media.ports", first.port, first.udp && media.First <= first.port && first.port <= media.Last)
	}
}
