package config

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"keyup/cluster/trust/trusttest"
)

const (
	floorKeyText = "000102030405060708090a0b0c0d0e0f"
	withFloorKey = "floor_key: {id: 30000001, key: " + floorKeyText + ", rand: 101112131415161718191a1b1c1d1e1f}"
	// county is a file with one good partner, on lines 2 to 5.
	county   = "partners:\n  - name: county\n    domains: county.example\n    link: sip-udp\n    gateways: 192.0.2.20\n"
	inCounty = ": partner county: "
)

// pems are the texts that a certified link needs.
type pems struct{ trust, certificate, key string }

func newPEMs(t testing.TB) pems {
	files := trusttest.NewAuthority(t).Issue("192.0.2.1")
	return pems{mustRead(t, files.CA), mustRead(t, files.Cert), mustRead(t, files.Key)}
}

// fire returns a file with one good partner, all on line 2.
func (p pems) fire(more string) string {
	return fmt.Sprintf("partners:\n  - {name: fire, domains: fire.example, gateways: 192.0.2.10, trust: %q, certificate: %q, key: %q, %s, %s}\n",
		p.trust, p.certificate, p.key, withFloorKey, more)
}

func addresses(texts ...string) (all []netip.AddrPort) {
	for _, text := range texts {
		all = append(all, netip.MustParseAddrPort(text))
	}
	return all
}

func TestEveryPartnerKeyReachesItsField(t *testing.T) {
	want := Partner{
		Name: "county", Domains: []string{"county.example", "b.example"}, KMS: "kms.example", Link: LinkSIPTCP,
		Gateways: addresses("192.0.2.20:5060", "[2001:db8::1]:5080"), PSI: "sip:ptt@county.example",
		Sources:  []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24"), netip.MustParsePrefix("192.0.2.21/32")},
		FloorKey: FloorKey{0x30000001, NewSecret("0123456789abcdef"), NewSecret("fedcba9876543210")},
		MayReach: only(aliceID), MaxCalls: 5, MaxRate: 6,
	}
	got := mustParse(t, `
partners:
  - name: County
    enabled: no
    domains: [County.example, b.example, county.example]
    kms: kms.example
    gateways: [192.0.2.20, "[2001:db8::1]:5080", "192.0.2.20:5060"]
    link: SIP-TCP
    psi: sip:ptt@county.example
    sources: [198.51.100.0/24, 192.0.2.21]
    floor_key: {id: 0x30000001, key: 30313233343536373839616263646566, rand: "66:65:64:63:62:61:39:38:37:36:35:34:33:32:31:30"}
    may_reach: sip:alice@example.org
    honour_indicators: false
    max_calls: 5
    max_rate: 6`).Partners[0]
	wantEqual(t, got, want)

	again, err := DefaultPartner("county").WithKeys(got.Keys())
	wantMistakes(t, err)
	wantEqual(t, *again, want)
}

func TestPartnerDefaultsFollowTheLink(t *testing.T) {
	texts := newPEMs(t)
	for file, want := range map[string]string{
		texts.fire(""):              "keyup [192.0.2.10:7950]  fire.example",
		texts.fire("link: sip-tls"): "sip-tls [192.0.2.10:5061] sip:mcptt@fire.example fire.example",
		county:                      "sip-udp [192.0.2.20:5060] sip:mcptt@county.example ",
	} {
		p := mustParse(t, file).Partners[0]
		wantEqual(t, fmt.Sprintf("%s %v %s %s", p.Link, p.Gateways, p.PSI, p.CertifiedAs), want)
	}
}

