package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
)

const (
	defaultGossipPort = 7946
	defaultEtcdPort   = 2379
)

// ClusterSettings say how a node talks to the other nodes.
type ClusterSettings struct {
	// Secret is what every node of a cluster shares. Without one a node stays alone.
	Secret Secret
	// SecretFile is the file that [LoadSettings] reads into Secret, if any.
	SecretFile string
	// Site names the nodes that may fail or be cut off together. It is in lower case.
	Site   string
	Timing Timing
	// GossipPort serves UDP and TCP. Zero means any free port, as for ActorPort.
	GossipPort, ActorPort uint16
	// TLSCert, TLSKey and TLSCA name PEM files: all or none. They take the place
	// of the certificates that follow from Secret.
	TLSCert, TLSKey, TLSCA string
}

// Timing is a preset for how soon a silent node is taken for dead.
type Timing string

// The timing presets.
const (
	TimingLAN Timing = "lan"
	TimingWAN Timing = "wan"
)

// StoreSettings are those of the embedded etcd, or of an external one.
type StoreSettings struct {
	// PeerPort and ClientPort are those of the embedded etcd. Zero means any free port.
	PeerPort, ClientPort uint16
	// Voters is the most nodes that vote: 1, 3 or 5.
	Voters int

	// Endpoints are the URLs of an external etcd, each with its port, and all
	// http or all https. If there are any, none is embedded. The remaining
	// fields are set only with them.
	Endpoints []string
	// TLSCert and TLSKey name PEM files: both or neither. Without TLSCA, the
	// host's own authorities are trusted.
	TLSCert, TLSKey, TLSCA string
	// Username and Password go together.
	Username string
	Password Secret
	// PasswordFile is the file that [LoadSettings] reads into Password, if any.
	PasswordFile string
}

var siteForm = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,31}$`)

func siteName(text string) (string, error) {
	site := strings.ToLower(text)
	if !siteForm.MatchString(site) {
		return "", fmt.Errorf("%s is not a site's name: use up to 32 letters, digits, dots, dashes and underscores, like north-1", quote(text))
	}
	return site, nil
}

func voterCount(text string) (int, error) {
	word, err := oneOf("1", "3", "5")(text)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(word)
}

func userName(text string) (string, error) { return text, nil }

// parseEndpoint returns an empty scheme if the text has none.
func parseEndpoint(text string) (scheme string, p peer, err error) {
	if strings.Contains(text, "@") {
		return "", peer{}, errors.New("an endpoint holds no user or password: give them as store.username and store.password")
	}
	scheme, rest, found := strings.Cut(strings.ToLower(text), "://")
	if !found {
		scheme, rest = "", text
	}
	if p, err = parsePeer(strings.TrimSuffix(rest, "/")); err != nil || found && scheme != "http" && scheme != "https" {
		return "", peer{}, fmt.Errorf("%s is not an endpoint: write it like https://etcd1.example.org:2379", quote(text))
	}
	return scheme, p, nil
}

func endpoint(text string) (string, error) {
	_, _, err := parseEndpoint(text)
	return text, err
}

func (l *settingsLoader) completeCluster() {
	l.completeClusterSecret()
	for _, text := range l.Join {
		p, _ := parsePeer(text) // It was checked when it was read.
		l.checkLoopback("join", p)
	}
	l.checkFiles("give all three or none", setting{"cluster.tls_cert", l.Cluster.TLSCert},
		setting{"cluster.tls_key", l.Cluster.TLSKey}, setting{"cluster.tls_ca", l.Cluster.TLSCA})
}

func (l *settingsLoader) checkLoopback(name string, p peer) {
	if l.Dev && !p.isLoopback() {
		l.mistakes.add(l.given[name], "%s: dev mode stays on loopback, and %s is not: use 127.0.0.x, or turn dev mode off", name, p.host)
	}
}

func (l *settingsLoader) completeStore() {
	s := &l.Store
	_, ok := l.settleSecret("store.password", &s.Password, s.PasswordFile)
	if ok && (s.Username == "") != s.Password.IsZero() {
		l.mistakes.add(cmp.Or(l.given["store.username"], l.given["store.password"], l.given["store.password_file"]),
			"store.username and store.password go together: give both or neither")
	}
	l.checkFiles("give both or neither", setting{"store.tls_cert", s.TLSCert}, setting{"store.tls_key", s.TLSKey})
	l.checkFiles("", setting{"store.tls_ca", s.TLSCA})
	if len(s.Endpoints) > 0 {
		l.completeEndpoints()
		return
	}
	for _, set := range []setting{{"store.tls_cert", s.TLSCert}, {"store.tls_ca", s.TLSCA}, {"store.username", s.Username}} {
		if set.value != "" {
			l.mistakes.add(l.given[set.name], "%s is for an external etcd: give store.endpoints too, or leave it out", set.name)
		}
	}
}

// completeEndpoints writes each endpoint out in full. The etcd client would
// take the first one's scheme for all, and ignore certificates for http.
func (l *settingsLoader) completeEndpoints() {
	s, at := &l.Store, l.given["store.endpoints"]
	certificates, fallback := s.TLSCert != "" || s.TLSCA != "", "http"
	if certificates {
		fallback = "https"
	}
	schemes := map[string]bool{}
	for i, text := range s.Endpoints {
		scheme, p, _ := parseEndpoint(text) // It was checked when it was read.
		scheme = cmp.Or(scheme, fallback)
		schemes[scheme] = true
		s.Endpoints[i] = scheme + "://" + net.JoinHostPort(p.host, strconv.Itoa(int(cmp.Or(p.port, defaultEtcdPort))))
		l.checkLoopback("store.endpoints", p)
	}
	switch {
	case len(schemes) > 1:
		l.mistakes.add(at, "store.endpoints mixes http and https: use one for all")
	case schemes["http"] && certificates:
		l.mistakes.add(at, "store.endpoints are http, so the store's certificates would go unused: write https")
	}
}
