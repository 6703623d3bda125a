package explain

import (
	"context"
	"net/netip"
	"slices"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config"
	"keyup/media/keys"
	"keyup/media/sdp"
)

// The call has no node, and nothing is sent to its ports.
const nowhere, anyPort = cluster.NodeName("explain"), 4000

// admitCaller finds the client that calls, and reports false if there can be none.
func (r *rehearsal) admitCaller(ctx context.Context) (bool, error) {
	if err := r.fetch(ctx, message.ToUser(r.From, nil).To); err != nil {
		return false, err
	}
	if system := r.Directory.PartnerOf(r.From); system != nil {
		r.note("Partner %s checks the rights of %s. It is assumed to allow the call.", system.Name, r.name(r.From))
		return true, nil
	}
	switch profile := r.Directory.Profile(r.From); {
	case profile == nil:
		r.refuse(r.From, message.Cause_NOT_AUTHORISED, because("P3", "There is no user %s.", r.name(r.From)))
		return false, nil
	case !profile.Enabled:
		r.refuse(r.From, message.Cause_NOT_AUTHORISED, because("P3", "%s is disabled, and cannot register.", r.name(r.From)).by(r.ofUser(r.From, "enabled")))
		return false, nil
	}
	if clients := r.copied.clientsOf(r.From); len(clients) > 0 {
		r.client = clients[len(clients)-1]
	} else {
		r.assumeClient()
	}
	held := func(s *message.AliasStanding) bool { return s.GetHeld() && s.GetAlias() == r.As }
	if r.As != "" && !slices.ContainsFunc(r.copied.users[r.From].GetLuggage().GetState().GetAliases(), held) {
		r.note("%s does not hold %s, so the call goes without that alias (A6).", r.name(r.From), r.name(r.As))
	}
	if r.needsProtection() {
		r.note("The client of %s is assumed to protect speech, as it is required to.", r.name(r.From))
	}
	return true, nil
}

func (r *rehearsal) assumeClient() {
	r.note("%s is not registered, and is assumed to be, on an MCPTT client.", r.name(r.From))
	flow := message.FlowID(cluster.PinnedID(nowhere, "assumed"))
	r.client = &message.Client{
		Key: "assumed", Origin: &message.Origin{Flow: flow}, Reach: flow, Expires: message.At(r.stage.Now.Add(renewal)),
		Csk: &message.ClientServerKey{Id: 0x20000001, Key: make([]byte, 16), Rand: make([]byte, 16)}, // It protects nothing.
	}
	r.Post(message.ToUser(r.From, &message.RegistrationRequest{Add: []*message.Client{r.client}}))
}

func (r *rehearsal) origin() *message.Origin {
	if system := r.Directory.PartnerOf(r.From); system != nil {
		return &message.Origin{Flow: message.PartnerFlow(nowhere, system)}
	}
	return &message.Origin{Flow: r.client.GetOrigin().GetFlow(), Client: r.client.GetKey()}
}

func (r *rehearsal) needsProtection() bool {
	return r.Directory.Service().Protection.Speech != config.SpeechOptional || r.sdes() == config.Required
}

func (r *rehearsal) sdes() config.Demand {
	if profile := r.Directory.Profile(r.From); profile != nil && r.client.GetPlain() {
		return profile.SDES
	}
	return config.Off
}

// offer has the least protection that the caller is allowed, and no address that a partner could be refused for.
func (r *rehearsal) offer() []byte {
	at := netip.AddrPortFrom(netip.IPv4Unspecified(), anyPort)
	speech := sdp.Speech{RTP: at, RTCP: at, Profile: "RTP/AVP", PayloadTypes: []uint8{96}, Attributes: []string{"rtpmap:96 AMR-WB/16000"}}
	switch {
	case !r.needsProtection():
	case r.sdes() != config.Off && r.Directory.Service().Protection.Speech != config.SpeechEndToEnd:
		speech = speech.WithSDES([]sdp.Crypto{{Tag: 1, Keying: keys.NewKeying(keys.Suites()[0])}}, true)
	default:
		speech.Profile, speech.Attributes = "RTP/SAVP", append(speech.Attributes, "key-mgmt:mikey AQ==")
	}
	return sdp.Description{Speech: speech}.Offer(sdp.Origin{})
}
