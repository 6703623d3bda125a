// Package config is the one reader of files and of the environment. It yields
// a node's [Settings], and the [Provisioning] of users, aliases and the service.
//
// Its errors are written for an operator: one mistake a line, each with its
// place, and never a password.
package config

import (
	"log/slog"
	"net/netip"

	"keyup/config/identity"
)

// Settings are what one node needs in order to start.
type Settings struct {
	// Dev allows a start with no other setting, on loopback only.
	Dev bool
	// Bind is the address on which the node listens, and which it puts in SDP.
	Bind netip.Addr
	// Advertise, if valid, takes Bind's place in SIP and SDP, on a node behind a NAT.
	Advertise netip.Addr
	// Domain is the node's SIP domain and digest realm, in lower case.
	Domain string
	// Data is the directory that holds the store.
	Data string
	// Provision names the provisioning file to apply at start-up, if any.
	Provision string
	// Join lists other nodes of the cluster, as they were typed: see [Settings.Seeds].
	Join []string
	// Keyring names the file of the server's own keys from its KMS, if any.
	Keyring string

	Cluster  ClusterSettings
	Store    StoreSettings
	SIP      SIPSettings
	Core     CoreSettings
	OIDC     OIDCSettings
	Partners PartnerSettings
	HTTP     HTTPSettings
	Records  RecordSettings
	Media    MediaSettings
	Log      LogSettings
}

// SIPSettings are those of the SIP edge.
type SIPSettings struct {
	// Port serves UDP and TCP. Zero means any free port.
	Port uint16
	// TLSPort is used only with a certificate, or in dev mode. Zero means any
	// free port.
	TLSPort uint16
	// TLSCert and TLSKey name PEM files: both or neither.
	TLSCert, TLSKey string
	// PSI is the public service identity to which clients send their requests.
	PSI identity.ID
	// ChallengeEveryRequest asks for credentials even on a registered flow.
	ChallengeEveryRequest bool
	// MaxConnections bounds the open TCP and TLS connections.
	MaxConnections int
	// MaxRate bounds the new requests that one host may send in a second. Zero means no limit.
	MaxRate int
	// MaxCalls bounds the calls of the node.
	MaxCalls int
	Digest   DigestChoice
	// DSCP marks the node's SIP packets (RFC 2474).
	DSCP uint8
}

// PartnerSettings are the ports at which partner systems reach this node, apart
// from those of its clients. Zero means any free port.
type PartnerSettings struct {
	// Port serves the link to other Keyup systems.
	Port uint16
	// SIPPort serves UDP and TCP.
	SIPPort uint16
	TLSPort uint16
}

// HTTPSettings are those of the HTTP listener.
type HTTPSettings struct {
	// Port is zero for any free port.
	Port uint16
	// AdminToken opens the admin API. Without one the API refuses everybody.
	AdminToken Secret
	// AdminTokenFile is the file that [LoadSettings] reads into AdminToken, if any.
	AdminTokenFile string
	// ReadToken opens what changes nothing and shows no secret.
	ReadToken     Secret
	ReadTokenFile string
	// TLSCert and TLSKey name PEM files: both or neither. With them the port speaks only TLS.
	TLSCert, TLSKey string
}

// RecordSettings bound what a node keeps of its call records, and likewise of its audit log.
type RecordSettings struct {
	KeepDays int
	// MaxMiB makes the oldest go sooner.
	MaxMiB int
}

// MediaSettings are those of the relay.
type MediaSettings struct {
	Ports PortRange
	// DSCP marks speech, RTCP and floor control.
	DSCP uint8
}

// PortRange includes both its ends. The zero value means any free ports.
type PortRange struct {
	First, Last uint16
}

// LogSettings say what is logged, and how.
type LogSettings struct {
	Level  slog.Level
	Format LogFormat
}

// LogFormat is the form of a log line.
type LogFormat string

// The forms of a log line.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// DefaultSettings returns the defaults that hold in every mode. Bind, Domain,
// SIP.PSI and the secrets depend on the mode, and are left for [LoadSettings].
func DefaultSettings() Settings {
	return Settings{
		Data:     "keyup-data",
		Cluster:  ClusterSettings{Site: "default", Timing: TimingLAN, GossipPort: defaultGossipPort, ActorPort: 7947},
		Store:    StoreSettings{PeerPort: 7948, ClientPort: 7949, Voters: 5},
		SIP:      SIPSettings{Port: 5060, TLSPort: 5061, MaxConnections: 20_000, MaxRate: 2000, MaxCalls: 20_000, Digest: DigestBoth, DSCP: 40},
		Partners: PartnerSettings{Port: defaultLinkPort, SIPPort: 5070, TLSPort: 5071},
		HTTP:     HTTPSettings{Port: 8080},
		Records:  RecordSettings{KeepDays: 90, MaxMiB: 4096},
		Media:    MediaSettings{Ports: PortRange{First: 20000, Last: 29999}, DSCP: 46},
		Log:      LogSettings{Level: slog.LevelInfo, Format: LogText},
	}
}