func TestMistakeInPartner(t *testing.T) {
	texts, other := newPEMs(t), newPEMs(t)
	const inFire = "f:2: partner fire: "
	change := func(old, with string) string { return strings.Replace(county, old, with, 1) }
	for text, want := range map[string]string{
		change("county\n", "county fire\n"):                                    `f:2: partner: name: "county fire" is not the name of a partner`,
		change("county\n", strings.Repeat("x", 33)+"\n"):                       `f:2: partner: name: "xxx`,
		change("name: county", "max_rate: 1"):                                  "f:2: partner: name is missing",
		change("county.example", "[]"):                                         "f:3" + inCounty + "domains is missing",
		change("192.0.2.20", ""):                                               "f:5" + inCounty + "gateways is missing",
		change("192.0.2.20", "gw.example"):                                     "f:5" + inCounty + `gateways: "gw.example" is not the IP address of one host`,
		change("192.0.2.20", "0.0.0.0"):                                        "f:5" + inCounty + `gateways: "0.0.0.0" is not the IP address`,
		change("192.0.2.20", "["+strings.Repeat("192.0.2.1,", 17)+"]"):         "f:5" + inCounty + "gateways: lists more than the limit of 16",
		county + county[len("partners:\n"):]:                                   "f:6" + inCounty + "this name is also given on line 2",
		county + "    gateway: 192.0.2.1":                                      "f:6" + inCounty + `unknown key "gateway": the nearest is "gateways"`,
		county + "    sources: 0.0.0.0/0":                                      "f:6" + inCounty + `sources: "0.0.0.0/0" would have anybody trusted`,
		county + "    sources: 192.0.2.7/24":                                   "f:6" + inCounty + `sources: "192.0.2.7/24" could mean the host or its network`,
		county + "    sources: 192.0.2.7:5060":                                 "f:6" + inCounty + `sources: "192.0.2.7:5060" is not an IP address or a prefix`,
		county + "    certified_as: a.example":                                 "f:6" + inCounty + "certified_as is for a link of keyup or sip-tls",
		county + "    max_calls: 0":                                            "f:6" + inCounty + `max_calls: "0" is not a whole number from 1`,
		county + "    max_calls: " + floorKeyText:                              "f:6" + inCounty + "max_calls: (text that may hold a password)",
		county + "    floor_key: {id: 30000001}":                               "f:6" + inCounty + "floor_key needs id, key and rand",
		county + "    floor_key: {id: 20000001}":                               "f:6" + inCounty + "floor_key.id: write 8 hexadecimal digits, of which the first is 3",
		county + "    floor_key: {key: " + floorKeyText + "00}":                "f:6" + inCounty + "floor_key.key: write 32 hexadecimal digits",
		texts.fire("psi: 'sip:a@fire.example'"):                                inFire + "psi is for a SIP link",
		texts.fire("sources: 192.0.2.1"):                                       inFire + "sources is for a link of sip-tcp or sip-udp",
		strings.Replace(texts.fire(""), withFloorKey, "kms: k", 1):             inFire + "floor_key is missing",
		pems{"", texts.certificate, texts.key}.fire(""):                        inFire + "trust is missing",
		pems{texts.trust, texts.certificate, ""}.fire(""):                      inFire + "certificate or key is missing",
		pems{texts.trust, texts.certificate, other.key}.fire(""):               inFire + "key: it is not the private key of the first certificate",
		pems{texts.key, texts.certificate, texts.key}.fire(""):                 inFire + "trust: there is no certificate",
		pems{texts.trust, texts.certificate, texts.trust}.fire(""):             inFire + "key: there is no private key",
		pems{texts.trust[:28] + texts.trust[93:], "", ""}.fire(""):             inFire + "trust: a certificate is damaged",
		pems{"samples/keyup.yaml", texts.certificate, texts.key}.fire(""):      inFire + "trust: give the PEM text itself",
		pems{strings.Repeat(texts.trust, 200), texts.certificate, ""}.fire(""): inFire + "trust: is longer than the limit of 64 KiB",
		"partners: [" + strings.Repeat("{},", maxPartners+1) + "]":             "f:1: partners: lists more than the limit of 64",
	} {
		file, err := ParseProvisioning("f", []byte(text))
		if err == nil {
			err = file.Check(store{})
		}
		wantMistakes(t, err, want)
		if said := fmt.Sprint(err); strings.Contains(said, floorKeyText) || strings.Contains(said, texts.key[30:60]) {
			t.Errorf("a key shows in %q", said)
		}
	}
}

