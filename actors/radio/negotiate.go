package radio

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/refusal"
	"keyup/media/sdp"
)

const offeredPayloadType = 96

// prepareOffer opens the call's sockets, and makes its key (TS 24.379 §6.2.1).
func (c *call) prepareOffer() error {
	if err := c.openMedia(offeredPayloadType); err != nil {
		return err
	}
	c.local.Speech.RTCPMux = true
	if f := c.local.Floor; f != nil {
		f.ImplicitRequest, f.Granted = c.options.ImplicitRequest, c.options.ImplicitRequest
	}
	if c.sendsKey() {
		return c.makeKey()
	}
	return nil
}

// prepareAnswer opens the key in an offer, and the call's sockets (§6.2.2).
func (c *call) prepareAnswer(text []byte) error {
	if len(text) == 0 {
		return unacceptable("the INVITE has no SDP offer")
	}
	offer, err := c.readDescription(text)
	if err != nil {
		return err
	}
	payloadType, found := speechPayloadType(offer.Speech)
	if !found {
		return unacceptable("the offer has no bandwidth-efficient AMR-WB in mode 2")
	}
	if c.awaitsKey() {
		if err := c.openKey(offer); err != nil {
			return err
		}
	}
	c.options.NoFloorControl = offer.Floor == nil
	if err := c.openMedia(payloadType); err != nil {
		return refusal.Because(sip.StatusServiceUnavailable, 0, err.Error())
	}
	c.local.Speech.Profile, c.local.Speech.RTCPMux = offer.Speech.Profile, offer.Speech.RTCPMux
	if f := c.local.Floor; f != nil { // TS 24.380 §14.3
		f.Queueing, f.Priority = f.Queueing && offer.Floor.Queueing, min(f.Priority, offer.Floor.Priority)
	}
	if err := c.startControl(offer); err != nil {
		c.closeSockets()
		return err
	}
	c.aimAt(offer)
	return nil
}

// takeAnswer takes the answer to our first offer, which may turn floor control down.
func (c *call) takeAnswer(text []byte) error {
	answer, err := c.readDescription(text)
	switch {
	case err != nil:
		return err
	case !slices.Contains(answer.Speech.PayloadTypes, c.source.PayloadType):
		return errors.New("the answer has no AMR-WB")
	case answer.Floor == nil:
		c.local.Floor = nil
	case answer.Floor.SSRC != 0:
		c.source.SSRC = answer.Floor.SSRC
	}
	if c.awaitsKey() {
		if err := c.openKey(answer); err != nil {
			return err
		}
	}
	c.aimAt(answer)
	return c.startControl(answer)
}

// takeLaterDescription follows a change of address or direction. The rest was
// agreed with the other party, and may not change.
func (c *call) takeLaterDescription(text []byte) error {
	next, err := c.readDescription(text)
	if err != nil {
		return err
	}
	keying, keyed := next.Speech.Attribute(keyManagement)
	if !slices.Contains(next.Speech.PayloadTypes, c.source.PayloadType) || keyed && keying != c.keying || c.local.Floor != nil && next.Floor == nil {
		return unacceptable("the codec, the key and floor control cannot change during a call")
	}
	c.aimAt(next)
	c.openPinholes()
	return nil
}

// readDescription applies the rules that hold for every description of the server's.
func (c *call) readDescription(text []byte) (sdp.Description, error) {
	d, err := sdp.Parse(text)
	protected := d.Speech.Protected()
	switch {
	case err != nil:
		return d, err
	case !protected && c.config.protects(EndToEnd):
		return d, unacceptable("the speech would not be encrypted, and this radio has a key")
	case protected && !c.config.protects(EndToEnd):
		return d, unacceptable("the speech is encrypted, and this radio has no key")
	case !c.reaches(d.Speech.RTP.Addr()), d.Floor != nil && !c.reaches(d.Floor.Address.Addr()):
		return d, unacceptable(fmt.Sprintf("the media address cannot be reached from %v", c.config.Bind))
	}
	return d, nil
}

// reaches keeps a radio on loopback there, and any other off it. No address means hold.
func (h *handset) reaches(address netip.Addr) bool {
	own := h.config.Bind
	return address.IsUnspecified() || address.Is4() == own.Is4() && address.IsLoopback() == own.IsLoopback() && !address.IsMulticast()
}

// speechPayloadType returns the first payload type that allows our frames (RFC 4867 §8.1).
func speechPayloadType(speech sdp.Speech) (uint8, bool) {
	for _, payloadType := range speech.PayloadTypes {
		codec := strings.TrimSuffix(speech.FormatAttribute("rtpmap", payloadType), "/1")
		parameters := speech.FormatAttribute("fmtp", payloadType)
		if codec == "amr-wb/16000" && !slices.ContainsFunc(strings.Split(parameters, ";"), excludesOurFrames) {
			return payloadType, true
		}
	}
	return 0, false
}

func excludesOurFrames(parameter string) bool {
	name, value, _ := strings.Cut(parameter, "=")
	switch name {
	case "octet-align", "crc", "robust-sorting":
		return value == "1"
	case "mode-set":
		return !slices.Contains(strings.Split(value, ","), "2")
	}
	return name == "interleaving"
}

// describeSelf sets our side of the session, once the sockets are open. We name
// the RTP port for RTCP too, so that none goes to a stranger's port.
func (c *call) describeSelf() {
	c.writer.Origin.SessionID = uint64(rand.Uint32())
	c.local.Speech = sdp.Speech{
		RTP: c.speechSocket.local, RTCP: c.speechSocket.local,
		Profile: "RTP/AVP", PayloadTypes: []uint8{c.source.PayloadType},
		Attributes: []string{
			fmt.Sprintf("rtpmap:%d AMR-WB/16000", c.source.PayloadType),
			fmt.Sprintf("fmtp:%d mode-change-capability=2", c.source.PayloadType),
			"ptime:20", "maxptime:20",
			fmt.Sprintf("ssrc:%d cname:%s", c.source.SSRC, c.cname()),
		},
	}
	if c.config.protects(EndToEnd) {
		c.local.Speech.Profile = "RTP/SAVP"
	}
	if c.floorSocket != nil {
		c.local.Floor = &sdp.Floor{Address: c.floorSocket.local, Queueing: !c.config.NoQueueing, Priority: c.config.Priority}
		if c.config.protects(Control) { // Or the key would open another call's floor messages too.
			c.local.Floor.FloorSSRC = c.numbering.Name()
		}
	}
}

// offer writes our side of the session with the direction that we want, whatever
// the other party's: so its hold ends when it resumes (RFC 6337 §5.3).
func (c *call) offer() []byte { return c.describe(c.wantedDirection()) }

// answerOffer writes our side of the session, to fit the server's offer (RFC 3264 §6.1).
func (c *call) answerOffer() []byte {
	return c.describe(c.wantedDirection().Answering(c.remote.Speech.Direction))
}

func (c *call) describe(direction sdp.Direction) []byte {
	c.local.Speech.Direction = direction
	if !c.remote.Speech.RTP.IsValid() {
		return c.writer.Offer(c.local)
	}
	return c.writer.Answer(c.local, c.remote)
}
