package call

import (
	"keyup/actors/message"
	"keyup/config/identity"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// party is one end of the call.
type party struct {
	*message.Party
	// engaged is set while its leg has a request or a dialog to be released.
	engaged bool

	ports rtp.Ports
	// theirs is the party's latest session description, and ours is the relay's for it.
	theirs, ours sdp.Description
	writer       sdp.Writer
	// agreed is the party's speech as the other party was told it.
	agreed sdp.Speech
	// offered is a new offer of the party's, while it waits for the relay.
	offered *sdp.Description
}

func (p *party) id() identity.ID { return p.GetUser().GetId() }

func (p *party) relayClient() rtp.Client {
	origin := p.GetOrigin()
	return rtp.Client{Key: rtp.ClientKey(origin.GetFlow()), Source: origin.GetHost().Addr(), BehindNAT: origin.GetBehindNat()}
}
