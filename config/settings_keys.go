package config

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"path/filepath"
	"regexp"
	"strings"

	"keyup/config/identity"
)

// minMediaPorts is what one call needs when its legs cannot share ports.
const minMediaPorts = 4

// keys returns the keys that fill s. Relative paths start from directory.
func (s *Settings) keys(directory string) keys {
	port, path, dscp := number[uint16](0, math.MaxUint16), pathFrom(directory), number[uint8](0, 63)
	return append(keys{
		{"dev", into(&s.Dev, boolean)},
		{"bind", into(&s.Bind, bindAddress)},
		{"advertise", optional(&s.Advertise, bindAddress)},
		{"domain", into(&s.Domain, domainName)},
		{"data", into(&s.Data, path)},
		{"provision", optional(&s.Provision, path)},
		{"join", addressesInto(&s.Join, seed)},
		{"keyring", optional(&s.Keyring, path)},
		{name: "cluster"},
		{"cluster.secret", secretInto(&s.Cluster.Secret)},
		{"cluster.secret_file", optional(&s.Cluster.SecretFile, path)},
		{"cluster.site", into(&s.Cluster.Site, siteName)},
		{"cluster.timing", into(&s.Cluster.Timing, oneOf(TimingLAN, TimingWAN))},
		{"cluster.gossip_port", into(&s.Cluster.GossipPort, port)},
		{"cluster.actor_port", into(&s.Cluster.ActorPort, port)},
		{"cluster.tls_cert", optional(&s.Cluster.TLSCert, path)},
		{"cluster.tls_key", optional(&s.Cluster.TLSKey, path)},
		{"cluster.tls_ca", optional(&s.Cluster.TLSCA, path)},
		{name: "store"},
		{"store.peer_port", into(&s.Store.PeerPort, port)},
		{"store.client_port", into(&s.Store.ClientPort, port)},
		{"store.voters", into(&s.Store.Voters, voterCount)},
		{"store.endpoints", addressesInto(&s.Store.Endpoints, endpoint)},
		{"store.tls_cert", optional(&s.Store.TLSCert, path)},
		{"store.tls_key", optional(&s.Store.TLSKey, path)},
		{"store.tls_ca", optional(&s.Store.TLSCA, path)},
		{"store.username", optional(&s.Store.Username, userName)},
		{"store.password", secretInto(&s.Store.Password)},
		{"store.password_file", optional(&s.Store.PasswordFile, path)},
		{name: "sip"},
		{"sip.port", into(&s.SIP.Port, port)},
		{"sip.tls_port", into(&s.SIP.TLSPort, port)},
		{"sip.tls_cert", optional(&s.SIP.TLSCert, path)},
		{"sip.tls_key", optional(&s.SIP.TLSKey, path)},
		{"sip.psi", into(&s.SIP.PSI, serviceIdentity)},
		{"sip.challenge_every_request", into(&s.SIP.ChallengeEveryRequest, boolean)},
		{"sip.max_connections", into(&s.SIP.MaxConnections, number(1, 1_000_000))},
		{"sip.max_rate", into(&s.SIP.MaxRate, number(0, 1_000_000))},
		{"sip.max_calls", into(&s.SIP.MaxCalls, number(1, 1_000_000))},
		{"sip.digest", into(&s.SIP.Digest, oneOf(DigestBoth, DigestSHA256, DigestMD5))},
		{"sip.dscp", into(&s.SIP.DSCP, dscp)},
		{name: "core"},
		{"core.addresses", addressesInto(&s.Core.Addresses, source)},
		{"core.tls_ca", optional(&s.Core.TLSCA, path)},
		{name: "oidc"},
		{"oidc.issuer", optional(&s.OIDC.Issuer, issuerURL)},
		{"oidc.audience", optional(&s.OIDC.Audience, userName)},
		{"oidc.tls_ca", optional(&s.OIDC.TLSCA, path)},
		{name: "partners"},
		{"partners.port", into(&s.Partners.Port, port)},
		{"partners.sip_port", into(&s.Partners.SIPPort, port)},
		{"partners.tls_port", into(&s.Partners.TLSPort, port)},
		{name: "media"},
		{"media.ports", into(&s.Media.Ports, portRange)},
		{"media.dscp", into(&s.Media.DSCP, dscp)},
	}, s.operatorKeys(path, port)...)
}