func TestPEMFilesAreFoundBesideTheFile(t *testing.T) {
	texts, folder := newPEMs(t), t.TempDir()
	bareKey := strings.Split(texts.key, "\n")[1]
	for name, text := range map[string]string{
		"ca.pem": byteOrderMark + strings.ReplaceAll(texts.trust, "\n", "\r\n"), "both.pem": texts.key + "Subject: ours\n" + texts.certificate,
		"good": pems{"ca.pem", "both.pem", filepath.Join(folder, "both.pem")}.fire(""), "bad": pems{"ca.pem", "both.pem", bareKey}.fire(""),
	} {
		wantMistakes(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	p, err := LoadPartner(filepath.Join(folder, "good"))
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, pems{string(p.Trust), string(p.Certificate), p.Key.Reveal()}, texts)

	if _, err := LoadProvisioning(filepath.Join(folder, "bad")); err == nil || !strings.Contains(err.Error(), "key: it is neither PEM text nor a file") || strings.Contains(err.Error(), bareKey) {
		t.Errorf("a key without its first line gave %v", err)
	}
	if _, err := LoadInvitation(filepath.Join(folder, "good")); !strings.Contains(fmt.Sprint(err), "key: give the PEM text itself") {
		t.Errorf("an invitation with paths gave %v", err)
	}
}

func TestCheckPartners(t *testing.T) {
	texts := newPEMs(t)
	before := mustParse(t, earlier+"  - {id: sip:a@example.org}\nroles: {name: crew, may_call: sip:x@gone.example}\n"+county+"    sources: 198.51.100.0/24\n"+texts.fire("")[len("partners:\n"):])
	const inAlice, inCity = ": user sip:alice@example.org: ", "f:1: partner city: "
	city := func(keys string) string { return "partners: {name: city, link: sip-tcp, " + keys + "}\n" }
	for text, want := range map[string][]string{
		county + "    may_reach: [sip:bob@example.org, sip:duty-officer@example.org]": nil,
		county + "    may_reach: sip:x@fire.example":                                  {"f:6" + inCounty + "may_reach: sip:x@fire.example is no user or alias of this system"},
		city("domains: city.example, gateways: 192.0.2.10"):                           nil,
		city("domains: example.org, gateways: 192.0.2.30"):                            {inCity + "domains: example.org is this system's own"},
		city("domains: fire.example, gateways: 192.0.2.30"):                           {inCity + "domains: fire.example is also a domain of partner fire"},
		city("domains: city.example, gateways: '192.0.2.20:1'"):                       {inCity + "192.0.2.20/32 overlaps the gateways or sources of partner county"},
		city("domains: city.example, gateways: 198.51.100.9"):                         {inCity + "198.51.100.9/32 overlaps"},
		strings.ReplaceAll(texts.fire("certified_as: X.example"), "fire", "city"):     nil,
		strings.Replace(texts.fire("certified_as: fire.example"), "fire, domains: fire", "city, domains: city", 1): {
			"f:2: partner city: certified_as: partner fire is certified as fire.example too",
		},

		alice + "    may_forward_to: sip:x@fire.example\n    forwarding: {to: sip:x@fire.example, when: immediate}": nil,
		alice + "    may_call: sip:x@city.example\n" + city("domains: city.example, gateways: 192.0.2.30"):          nil,
		alice + "    may_call: sip:x@gone.example":                                                                  nil,
		alice + "    may_call: sip:y@gone.example": {
			"f:4" + inAlice + "may_call: there is no user or alias sip:y@gone.example, in this file or stored: if gone.example is another system, add it as a partner first",
		},
		alice + "    may_set_forwarding_for: sip:x@fire.example":                      {"f:4" + inAlice + "may_set_forwarding_for: there is no user"},
		alice + "    aliases: {id: sip:x@fire.example, may_call: sip:y@fire.example}": {"f:4" + inAlice + "aliases.id: there is no alias"},
		"aliases: {id: sip:a@example.org, users: sip:x@fire.example}":                 {"f:1: alias sip:a@example.org: users: there is no user"},
	} {
		wantMistakes(t, mustParse(t, text).Check(store{*before}), want...)
	}

	var full store
	for i := range maxPartners {
		full.Provisioning.Partners = append(full.Provisioning.Partners, DefaultPartner(PartnerName(fmt.Sprint(i))))
	}
	wantMistakes(t, mustParse(t, county).Check(full), "f:2"+inCounty+"there would be more than the limit of 64 partners")
}

func TestChangeOfSomeKeys(t *testing.T) {
	texts := newPEMs(t)
	old := mustParse(t, texts.fire("max_rate: 7")).Partners[0]
	set := func(pairs ...string) (*Partner, error) {
		keys, err := ReadPartnerKeys(pairs)
		if err != nil {
			return nil, err
		}
		return old.WithKeys(keys)
	}
	want := old
	want.Link, want.PSI, want.FloorKey, want.Gateways = LinkSIPTLS, "sip:mcptt@a.example", FloorKey{}, addresses("[::1]:5061", "127.0.0.1:1")
	want.Domains, want.MayReach = []string{"a.example", "b.example"}, Allowed{}
	got, err := set("link=sip-tls", "floor_key=", "gateways=[::1],127.0.0.1:1", "domains=[a.example, b.example]", "may_reach=nobody")
	wantMistakes(t, err)
	wantEqual(t, got, &want)
	got, err = set(strings.Replace(withFloorKey, ": ", "=", 1), "trust="+texts.trust)
	wantMistakes(t, err)
	wantEqual(t, got, &old)

	for pair, want := range map[string]string{
		"max_calls":      "write each change as KEY=VALUE",
		"name=other":     "partner fire: name: a partner cannot be renamed",
		"max_cals=1":     `partner fire: unknown key "max_cals": the nearest is "max_calls"`,
		"floor_key=":     "partner fire: floor_key is missing",
		"key=absent.pem": "key: it is neither PEM text nor a file that can be read: no such file",
	} {
		_, err := set(pair)
		wantMistakes(t, err, want)
	}
	_, err = old.With([]byte(`{"trust": "samples/keyup.yaml"}`))
	wantMistakes(t, err, "partner fire: trust: give the PEM text itself")
}

func TestInvitationReadsBackHoweverItIsSaved(t *testing.T) {
	want := mustParse(t, strings.Replace(newPEMs(t).fire("link: sip-tls"), "192.0.2.10", `["[::1]:1", 192.0.2.10]`, 1)).Partners[0]
	want.FloorKey = NewFloorKey()
	text, err := want.Invitation()
	wantMistakes(t, err)
	utf16, err := EncodingOf([]byte("\xff\xfe")).NewEncoder().String(byteOrderMark + text)
	wantMistakes(t, err)
	for _, saved := range []string{
		text, utf16, byteOrderMark + strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, "\n", " \n\n"),
		strings.ReplaceAll(text, ": |", ": >"), strings.ReplaceAll(text, "  ", noBreakSpace+noBreakSpace),
	} {
		got, err := LoadInvitation(settingsFile(t, saved))
		wantMistakes(t, err)
		wantEqual(t, got, &want)
	}
	for saved, mistake := range map[string]string{
		text + alice: "f: it holds users", text + "service: {max_clients: 1}": "f: it holds users", "": "f: it describes 0 partners",
		text + county[len("partners:\n"):]: "f: it describes 2 partners",
	} {
		_, err := LoadInvitation(settingsFile(t, saved))
		wantMistakes(t, err, mistake)
	}
}

