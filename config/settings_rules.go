package config

import (
	"cmp"
	"errors"
	"net/netip"
	"os"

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

	if len(l.Join) > 0 {
		l.mistakes.add(l.given["join"], "joining a cluster is not supported by this version, which runs one node")
	}
	switch {
	case l.SIP.TLSCert != "" && l.SIP.TLSKey == "":
		l.mistakes.add(l.given["sip.tls_cert"], "sip.tls_cert needs sip.tls_key: give both or neither")
	case l.SIP.TLSKey != "" && l.SIP.TLSCert == "":
		l.mistakes.add(l.given["sip.tls_key"], "sip.tls_key needs sip.tls_cert: give both or neither")
	case l.SIP.TLSCert != "":
		l.checkExists("sip.tls_cert", l.SIP.TLSCert)
		l.checkExists("sip.tls_key", l.SIP.TLSKey)
	}
	l.checkPorts()
}

func (l *settingsLoader) checkExists(name, path string) {
	if _, err := os.Stat(path); err != nil {
		l.mistakes.add(l.given[name], "%s: cannot read %s: %v", name, path, errors.Unwrap(err))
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
	sip, media := l.SIP, l.Media.Ports
	distinct("sip.port", "http.port", sip.Port, sip.Port == l.HTTP.Port)
	distinct("sip.port", "media.ports", sip.Port, media.First <= sip.Port && sip.Port <= media.Last)
	if l.Dev || sip.TLSCert != "" {
		distinct("sip.port", "sip.tls_port", sip.Port, sip.Port == sip.TLSPort)
		distinct("sip.tls_port", "http.port", sip.TLSPort, sip.TLSPort == l.HTTP.Port)
	}
}