// operatorKeys returns those of what an operator sees of the node.
func (s *Settings) operatorKeys(path parser[string], port parser[uint16]) keys {
	return keys{
		{name: "http"},
		{"http.port", into(&s.HTTP.Port, port)},
		{"http.admin_token", secretInto(&s.HTTP.AdminToken)},
		{"http.admin_token_file", optional(&s.HTTP.AdminTokenFile, path)},
		{"http.read_token", secretInto(&s.HTTP.ReadToken)},
		{"http.read_token_file", optional(&s.HTTP.ReadTokenFile, path)},
		{"http.tls_cert", optional(&s.HTTP.TLSCert, path)},
		{"http.tls_key", optional(&s.HTTP.TLSKey, path)},
		{name: "records"},
		{"records.keep_days", into(&s.Records.KeepDays, number(1, 36_500))},
		{"records.max_mib", into(&s.Records.MaxMiB, number(1, 10_000_000))},
		{name: "log"},
		{"log.level", into(&s.Log.Level, logLevel)},
		{"log.format", into(&s.Log.Format, oneOf(LogText, LogJSON))},
	}
}

func bindAddress(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	if err != nil {
		return address, fmt.Errorf("%s is not an IP address: write it like 127.0.0.1, with no host name or port", quote(text))
	}
	zoned := address.Zone() != ""
	address = address.Unmap()
	if zoned || !address.IsGlobalUnicast() && !address.IsLoopback() && !address.IsLinkLocalUnicast() {
		return address, fmt.Errorf("%s cannot go into SDP: give the one address at which clients reach this node", quote(text))
	}
	return address, nil
}

var hostName = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$`)

func domainName(text string) (string, error) {
	domain := strings.ToLower(text)
	if _, err := identity.Parse(defaultPSIPrefix + domain); err != nil || !hostName.MatchString(domain) {
		return "", fmt.Errorf("%s is not a domain name: write it like example.org", quote(text))
	}
	return domain, nil
}

// IsDomain reports whether text could be the domain of a system, as an ID's host with a port could not.
func IsDomain(text string) bool {
	_, err := domainName(text)
	return err == nil
}

func serviceIdentity(text string) (identity.ID, error) {
	id, err := mcpttID(text)
	if err == nil && id.Domain() == "" {
		return "", fmt.Errorf("%s is not a SIP URI: write it like sip:mcptt@example.org", quote(text))
	}
	return id, err
}

func pathFrom(directory string) parser[string] {
	return func(path string) (string, error) {
		switch {
		case strings.ContainsFunc(path, isControl):
			return "", errors.New("the path holds a control character: if it has a backslash, use single quotes")
		case path == "~" || strings.HasPrefix(path, "~/"):
			return "", errors.New("only a shell knows what ~ stands for: write the path in full")
		case directory == "" || filepath.IsAbs(path):
			return path, nil
		}
		return filepath.Join(directory, path), nil
	}
}

func portRange(text string) (PortRange, error) {
	if text == "0" {
		return PortRange{}, nil
	}
	port := number[uint16](1, math.MaxUint16)
	from, to, _ := strings.Cut(text, "-")
	first, firstErr := port(strings.TrimSpace(from))
	last, lastErr := port(strings.TrimSpace(to))
	switch {
	case firstErr != nil || lastErr != nil || last < first:
		return PortRange{}, fmt.Errorf("%s is not a range of ports: write it like 20000-29999, or 0 for any free ports", quote(text))
	case last-first+1 < minMediaPorts:
		return PortRange{}, fmt.Errorf("%s is too narrow: at least %d ports are needed", quote(text), minMediaPorts)
	}
	return PortRange{First: first, Last: last}, nil
}

func logLevel(text string) (level slog.Level, err error) {
	word, err := oneOf("debug", "info", "warn", "error")(text)
	if err == nil {
		err = level.UnmarshalText([]byte(word))
	}
	return level, err
}
