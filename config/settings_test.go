package config

import (
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

type flags = map[string]string

func devSettings() Settings {
	s := DefaultSettings()
	s.Dev, s.Bind, s.Domain, s.SIP.PSI = true, netip.MustParseAddr("127.0.0.1"), "example.org", "sip:mcptt@example.org"
	s.Cluster.Secret, s.HTTP.AdminToken = NewSecret(devClusterSecret), NewSecret("dev")
	return s
}

func wantSettings(t *testing.T, sources Sources, want Settings) {
	t.Helper()
	got, err := LoadSettings(sources)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
	}
}

func TestDevNeedsNothingElse(t *testing.T) {
	wantSettings(t, Sources{Flags: flags{"dev": "true"}}, devSettings())
}

func TestSampleSettingsShowTheDefaults(t *testing.T) {
	want := devSettings()
	want.Dev, want.Data, want.Provision = false, filepath.Join("samples", "keyup-data"), filepath.Join("samples", "users.yaml")
	want.Cluster.Secret, want.HTTP.AdminToken = Secret{}, Secret{}
	wantSettings(t, Sources{File: "samples/keyup.yaml"}, want)
}

func TestEverySettingReachesItsField(t *testing.T) {
	file := settingsFile(t, `
bind: "::ffff:192.0.2.1"
domain: Fire.Example.ORG
data: /var/lib/keyup
provision: users.yaml
sip: {port: 1, tls_port: 2, tls_cert: c.pem, tls_key: k.pem, psi: "sip:ptt@example.org", challenge_every_request: yes, max_connections: 7,
  max_rate: 0, max_calls: 11, digest: SHA-256, dscp: 24}
advertise: 198.51.100.1
keyring: k.pem
core: {addresses: [192.0.2.9, "2001:db8::/32"], tls_ca: a.pem}
oidc: {issuer: "https://id.example.org/Realm/", audience: mcptt, tls_ca: c.pem}
partners: {port: 8, sip_port: 9, tls_port: 10}
http.port: 3
http.admin_token: a-token-of-16-octets
http: {read_token: another-of-16-octets, tls_cert: a.pem, tls_key: c.pem}
records: {keep_days: 12, max_mib: 13}
join: [192.0.2.2, "node3.example.org:7000, 2001:db8::4"]
cluster: {secret: a secret of 16 octets, site: North-1, timing: WAN, gossip_port: 4, actor_port: 5, tls_cert: c.pem, tls_key: k.pem, tls_ca: a.pem}
store:
  {peer_port: 6, client_port: 7, voters: 3, endpoints: [etcd1, "https://[2001:db8::5]:99/"],
   tls_cert: k.pem, tls_key: a.pem, tls_ca: c.pem, username: keyup, password: "007"}
media: {ports: 100 - 103, dscp: 0}
log: {level: DEBUG, format: json}
`)
	for _, name := range []string{"c.pem", "k.pem", "a.pem"} {
		if err := os.WriteFile(name, nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	wantSettings(t, Sources{File: file}, Settings{
		Bind: netip.MustParseAddr("192.0.2.1"), Domain: "fire.example.org", Data: "/var/lib/keyup", Provision: "users.yaml",
		SIP: SIPSettings{
			Port: 1, TLSPort: 2, TLSCert: "c.pem", TLSKey: "k.pem",
			PSI: "sip:ptt@example.org", ChallengeEveryRequest: true, MaxConnections: 7, MaxCalls: 11, Digest: DigestSHA256, DSCP: 24,
		},
		Advertise: netip.MustParseAddr("198.51.100.1"), Keyring: "k.pem",
		Core: CoreSettings{Addresses: []netip.Prefix{netip.MustParsePrefix("192.0.2.9/32"), netip.MustParsePrefix("2001:db8::/32")}, TLSCA: "a.pem"},
		OIDC: OIDCSettings{Issuer: "https://id.example.org/Realm/", Audience: "mcptt", TLSCA: "c.pem"},
		Join: []string{"192.0.2.2", "node3.example.org:7000", "2001:db8::4"},
		Cluster: ClusterSettings{
			Secret: NewSecret("a secret of 16 octets"), Site: "north-1", Timing: TimingWAN, GossipPort: 4, ActorPort: 5,
			TLSCert: "c.pem", TLSKey: "k.pem", TLSCA: "a.pem",
		},
		Store: StoreSettings{
			PeerPort: 6, ClientPort: 7, Voters: 3, Endpoints: []string{"https://etcd1:2379", "https://[2001:db8::5]:99"},
			TLSCert: "k.pem", TLSKey: "a.pem", TLSCA: "c.pem", Username: "keyup", Password: NewSecret("007"),
		},
		Partners: PartnerSettings{Port: 8, SIPPort: 9, TLSPort: 10},
		HTTP:     HTTPSettings{Port: 3, AdminToken: NewSecret("a-token-of-16-octets"), ReadToken: NewSecret("another-of-16-octets"), TLSCert: "a.pem", TLSKey: "c.pem"},
		Records:  RecordSettings{KeepDays: 12, MaxMiB: 13},
		Media:    MediaSettings{Ports: PortRange{100, 103}},
		Log:      LogSettings{Level: slog.LevelDebug, Format: LogJSON},
	})
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	file := settingsFile(t, "dev: true\nprovision: users.yaml\njoin: 127.0.0.2\nsip: {port: 1, tls_port: 2}\nhttp: {port: 3}\n")
	want := devSettings()
	want.SIP.Port, want.SIP.TLSPort, want.HTTP.Port = 21, 12, 3
	wantSettings(t, Sources{
		Environment: []string{"KEYUP_CONFIG=" + file, "KEYUP_SIP_PORT=11", "KEYUP_SIP_TLS_PORT=12", "KEYUP_HTTP_PORT="},
		Flags:       flags{"sip.port": "21", "provision": "", "join": ""},
	}, want)
	wantSettings(t, Sources{
		File:        settingsFile(t, "dev: true"),
		Environment: []string{"KEYUP_CONFIG=absent", "KEYUP_REWRITE=1", "KEYUP_TEST_SEED=1", "KEYUP_RADIO_PASSWORD=x", "KEYUP_ADMIN_TOKEN=x", "HOME=/"},
	}, devSettings())
}

func TestZeroMeansAnyFreePort(t *testing.T) {
	want := devSettings()
	want.SIP.Port, want.SIP.TLSPort, want.HTTP.Port, want.Media.Ports = 0, 0, 0, PortRange{}
	wantSettings(t, Sources{Flags: flags{"dev": "true", "sip.port": "0", "sip.tls_port": "0", "http.port": "0", "media.ports": "0"}}, want)
}

func TestMistakeInSettingsFile(t *testing.T) {
	for text, want := range map[string]string{
		"sip:\n  prot: 1":                `f:3: unknown key "sip.prot": the nearest is "sip.port"`,
		"sip:\ntls_port: 1":              `f:3: unknown key "tls_port": the nearest is "sip.tls_port"`,
		"logging: {level: info}":         `f:2: unknown key "logging": the nearest is "log"`,
		"dev: true":                      "f:2: dev: given twice, here and on line 1",
		"sip.port: 1\nsip: {port: 2}":    "f:3: sip.port: given twice, here and on line 2",
		"sip: 5060":                      `f:2: sip: expected lines of the form "key: value"`,
		"sip: {port: 65536}":             `f:2: sip.port: "65536" is not a whole number from 0 to 65535`,
		"sip: {port: [1]}":               "f:2: sip.port: expected one value",
		"sip: {psi: 'tel:+1555'}":        `f:2: sip.psi: "tel:+1555" is not a SIP URI`,
		"sip: {tls_cert: c.pem}":         "f:2: sip.tls_cert needs sip.tls_key",
		"sip: {tls_key: k.pem}":          "f:2: sip.tls_key needs sip.tls_cert",
		"sip: {tls_cert: f, tls_key: k}": "f:2: sip.tls_key: cannot read k: no such file",
		"sip: {port: 5061}":              "f:2: sip.port and sip.tls_port both use port 5061",
		"sip: {port: 20000}":             "f:2: sip.port and media.ports both use port 20000",
		"http: {port: 5060}":             "f:2: sip.port and http.port both use port 5060",
		"http: {port: 5061}":             "f:2: sip.tls_port and http.port both use port 5061",
		"partners: {sip_port: 5060}":     "f:2: sip.port and partners.sip_port both use port 5060",
		"partners: {sip_port: 20000}":    "f:2: partners.sip_port and media.ports both use port 20000",
		"http: {port: 7950}":             "f:2: http.port and partners.port both use port 7950",
		"bind: 192.0.2.1":                "f:2: dev mode stays on loopback, and 192.0.2.1 is not",
		"bind: 0.0.0.0":                  `f:2: bind: "0.0.0.0" cannot go into SDP`,
		"bind: '::'":                     `f:2: bind: "::" cannot go into SDP`,
		"bind: 224.0.0.1":                `f:2: bind: "224.0.0.1" cannot go into SDP`,
		"bind: fe80::1%eth0":             `f:2: bind: "fe80::1%eth0" cannot go into SDP`,
		"bind: localhost":                `f:2: bind: "localhost" is not an IP address`,
		"domain: sip:example.org":        `f:2: domain: "sip:example.org" is not a domain name`,
		"data:":                          "f:2: data: has no value",
		"data: ~/keyup":                  "f:2: data: only a shell knows",
		`data: "C:\temp"`:                "f:2: data: the path holds a control character",
		"media: {ports: 100-102}":        `f:2: media.ports: "100-102" is too narrow`,
		"media: {ports: 200-100}":        `f:2: media.ports: "200-100" is not a range`,
		"media: {ports: 20000}":          `f:2: media.ports: "20000" is not a range`,
		"log: {level: loud}":             `f:2: log.level: "loud" is not one of: debug, info, warn, error`,
	} {
		_, err := LoadSettings(Sources{File: settingsFile(t, "dev: true\n"+text)})
		wantMistakes(t, err, want)
	}
}

func TestMistakesNameTheirVariableOrFlag(t *testing.T) {
	_, err := LoadSettings(Sources{
		Environment: []string{"KEYUP_DEV=perhaps", "KEYUP_SIP_PROT=1"},
		Flags:       flags{"bind": "here", "sip.tls_port": "-1", "sip": "1"},
	})
	wantMistakes(t, err,
		`KEYUP_DEV: "perhaps" is neither true nor false`,
		"KEYUP_SIP_PROT: unknown variable: the nearest is KEYUP_SIP_PORT",
		`--bind: "here" is not an IP address`,
		`--sip: unknown setting`,
		`--tls-port: "-1" is not a whole number`,
		"domain is not set: give the SIP domain of your users with --domain, KEYUP_DOMAIN")
}

func TestBindAndDomainAreRequiredOutsideDev(t *testing.T) {
	_, err := LoadSettings(Sources{File: settingsFile(t, "# Nothing yet.\n")})
	wantMistakes(t, err, "f: bind is not set", "f: domain is not set")
}

func TestUnreadableFile(t *testing.T) {
	_, err := LoadSettings(Sources{File: "absent.yaml"})
	wantMistakes(t, err, "absent.yaml: cannot be read: no such file")
	_, err = LoadProvisioning("samples")
	wantMistakes(t, err, "samples: cannot be read: is a directory")
}
