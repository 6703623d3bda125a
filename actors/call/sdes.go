package call

import (
	"slices"

	"keyup/config"
	"keyup/media/keys"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// This file keys a plain phone's hop by SDES (RFC 4568). Our keys for it are in the party's
// ours, and go nowhere else. A hop keeps the suite that it began with, or stays in clear.

func (p *party) hasSDES() bool { return len(p.ours.Speech.Crypto) > 0 }

func (c *Call) allowsSDES(p *party) bool { return p.GetPlain() && c.profile(p.id()).SDES != config.Off }

// mayOfferSDES is false in a call that is protected end to end, for which it is no substitute.
func (c *Call) mayOfferSDES(callee *party) bool {
	return c.allowsSDES(callee) && !c.caller().theirs.Speech.EndToEnd()
}

// answerSDES takes the suite that the caller prefers, if it offers any.
func (p *party) answerSDES() {
	if offered := p.theirs.Speech.Crypto; len(offered) > 0 {
		p.ours.Speech.Crypto = []sdp.Crypto{{Tag: offered[0].Tag, Keying: keys.NewKeying(offered[0].Suite)}}
	}
}

// offerSDES insists where SRTP is required. Otherwise a phone is given the choice (RFC 8643)
// if the caller's hop has SRTP, so that one without can still be called.
func (c *Call) offerSDES(callee *party) {
	insist := c.needsSRTP(callee)
	if !c.mayOfferSDES(callee) || !insist && !c.caller().hasSDES() {
		return
	}
	var offered []sdp.Crypto
	for i, suite := range keys.Suites() {
		offered = append(offered, sdp.Crypto{Tag: uint32(i + 1), Keying: keys.NewKeying(suite)})
	}
	callee.ours.Speech = callee.ours.Speech.WithSDES(offered, insist)
}

// theirCrypto returns the party's line for a suite of ours. One with our own key will not do, as
// the two directions could then share keystream.
func (p *party) theirCrypto(speech sdp.Speech) (sdp.Crypto, bool) {
	for _, theirs := range speech.Crypto {
		if ours := p.ourCrypto(theirs.Suite); len(ours) > 0 && !slices.Equal(ours[0].Keys[0].KeyAndSalt, theirs.Keys[0].KeyAndSalt) {
			return theirs, true
		}
	}
	return sdp.Crypto{}, false
}

func (p *party) ourCrypto(suite keys.Suite) []sdp.Crypto {
	return slices.DeleteFunc(slices.Clone(p.ours.Speech.Crypto), func(ours sdp.Crypto) bool { return ours.Suite != suite })
}

// settleSDES leaves us the one key, or none, that fits the party's latest description, under its tag and profile.
func (p *party) settleSDES() {
	theirs, agreed := p.theirCrypto(p.theirs.Speech)
	if !agreed {
		p.ours.Speech.Crypto = nil
		return
	}
	ours := []sdp.Crypto{{Tag: theirs.Tag, Keying: p.ourCrypto(theirs.Suite)[0].Keying}}
	p.ours.Speech = p.ours.Speech.WithoutSDES().WithSDES(ours, p.theirs.Speech.Protected())
}

// renewSDES gives us another key, for a relay that does not know how far the last was used (RFC 4568 §7.1.4).
func (p *party) renewSDES() {
	if p.hasSDES() {
		last := p.ours.Speech.Crypto[0]
		p.ours.Speech.Crypto = []sdp.Crypto{{Tag: last.Tag, Keying: keys.NewKeying(last.Suite)}}
	}
}

// sdesWith returns the hop's keys, given a description of the party's.
func (p *party) sdesWith(speech sdp.Speech) rtp.SDES {
	theirs, agreed := p.theirCrypto(speech)
	if !agreed {
		return rtp.SDES{}
	}
	return rtp.SDES{Ours: p.ourCrypto(theirs.Suite)[0].Keying, Theirs: theirs.Keying}
}

func parse(text []byte, sdes bool) (sdp.Description, error) {
	if sdes {
		return sdp.Parse(text)
	}
	return sdp.ParseWithoutSDES(text)
}
