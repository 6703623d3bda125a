package config

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

func TestMistakeInClusterSettings(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"join: 192.0.2.1", "join: dev mode stays on loopback, and 192.0.2.1 is not"},
		{"join: node2.example.org", "join: dev mode stays on loopback, and node2.example.org is not"},
		{"join: 127.0.0.256", `join: "127.0.0.256" is not an address`},
		{"join: 127.0.0.2:0", `join: "127.0.0.2:0" is not an address`},
		{"join: http://localhost", `join: "http://localhost" is not an address`},
		{"join: 0.0.0.0", `join: "0.0.0.0" is not the address of one host`},
		{"join: " + strings.Repeat("127.0.0.2,", 65), "join: lists more than the limit of 64"},
		{"cluster.site: north pole", `cluster.site: "north pole" is not a site's name`},
		{"cluster.site: " + strings.Repeat("n", 33), `cluster.site: "nnn`},
		{"cluster.timing: fast", `cluster.timing: "fast" is not one of: lan, wan`},
		{"cluster.tls_ca: f", "cluster.tls_ca needs cluster.tls_cert and cluster.tls_key: give all three or none"},
		{"cluster: {tls_cert: f, tls_key: f, tls_ca: a}", "cluster.tls_ca: cannot read a: no such file"},
		{"cluster.gossip_port: 5060", "sip.port and cluster.gossip_port both use port 5060"},
		{"cluster.gossip_port: 20001", "cluster.gossip_port and media.ports both use port 20001"},
		{"cluster.actor_port: 7949", "cluster.actor_port and store.client_port both use port 7949"},
		{"http.port: 7948", "http.port and store.peer_port both use port 7948"},
		{"store.voters: 2", `store.voters: "2" is not one of: 1, 3, 5`},
		{"store.tls_ca: f", "store.tls_ca is for an external etcd"},
		{"store.endpoints: ftp://localhost", `store.endpoints: "ftp://localhost" is not an endpoint`},
		{"store.endpoints: http://root:x@localhost", "store.endpoints: an endpoint holds no user or password"},
		{"store.endpoints: 192.0.2.1", "store.endpoints: dev mode stays on loopback"},
		{"store.endpoints: http://localhost, https://localhost", "store.endpoints mixes http and https"},
		{"store: {endpoints: 'http://localhost', tls_ca: f}", "store.endpoints are http"},
		{"store: {endpoints: localhost, tls_key: f}", "store.tls_key needs store.tls_cert"},
		{"store: {endpoints: localhost, username: keyup}", "store.username and store.password go together"},
	} {
		_, err := LoadSettings(Sources{File: settingsFile(t, "dev: true\n"+c.text)})
		wantMistakes(t, err, "f:2: "+c.want)
	}
}

func TestAnExternalStoreTakesNoPorts(t *testing.T) {
	want := devSettings()
	want.HTTP.Port, want.Store.Endpoints = want.Store.PeerPort, []string{"http://localhost:2379"}
	wantSettings(t, Sources{Flags: flags{"dev": "true", "http.port": "7948", "store.endpoints": "localhost"}}, want)
}

func TestSeeds(t *testing.T) {
	const join = "127.0.0.3, localhost:7000, ::1, [::1]:7001, [::1], 127.0.0.3"
	for port, want := range map[string]string{
		"0":    "[127.0.0.3:7946 127.0.0.1:7000 [::1]:7946 [::1]:7001]",
		"9000": "[127.0.0.3:9000 127.0.0.1:7000 [::1]:9000 [::1]:7001]",
	} {
		s, err := LoadSettings(Sources{Flags: flags{"dev": "true", "join": join, "cluster.gossip_port": port}})
		if err != nil {
			t.Fatal(err)
		}
		if seeds, err := s.Seeds(t.Context()); err != nil || fmt.Sprint(seeds) != want {
			t.Errorf("got %v, %v; want %s", seeds, err, want)
		}
	}
}

func TestSeedsOutliveANameThatLeadsNowhere(t *testing.T) {
	s := DefaultSettings()
	// No name server is asked about a label of more than 63 letters.
	s.Join = []string{strings.Repeat("n", 64) + ".invalid", "127.0.0.2"}
	seeds, err := s.Seeds(t.Context())
	wantMistakes(t, err, "join: cannot find the address of nnn")
	if fmt.Sprint(seeds) != "[127.0.0.2:7946]" {
		t.Errorf("got %v", seeds)
	}
}

func FuzzEndpoint(f *testing.F) {
	for _, text := range []string{"192.0.2.1", "[::1]:1", "::ffff:1.2.3.4", "https://Etcd_1.example.org.:2379/"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, p, err := parseEndpoint(text)
		if err != nil {
			return
		}
		if _, notIP := netip.ParseAddr(p.host); notIP != nil && strings.ContainsAny(p.host, ":/@[] ") {
			t.Errorf("%q has the host %q", text, p.host)
		}
		if again, err := parsePeer(p.host); err != nil || again.host != p.host {
			t.Errorf("%q has the host %q, which reads as %q, %v", text, p.host, again.host, err)
		}
	})
}
