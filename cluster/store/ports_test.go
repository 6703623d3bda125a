package store

import (
	"context"
	"crypto/tls"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"keyup/cluster/trust"
	"keyup/cluster/trust/trusttest"
)

func TestOwnCertificatesKeepOutTheSecret(t *testing.T) {
	t.Parallel()
	c, authority := newCluster(t), trusttest.NewAuthority(t)
	certify := func(cfg *Config, address string) {
		var err error
		cfg.Trust, err = trust.New([]byte("a secret for the tests"), new(authority.Issue(address)))
		must(t, err)
	}
	c.adjust = func(cfg *Config) { certify(cfg, cfg.Bind.String()) }
	c.grow(3, "a", "a", "a")
	c.nodes[0].kill()
	c.nodes[1].write("after", "1")
	voter := c.nodes[2]

	members := func(keys *tls.Config) error {
		keys.VerifyConnection = nil // Only the voter's check is under test.
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, voter.ports.url()+"/members", nil)
		must(t, err)
		response, err := (&http.Transport{TLSClientConfig: keys, DisableKeepAlives: true}).RoundTrip(request)
		if err != nil {
			return err
		}
		return response.Body.Close()
	}
	must(t, members(voter.config.Trust.TLS()))
	fails(t, members(c.trust.TLS()), "")

	stranger := c.add("a")
	c.adjust = func(*Config) {}
	ctx, cancel := context.WithTimeout(t.Context(), voter.timing.election)
	defer cancel()
	fails(t, stranger.open(ctx), "no voter answers")
	c.adjust = func(cfg *Config) { certify(cfg, "127.0.0.1") }
	fails(t, stranger.open(t.Context()), "must have its address "+stranger.addr.String())
}

func TestBadSettingsAreNamed(t *testing.T) {
	c := startCluster(t, 1, "a")
	for want, adjust := range map[string]func(*Config){
		"1, 3 or 5 voters, not 4":    func(cfg *Config) { cfg.MaxVoters = 4 },
		"can reach it, not 0.0.0.0":  func(cfg *Config) { cfg.Bind = netip.IPv4Unspecified() },
		"open the store's peer port": func(cfg *Config) { cfg.Bind = c.nodes[0].addr },
		"is not an https endpoint": func(cfg *Config) {
			cfg.External = External{Endpoints: []string{"http://127.0.0.1:1"}, TLS: trust.Files{CA: "ca"}}
		},
	} {
		c.adjust = adjust
		fails(t, c.add("a").open(t.Context()), want)
	}
}

func TestDirectoryKeepsItsNameAndPeers(t *testing.T) {
	dir, peers := t.TempDir(), []netip.AddrPort{netip.MustParseAddrPort("127.0.0.2:7946"), netip.MustParseAddrPort("[::1]:1")}
	first, err := Claim(dir)
	must(t, err)
	must(t, first.RememberPeers(peers))
	first.Release()
	second, err := Claim(dir)
	must(t, err)
	second.Release()
	if len(first.Name()) != idLength || second.Name() != first.Name() || second.StoreID() != "" || !slices.Equal(second.Peers(), peers) {
		t.Errorf("it was %+v and is %+v", first.read(), second.read())
	}
	must(t, os.WriteFile(filepath.Join(dir, identityFile), []byte("{"), 0o600))
	_, err = Claim(dir)
	fails(t, err, dir, "node.json is corrupt")
}
