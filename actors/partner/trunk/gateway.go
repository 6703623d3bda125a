package trunk

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/cluster"
	"keyup/config"
)

// Gateway takes the frames that partners send to this node, for trunks anywhere in the cluster.
type Gateway struct {
	Host  *host.Host
	Links Links
}

// Frame passes a frame to a trunk of its sender's, or to its sender's actor, and to
// nothing else. It never blocks. One that finds a full mailbox will be repeated.
func (g Gateway) Frame(from config.PartnerName, frame *wire.Frame) {
	if err := check(frame); err != nil {
		g.Links.Refuse(from, partner.Malformed, err.Error())
		return
	}
	var envelope message.Envelope
	switch _, trunk := readEnd(frame.GetTo()); {
	case frame.GetFlow() == nil: // It is of a later release.
		return
	case frame.GetOutcome() != nil:
		m := frame.GetOutcome()
		envelope = message.ToPartner(from, &message.ReferralOutcome{
			Indicator: m.GetIndicator(), User: m.GetUser(), By: m.GetBy(), Target: m.GetTarget(), Success: m.GetSuccess(),
		})
	case frame.GetTo() == "":
		envelope = message.ToLeg(g.trunkFor(from, frame.GetFrom()), frame)
	case trunk.Trunk() == from && frame.GetRequest() == nil:
		envelope = message.ToLeg(trunk, frame)
	case frame.GetTransfer() != nil, frame.GetRelease().GetForwarding() != nil:
		g.Links.Refuse(from, partner.NotInCall, "a request for a call that is not the partner's")
		return
	default:
		g.Links.Refuse(from, partner.OtherActor, "a frame for "+string(frame.GetTo()))
		return
	}
	g.Host.Admit(envelope.To, envelope.Message)
}

// trunkFor names the trunk of a call that the partner begins, so that a repeated request
// finds the same one. It is on this node, unless that takes no new work.
func (g Gateway) trunkFor(from config.PartnerName, theirs wire.End) message.LegID {
	digest, node := sha256.Sum256([]byte(theirs)), g.Host.Name()
	if g.Host.Self().State != cluster.Serving {
		if serving := g.Host.Census().GetServing(); len(serving) > 0 {
			node = serving[binary.BigEndian.Uint32(digest[:])%uint32(len(serving))]
		}
	}
	return message.TrunkID(node, from, base32.StdEncoding.EncodeToString(digest[:10]))
}
