package rig

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"keyup/actors/partner/link/linktest"
	"keyup/config"
	"keyup/config/identity"
)

// The SPK of every link, unless its keys give another.
const (
	FloorKeyID = 0x30000001
	FloorKey   = "a key for tests."
	FloorRAND  = "a RAND for tests"
)

// System is one organisation: a cluster in the domain NAME.example, with loopback
// addresses of its own, and its partners. The fields may be changed until it starts.
type System struct {
	*Cluster
	Name   config.PartnerName
	Domain string
	// Identity is what it shows its partners, and what they trust.
	Identity linktest.Identity
	// Provisioning is its provisioning file, but for the partners.
	Provisioning string
	Flags        []string

	nodes    int
	entries  []string
	partners []*System
}

// NewSystem returns a system of so many nodes, none of which runs yet.
func NewSystem(t testing.TB, name config.PartnerName, nodes int, provisioning string) *System {
	t.Helper()
	domain := string(name) + ".example"
	return &System{
		Cluster: NewCluster(t, ""), Name: name, Domain: domain, Identity: linktest.SelfSigned(t, domain), Provisioning: provisioning, nodes: nodes,
	}
}

// ID returns that of one of the system's users or aliases.
func (s *System) ID(user string) identity.ID { return identity.ID("sip:" + user + "@" + s.Domain) }

// Gateways returns where its nodes take a kind of link, running or not.
func (s *System) Gateways(link config.Link) (gateways []netip.AddrPort) {
	port := cmp.Or(map[config.Link]uint16{config.LinkKeyup: 7950, config.LinkSIPTLS: 5071}[link], 5070)
	for number := 1; number <= s.nodes; number++ {
		gateways = append(gateways, netip.AddrPortFrom(s.address(number), port))
	}
	return gateways
}

// Knows gives the system an entry for another. Keys are as in "max_calls: 1".
func (s *System) Knows(other *System, link config.Link, keys ...string) {
	var gateways []string
	for _, gateway := range other.Gateways(link) {
		gateways = append(gateways, fmt.Sprintf("%q", gateway))
	}
	entry := fmt.Sprintf("name: %s, domains: [%s], link: %s, gateways: [%s]", other.Name, other.Domain, link, strings.Join(gateways, ", "))
	if link.Certified() {
		entry += fmt.Sprintf(", trust: %q, certificate: %q, key: %q", other.Identity.Trust, s.Identity.Certificate, s.Identity.Key.Bytes())
	}
	if !slices.ContainsFunc(keys, func(key string) bool { return strings.HasPrefix(key, "floor_key") }) {
		entry += fmt.Sprintf(`, floor_key: {id: "%x", key: "%x", rand: "%x"}`, FloorKeyID, FloorKey, FloorRAND)
	}
	s.entries, s.partners = append(s.entries, strings.Join(append([]string{entry}, keys...), ", ")), append(s.partners, other)
}

// Link makes each system a partner of each other.
func Link(link config.Link, systems ...*System) { LinkWith(link, "enabled: true", systems...) }

// LinkWith is [Link] with more keys in every entry.
func LinkWith(link config.Link, keys string, systems ...*System) {
	for _, s := range systems {
		for _, other := range systems {
			if other != s {
				s.Knows(other, link, keys)
			}
		}
	}
}

// StartSystems starts systems side by side, and waits until each node reaches
// every gateway of those partners that are among them.
func StartSystems(systems ...*System) {
	for _, s := range systems {
		s.t.Helper()
		s.provisioning = s.Provisioning
		if len(s.entries) > 0 {
			s.provisioning += "\npartners:\n- {" + strings.Join(s.entries, "}\n- {") + "}\n"
		}
	}
	for starting := slices.Clone(systems); len(starting) > 0; {
		for _, s := range starting {
			s.Prepare(Spec{Flags: append([]string{"--domain", s.Domain}, s.Flags...)}).Start()
		}
		for _, s := range starting {
			s.Members[len(s.Members)-1].AwaitReady()
		}
		starting = slices.DeleteFunc(starting, func(s *System) bool { return len(s.Members) == s.nodes })
	}
	for _, s := range systems {
		s.AwaitWhole()
		for _, other := range s.partners {
			if slices.Contains(systems, other) {
				s.AwaitLink(other)
			}
		}
	}
}

// PartnerUp returns the series that is 1 while a node reaches a partner.
func PartnerUp(name config.PartnerName) string {
	return fmt.Sprintf("keyup_partner_up{partner=%q}", name)
}

// AwaitLink waits until each running node reaches each running node of a partner.
func (s *System) AwaitLink(other *System) {
	s.t.Helper()
	AtLeisure(s.t, func() error { return s.Holds(PartnerUp(other.Name), len(s.Running())) })
	for _, m := range s.Running() {
		AtLeisure(s.t, func() error {
			page, err := m.request(http.MethodGet, "/metrics")
			for _, gateway := range other.Running() {
				up := fmt.Sprintf(`keyup_partner_gateway_up\{gateway="%v:\d+",partner=%q\} 1`, gateway.Address, other.Name)
				if err == nil && !regexp.MustCompile(up).Match(page) {
					return fmt.Errorf("%v does not reach %v of %s", m, gateway, other.Name)
				}
			}
			return err
		})
	}
}

// Operate runs a command, such as "partner", "cut", "fire", against a running node, and returns its output.
func (s *System) Operate(arguments ...string) string {
	s.t.Helper()
	output, err := exec.Command(Binary(s.t), slices.Concat(arguments, []string{"--dev", "--server", s.Running()[0].HTTP.String()})...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("keyup %s: %v\n%s", strings.Join(arguments, " "), err, output)
	}
	return string(output)
}

// Series that count what a node holds for partners.
const (
	Trunks   = `keyup_actors{kind="trunk"}`
	Partners = `keyup_actors{kind="partner"}`
)

// AwaitNone waits until the running members have nothing of what each series counts.
func (c *Cluster) AwaitNone(series ...string) {
	c.t.Helper()
	for _, s := range series {
		AtLeisure(c.t, func() error { return c.Holds(s, 0) })
	}
}
