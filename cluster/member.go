package cluster

import (
	"encoding/json"
	"fmt"
	"net/netip"
)

// Run tells one run of a node from its earlier ones, whose actors are gone.
type Run string

// State is what a member does for the cluster.
type State string

// The states, in the order in which a member passes through them.
const (
	// Joining members gossip, and host nothing yet.
	Joining State = "joining"
	Serving State = "serving"
	// Draining members host what is pinned to them, and have no share of the rest.
	Draining State = "draining"
	// Drained members host nothing more.
	Drained State = "drained"
)

// Member is what a node tells the others of itself.
type Member struct {
	Name   NodeName       `json:"-"`
	Gossip netip.AddrPort `json:"-"`

	Run   Run    `json:"run"`
	State State  `json:"state"`
	Site  string `json:"site,omitzero"`
	// StoreID names the store that it uses, once it has one.
	StoreID string `json:"of,omitzero"`

	// Its addresses. Each is invalid until it listens there.
	Actors netip.AddrPort `json:"actors,omitzero"`
	Store  netip.AddrPort `json:"store,omitzero"`
	SIP    netip.AddrPort `json:"sip,omitzero"`
	HTTP   netip.AddrPort `json:"http,omitzero"`

	Partners PartnerPorts `json:"partners,omitzero"`
	// Public is its address as seen from outside its NAT, if it is behind one.
	Public netip.Addr `json:"public,omitzero"`
}

// PartnerPorts are where other systems reach a member, at its one address. They
// are bare ports, since memberlist allows an advert only 512 octets.
type PartnerPorts struct {
	Link uint16 `json:"link,omitzero"`
	SIP  uint16 `json:"sip,omitzero"`
	TLS  uint16 `json:"tls,omitzero"`
}

func (m Member) hosts() bool { return m.State == Serving || m.State == Draining }

// rivals reports whether the two belong to different clusters that share a secret.
func (m Member) rivals(other Member) bool {
	return m.StoreID != "" && other.StoreID != "" && m.StoreID != other.StoreID
}

func (m Member) advert() []byte {
	text, _ := json.Marshal(m) // Strings and addresses always have a JSON form.
	return text
}

func readAdvert(name NodeName, gossip netip.AddrPort, advert []byte) (Member, error) {
	m := Member{Name: name, Gossip: gossip}
	if err := json.Unmarshal(advert, &m); err != nil {
		return m, fmt.Errorf("the advert of %s is unreadable: %w", name, err)
	}
	return m, nil
}
