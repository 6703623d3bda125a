package interop

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"time"

	"keyup/media/keys"
	"keyup/media/sdp"
	"keyup/test/rig"
)

// puppetMedia is a puppet's end of its hop, whose SRTP is libsrtp's.
type puppetMedia struct {
	speech, rtcp, floor *net.UDPConn
	wants               sdp.Direction
	relay               sdp.Description
	packetNumber        uint16

	// Without these it has no SDES.
	library        libsrtp
	own, relays    sdp.Crypto
	sealer, opener *srtpSession
}

func (p *puppet) movePorts() {
	host := p.address().Addr()
	p.speech, p.rtcp, p.floor = listen(p.t, host), listen(p.t, host), listen(p.t, host)
}

// keyed gives it a new SDES key.
func (p *puppet) keyed(library libsrtp, suite keys.Suite, mki ...byte) *puppet {
	p.library, p.own.Keying = library, keys.NewKeying(suite)
	p.own.Keys[0].MKI = mki
	p.sealer = library.session(p.t, p.own.Keying)
	return p
}

func (p *puppet) description(direction sdp.Direction) string {
	at := func(socket *net.UDPConn) netip.AddrPort { return socket.LocalAddr().(*net.UDPAddr).AddrPort() }
	d := sdp.Description{Speech: sdp.Speech{
		RTP: at(p.speech), RTCP: at(p.rtcp), Profile: "RTP/AVP", PayloadTypes: []uint8{96}, Attributes: []string{"rtpmap:96 AMR-WB/16000"}, Direction: direction,
	}}
	if p.sealer != nil {
		d.Speech = d.Speech.WithSDES([]sdp.Crypto{p.own}, true)
	}
	if p.relay.Floor != nil {
		d.Floor = &sdp.Floor{Address: at(p.floor)}
	}
	return string(d.Offer(sdp.Origin{}))
}

func (p *puppet) readDescription(text string) {
	p.t.Helper()
	var err error
	p.relay, err = sdp.Parse([]byte(text))
	if p.must(err); p.sealer == nil {
		return
	}
	i := slices.IndexFunc(p.relay.Speech.Crypto, func(c sdp.Crypto) bool { return c.Suite == p.own.Suite })
	if i < 0 {
		p.t.Fatalf("%s was sent no key for %s in\n%s", p.user, p.own.Suite, text)
	}
	if crypto := p.relay.Speech.Crypto[i]; !crypto.Equal(p.relays.Keying) {
		p.relays, p.own.Tag, p.opener = crypto, crypto.Tag, p.library.session(p.t, crypto.Keying)
	}
}

func (p *puppet) put(socket *net.UDPConn, to netip.AddrPort, packet []byte) {
	p.t.Helper()
	_, err := socket.WriteToUDPAddrPort(packet, to)
	p.must(err)
}

func (p *puppet) take(socket *net.UDPConn) []byte {
	p.t.Helper()
	p.must(socket.SetReadDeadline(time.Now().Add(rig.Patience)))
	packet := make([]byte, 1500)
	size, err := socket.Read(packet)
	p.must(err)
	return packet[:size]
}

// says sends one packet of speech, and returns its words.
func (p *puppet) says() []byte {
	p.t.Helper()
	p.packetNumber++
	words := []byte(rand.Text())
	packet := slices.Concat(binary.BigEndian.AppendUint16([]byte{0x80, 96}, p.packetNumber), []byte{0, 0, 0, 0}, []byte(p.user + "...")[:4], words)
	if p.sealer != nil {
		packet = p.sealer.do("seal-rtp", packet)
	}
	p.put(p.speech, p.relay.Speech.RTP, packet)
	return words
}

// tells requires that the next packet to reach the listener is one that it says now.
func (p *puppet) tells(listener *puppet) {
	p.t.Helper()
	words, heard := p.says(), listener.take(listener.speech)
	if listener.opener != nil {
		heard = listener.opener.do("open-rtp", heard)
	}
	if !bytes.HasSuffix(heard, words) {
		p.t.Fatalf("%s said %q, and %s heard %q", p.user, words, listener.user, heard)
	}
}

// wraps talks until its sequence number has wrapped, on both hops.
func (p *puppet) wraps(listener *puppet) {
	p.t.Helper()
	const stride = 2900 // It passes for loss.
	for range 1<<16/stride + 2 {
		p.packetNumber += stride
		p.tells(listener)
	}
}

func converseBothWays(a, b *puppet) {
	a.t.Helper()
	a.tells(b)
	b.tells(a)
}
