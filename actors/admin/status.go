package admin

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"keyup/actors/admin/api"
	"keyup/cluster"
)

// Status is one node's view of its cluster.
type Status struct {
	// Node is the one whose view it is.
	Node cluster.NodeName `json:"node"`
	// Quorum says whether that node can have changes stored.
	Quorum bool `json:"quorum"`
	// StoreFault is why it cannot, or why the voters are not known.
	StoreFault string `json:"store_fault,omitempty"`
	// ExternalStore is true if no node votes, because etcd runs elsewhere.
	ExternalStore bool   `json:"external_store,omitempty"`
	Nodes         []Node `json:"nodes"`
	// Partners holds that node's own links.
	Partners []PartnerStatus `json:"partners,omitempty"`
}

// Node is a line of a [Status]. The addresses of a dead node may be unknown.
type Node struct {
	Name  cluster.NodeName `json:"name"`
	Site  string           `json:"site"`
	State State            `json:"state"`
	// Address is that of its gossip.
	Address netip.AddrPort `json:"address"`
	HTTP    netip.AddrPort `json:"http"`
	SIP     netip.AddrPort `json:"sip"`
	Store   Role           `json:"store"`
}

// State is how far a node is in its life.
type State string

// The states of a node. One that was stopped in good order is Dead too.
const (
	Joining  State = "joining"
	Serving  State = "serving"
	Draining State = "draining"
	Drained  State = "drained"
	Dead     State = "dead"
)

// Role is a node's part in the store.
type Role string

// The parts in the store. A learner is catching up in order to vote.
const (
	Leader      Role = "leader"
	Voter       Role = "voter"
	Learner     Role = "learner"
	StoreClient Role = "client"
)

// Votes reports whether the node counts towards the quorum, living or dead.
func (n Node) Votes() bool { return n.Store == Leader || n.Store == Voter }

// Removable reports whether the node carries nothing.
func (n Node) Removable() bool { return n.State == Dead || n.State == Drained }

func (n Node) String() string {
	if !n.Address.IsValid() {
		return string(n.Name)
	}
	return fmt.Sprintf("%s (%v)", n.Name, n.Address.Addr())
}

// Count counts the nodes in a state.
func (s Status) Count(state State) (count int) {
	for _, n := range s.Nodes {
		if n.State == state {
			count++
		}
	}
	return count
}

// Voters counts the store's voters, and those of them that are alive.
func (s Status) Voters() (all, alive int) {
	for _, n := range s.Nodes {
		if n.Votes() {
			all++
			if n.State != Dead {
				alive++
			}
		}
	}
	return all, alive
}

// Majority is how many of so many voters make a quorum.
func Majority(voters int) int { return voters/2 + 1 }

func (s Status) named(name cluster.NodeName) (Node, bool) {
	i := slices.IndexFunc(s.Nodes, func(n Node) bool { return n.Name == name })
	if i < 0 {
		return Node{}, false
	}
	return s.Nodes[i], true
}

// Find returns the node that an operator means by a name, an IP address, or an
// address with one of the node's ports. A dead node and its replacement may
// share an address: then the one that suits is meant.
func (s Status) Find(text string, suits func(Node) bool) (Node, error) {
	if n, ok := s.named(cluster.NodeName(text)); ok {
		return n, nil
	}
	var all, suitable []Node
	for _, n := range s.Nodes {
		if n.isAt(text) {
			if all = append(all, n); suits(n) {
				suitable = append(suitable, n)
			}
		}
	}
	switch {
	case len(all) == 1:
		return all[0], nil
	case len(suitable) == 1:
		return suitable[0], nil
	case len(all) == 0:
		return Node{}, api.Refusal(http.StatusNotFound, "no node has the name or address %.80q: the nodes are %s", text, list(s.Nodes))
	}
	return Node{}, fmt.Errorf("several nodes are at %s: give the name of one of %s", text, list(all))
}

func (n Node) isAt(text string) bool {
	if ip, err := netip.ParseAddr(text); err == nil {
		return ip.Unmap() == n.Address.Addr()
	}
	address, err := netip.ParseAddrPort(text)
	return err == nil && slices.Contains([]netip.AddrPort{n.Address, n.HTTP, n.SIP}, address)
}

func list(nodes []Node) string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.String()
	}
	return strings.Join(names, ", ")
}
