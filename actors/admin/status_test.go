package admin

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"keyup/cluster"
)

// view returns the status that n1 has of nodes given as "site state role".
func view(quorum bool, nodes ...string) Status {
	s := Status{Node: "n1", Quorum: quorum}
	for i, text := range nodes {
		words, ip := strings.Fields(text), netip.AddrFrom4([4]byte{192, 0, 2, byte(i + 1)})
		s.Nodes = append(s.Nodes, Node{
			Name: cluster.NodeName(fmt.Sprint("n", i+1)), Site: words[0], State: State(words[1]), Store: Role(words[2]),
			Address: netip.AddrPortFrom(ip, 7946), SIP: netip.AddrPortFrom(ip, 5060), HTTP: netip.AddrPortFrom(ip, 8080),
		})
	}
	return s
}

func TestReportShowsEveryNode(t *testing.T) {
	s := view(true, "north serving leader", "south drained voter")
	s.Nodes = append(s.Nodes, Node{Name: "n3", State: Dead, Store: Voter})
	const want = `NAME  SITE   STATE    STORE   ADDRESS         SIP             HTTP
n1    north  serving  leader  192.0.2.1:7946  192.0.2.1:5060  192.0.2.1:8080
n2    south  drained  voter   192.0.2.2:7946  192.0.2.2:5060  192.0.2.2:8080
n3    -      dead     voter   -               -               -

This is the view of n1 (192.0.2.1).
Quorum: yes. Voters alive: 2 of 3, with 2 needed. No more voters may be lost.
Start each dead voter again, or, if it is gone for good, free its place with: keyup cluster remove NODE
`
	if got := s.Report(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestReportSaysWhatMayBeLost(t *testing.T) {
	const a, b, c, dead = "a serving voter", "b serving voter", "c serving voter", "a dead voter"
	external := view(false, "a serving client")
	external.ExternalStore, external.StoreFault = true, "no answer"
	for ending, s := range map[string]Status{
		"Voters alive: 1 of 1, with 1 needed. No more voters may be lost.\n":                  view(true, a, "a serving learner", "a dead client"),
		"Voters alive: 3 of 3, with 2 needed. 1 more voter may be lost.\n":                    view(true, a, a, a),
		"Voters alive: 5 of 5, with 3 needed. 2 more voters may be lost.\n":                   view(true, a, a, b, b, c),
		"may be lost.\nThe quorum would be lost with the site b.\n":                           view(true, a, b, b),
		"gone for good, see: keyup cluster recover --help\n":                                  view(false, a, dead, dead),
		"Quorum: NO. The voters are not known.\nCalls go on, but changes are refused.\n":      view(false, "a serving client"),
		"external etcd.\nThe store says: no answer.\nCalls go on, but changes are refused.\n": external,
	} {
		if got := s.Report(); !strings.HasSuffix(got, ending) {
			t.Errorf("got\n%swant the ending\n%s", got, ending)
		}
	}
}

func TestFind(t *testing.T) {
	s := view(true, "a serving leader", "a dead voter", "a serving client", "a serving voter")
	s.Nodes[2].Address, s.Nodes[3].Address = s.Nodes[1].Address, s.Nodes[0].Address
	for text, want := range map[string]string{
		"n3":             "n3 ",
		"192.0.2.2":      "n2 ",
		"192.0.2.4:8080": "n4 ",
		"192.0.2.1":      "several nodes are at 192.0.2.1: give the name of one of n1 (192.0.2.1), n4 (192.0.2.1)",
		"n":              `no node has the name or address "n": the nodes are n1 (192.0.2.1), n2`,
	} {
		node, err := s.Find(text, Node.Removable)
		got := node.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s; want %s", text, got, want)
		}
	}
}
