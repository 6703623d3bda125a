package rtp

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"
	"time"

	"github.com/pion/srtp/v3"

	"keyup/media/keys"
)

// secretPhone has SRTP by bare contexts of pion's, and so counts rollovers as RFC 3711 §3.3.1 does.
type secretPhone struct {
	*phone
	sealer, opener *srtp.Context
}

func contextOf(k keys.Keying) *srtp.Context {
	profile := map[keys.Suite]srtp.ProtectionProfile{
		keys.AES256GCM: srtp.ProtectionProfileAeadAes256Gcm, keys.AES128GCM: srtp.ProtectionProfileAeadAes128Gcm,
		keys.AES128Tag80: srtp.ProtectionProfileAes128CmHmacSha1_80, keys.AES128Tag32: srtp.ProtectionProfileAes128CmHmacSha1_32,
	}[k.Suite]
	both, size := k.Keys[0].KeyAndSalt, must(profile.KeyLen())
	return must(srtp.CreateContext(both[:size], both[size:], profile, srtp.SRTPReplayProtection(64), srtp.SRTCPReplayProtection(64)))
}

func newSDESPhone(t testing.TB, suite keys.Suite) *secretPhone {
	return withSDES(newPhone(t, home), suite)
}

func withSDES(p *phone, suite keys.Suite) *secretPhone {
	p.remote.SDES = SDES{Ours: keys.NewKeying(suite), Theirs: keys.NewKeying(suite)}
	return &secretPhone{p, contextOf(p.remote.SDES.Theirs), contextOf(p.remote.SDES.Ours)}
}

func numbered(index uint64, words string) []byte {
	packet := speech(1, words)
	binary.BigEndian.PutUint16(packet[2:], uint16(index))
	binary.BigEndian.PutUint32(packet[4:], uint32(160*index))
	return packet
}

func (p *secretPhone) seal(index uint64, words string) []byte {
	p.sealer.SetROC(1, uint32(index>>16))
	return must(p.sealer.EncryptRTP(nil, numbered(index, words), nil))
}

func (p port) next() []byte {
	p.t.Helper()
	buffer := make([]byte, 2*MaxDatagram)
	_ = p.SetReadDeadline(time.Now().Add(patience))
	size, err := p.Read(buffer)
	equal(p.t, "error", err, nil)
	return buffer[:size]
}

func (p *secretPhone) hears(words string) {
	p.rtp.t.Helper()
	packet, err := p.opener.DecryptRTP(nil, p.rtp.next(), nil)
	equal(p.rtp.t, "error", err, nil)
	equal(p.rtp.t, "speech", string(packet[rtpHeaderSize:]), words)
}

func TestEachHopHasItsOwnSDES(t *testing.T) {
	for i, suite := range keys.Suites() {
		t.Run(string(suite), func(t *testing.T) {
			n, alice, bob := newNode(t), newSDESPhone(t, suite), newSDESPhone(t, keys.Suites()[(i+1)%4])
			c := n.call(alice.phone, bob.phone)
			first := alice.seal(1, "first")
			c.send(Caller, first)
			bob.hears("first")

			altered := alice.seal(2, "altered")
			altered[rtpHeaderSize] ^= 1
			for _, bad := range [][]byte{first, altered, numbered(3, "in clear, and long enough"), keepAlive(), bob.seal(4, "another key")} {
				c.send(Caller, bad)
			}
			c.send(Caller, alice.seal(5, ""))
			n.dropped(Unauthentic, 5)
			n.dropped(KeepAlive, 1)

			report := must(alice.sealer.EncryptRTCP(nil, receiverReport(1), nil))
			for _, datagram := range [][]byte{receiverReport(1), report, report} {
				alice.rtcp.send(c.Local(Caller).RTCP, datagram)
			}
			equal(t, "report", string(must(bob.opener.DecryptRTCP(nil, bob.rtcp.next(), nil))), string(receiverReport(1)))
			n.dropped(Unauthentic, 7)
		})
	}
}

func TestSDESMeetsAHopInClear(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newSDESPhone(t, keys.AES256GCM)
	c := n.call(alice, bob.phone)
	c.send(Callee, bob.seal(7, "out of SRTP"))
	alice.rtp.expect(c.Local(Caller).RTP, numbered(7, "out of SRTP"))

	longest := strings.Repeat("x", MaxDatagram-rtpHeaderSize)
	c.send(Caller, numbered(1, longest))
	c.send(Caller, numbered(1, "the same number would repeat the keystream"))
	c.send(Caller, numbered(2, "next"))
	bob.hears(longest)
	bob.hears("next")
	n.dropped(Unprotected, 1)
}

func TestAPhoneMayChangeItsKey(t *testing.T) {
	n, alice, bob := newNode(t), newSDESPhone(t, keys.AES128Tag80), newSDESPhone(t, keys.AES128Tag80)
	c := n.call(alice.phone, bob.phone)
	inFlight, stale := alice.seal(1, "in flight"), alice.seal(3, "stale")
	alice.remote.SDES.Theirs = keys.NewKeying(keys.AES128Tag80)
	alice.sealer = contextOf(alice.remote.SDES.Theirs)
	c.update(Caller)
	c.send(Caller, inFlight)
	bob.hears("in flight")
	c.send(Caller, alice.seal(2, "new"))
	bob.hears("new")
	c.send(Caller, stale)
	n.dropped(Unauthentic, 1)

	unkeyed := alice.remote
	unkeyed.SDES = SDES{}
	if _, err := c.Connect(Caller, unkeyed); err == nil {
		t.Error("the hop went on in clear")
	}
}

func TestOnlyAuthenticSpeechLatchesAnSDESHop(t *testing.T) {
	n, bob, neighbour := newNode(t), withSDES(newHiddenPhone(t), keys.AES128Tag32), newPort(t, gateway)
	c := n.call(newPhone(t, home), bob.phone)
	neighbour.send(c.Local(Callee).RTP, keepAlive())
	neighbour.send(c.Local(Callee).RTP, numbered(1, "forged speech"))
	n.dropped(Unauthentic, 2)
	c.send(Callee, bob.seal(1, "real"))
	if heard := c.phones[Caller].rtp.next(); !bytes.HasSuffix(heard, []byte("real")) {
		t.Fatalf("heard %q", heard)
	}
	c.send(Caller, numbered(1, "back"))
	bob.hears("back")
}

// BenchmarkDecideSDES is [BenchmarkDecide] for one call with SDES on both hops. It includes the phone's own encryption.
func BenchmarkDecideSDES(b *testing.B) {
	alice := withSDES(paperPhone(gateway, 0), keys.AES128Tag80)
	c := newNode(b).call(alice.phone, withSDES(paperPhone(far, 0), keys.AES128Tag80).phone)
	l, round, sender := &c.legs[Caller], new(batch), must(alice.remote.SDES.Theirs.Sender())
	plain := speech(1, strings.Repeat("x", 160))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		binary.BigEndian.PutUint16(plain[2:], uint16(i))
		packet := must(sender.SealRTP(append(round.buffers[0][:0], plain...)))
		if reason := round.forward(l.set, origin{l.seat.flows[rtpFlow].peer, rtpFlow}, packet, 1); reason != notDropped {
			b.Fatal(reason)
		}
		round.out = round.out[:0]
	}
}
