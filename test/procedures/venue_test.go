package procedures

import (
	"cmp"
	"net/netip"
	"strings"
	"testing"

	"keyup/config"
	"keyup/test/rig"
)

// home is a system. The empty one has no partners.
type home config.PartnerName

const (
	police home = "police"
	fire   home = "fire"
	coast  home = "coast"
)

func (h home) domain() string {
	if h == "" {
		return "example.org"
	}
	return string(h) + ".example"
}

// A placing gives the parts their homes. Dave and the alias are with Carol, and Erin is with Bob.
type placing struct {
	name              string
	alice, bob, carol home
}

var (
	carolApart = placing{"AB|C", police, police, fire} // §10.7.5.2.5
	aliceApart = placing{"A|BC", police, fire, fire}   // §10.7.5.2.6
	bobApart   = placing{"AC|B", police, fire, police}
	allApart   = placing{"A|B|C", police, fire, coast}

	placings = []placing{carolApart, aliceApart, bobApart, allApart}
)

func (s *scene) home(n name) home {
	switch n {
	case alice:
		return s.placing.alice
	case bob, erin:
		return s.placing.bob
	default:
		return s.placing.carol
	}
}

func (s *scene) beside(a, b name) bool { return s.home(a) == s.home(b) }

// shownToAlice returns the display name of a target, which only its own system knows.
func (s *scene) shownToAlice(n name) string {
	if s.beside(n, alice) || s.beside(n, bob) {
		return n.display()
	}
	return ""
}

// A venue is the nodes that scenes can share: a lone one, or with a link, one for each of three systems.
type venue struct {
	link                  config.Link
	service, firesService string
}

type node struct{ sip, http netip.AddrPort }

func (s *scene) venue() venue { return venue{s.link, s.service, s.bobsService} }

func (v venue) String() string {
	return strings.TrimSpace(strings.Join([]string{string(v.link), cmp.Or(v.service, "defaults"), v.firesService}, " "))
}

func (v venue) open(t *testing.T, scenes []*scene) map[home]node {
	if v.link == "" {
		lone := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", provisioning("", v.service, scenes)))
		return map[home]node{"": {lone.SIP, lone.HTTP}}
	}
	var systems []*rig.System
	for at, service := range map[home]string{police: v.service, fire: cmp.Or(v.firesService, v.service), coast: v.service} {
		// A partner's actor expects a call for as long as a grant lasts, even one that the other system has refused.
		service = strings.TrimSuffix("grant_lifetime: 10s, "+service, ", ")
		systems = append(systems, rig.NewSystem(t, config.PartnerName(at), 1, provisioning(at, service, scenes)))
	}
	rig.LinkWith(v.link, "max_rate: 10000", systems...)
	rig.StartSystems(systems...)
	nodes := map[home]node{}
	for _, s := range systems {
		nodes[home(s.Name)] = node{s.Members[0].SIP, s.Members[0].HTTP}
	}
	return nodes
}