func TestPartnerShowsNoKey(t *testing.T) {
	p := mustParse(t, newPEMs(t).fire("")).Partners[0]
	p.FloorKey.Key = NewSecret("0123456789abcdef")
	text, err := json.Marshal(p)
	wantMistakes(t, err)
	if shown := fmt.Sprintf("%s %+v %#v", text, p, p); strings.Contains(shown, "PRIVATE") || strings.Contains(shown, "0123456789abcdef") {
		t.Errorf("a key shows in %s", shown)
	}
}

func TestWhereAPartnerMayHaveMedia(t *testing.T) {
	far := Partner{Gateways: []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:7950")}}
	near, bounded := Partner{Gateways: []netip.AddrPort{netip.MustParseAddrPort("127.0.0.2:7950")}}, far
	bounded.Media = []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}
	for host, want := range map[string][3]bool{
		"198.51.100.7": {true, true, false}, "10.1.2.3": {true, true, true}, "::ffff:10.1.2.3": {true, true, true}, "0.0.0.0": {true, true, true},
		"127.0.0.1": {false, true, false}, "169.254.0.1": {}, "224.0.0.1": {}, "255.255.255.255": {}, "fe80::1": {},
	} {
		address := netip.MustParseAddr(host)
		if got := [3]bool{far.MayHaveMediaAt(address), near.MayHaveMediaAt(address), bounded.MayHaveMediaAt(address)}; got != want {
			t.Errorf("%s: got %v, want %v", host, got, want)
		}
	}
}
