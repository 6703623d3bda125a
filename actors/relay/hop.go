package relay

import (
	"net/netip"

	"keyup/media/keys"
	"keyup/media/rtp"
)

// hop is what the actor knows of a side's protection, which the route applies.
type hop struct {
	toPartner bool // It is protected, and to another server.
	floorAt   netip.AddrPort
}

func (a *relayActor) protect(m Protect) error {
	numbers := m.Inherited
	if numbers == (keys.Numbers{}) {
		numbers = a.relays.numbering.Claim(m.Key, m.Named)
		a.tell(Protected{m.Side, numbers})
	}
	control, err := a.relays.numbering.Control(m.Key, numbers, m.Peer, m.Epoch)
	if err != nil {
		return err
	}
	a.route.Protect(m.Side, control, m.Confined)
	a.hops[m.Side].toPartner = m.Partner
	return nil
}

// greet sends a packet to a partner's heir, which from then on refuses all that its predecessor was sent.
func (a *relayActor) greet(side rtp.Side, floorAt netip.AddrPort) {
	h := &a.hops[side]
	if h.toPartner && h.floorAt.IsValid() && h.floorAt != floorAt {
		_ = a.route.SendFloor(side, keys.EmptyReport(0)) // The next floor message would meet the same error.
	}
	h.floorAt = floorAt
}
