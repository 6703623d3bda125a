package rtp

import (
	"bytes"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	pion "github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

func TestSRTPPassesBitForBit(t *testing.T) {
	for _, host := range []string{home, "::1"} {
		t.Run(host, func(t *testing.T) {
			alice, bob := newPhone(t, host), newPhone(t, host)
			c := nodeWith(t, Config{Address: netip.MustParseAddr(host)}).call(alice, bob)
			context := func() *srtp.Context {
				// The MKI ends in 0xff, which is no possible count of padding.
				return must(srtp.CreateContext(bytes.Repeat([]byte{1}, 16), bytes.Repeat([]byte{2}, 12),
					srtp.ProtectionProfileAeadAes128Gcm, srtp.MasterKeyIndicator([]byte{1, 2, 3, 0xff})))
			}
			sender, receiver := context(), context()
			for i := range uint16(8) {
				header := pion.Header{Version: 2, PayloadType: amrWB, Marker: i == 0, SequenceNumber: i, SSRC: 7}
				if i%2 == 1 {
					header.Padding, header.PaddingSize, header.CSRC = true, 3, []uint32{9}
					equal(t, "extension", header.SetExtension(1, []byte{5}), nil)
				}
				frame := must(pion.Packet{Header: header, Payload: make([]byte, 33)}.Marshal())
				protected := must(sender.EncryptRTP(nil, frame, nil))
				c.carries(Side(i/4), protected)
				equal(t, "frame", string(must(receiver.DecryptRTP(nil, protected, nil))), string(frame))
			}
			equal(t, "error", c.SendFloor(Callee, floorMessage(2)), nil)
			bob.floor.expect(c.Local(Callee).Floor, floorMessage(2))
		})
	}
}

func TestOnlyTheTalkerIsHeard(t *testing.T) {
	n := newNode(t)
	c := n.ring(newPhone(t, home), newPhone(t, home))
	c.update(Callee)
	c.send(Caller, speech(1, "before any grant"))
	c.expect("caller dropped")
	equal(t, "last heard", c.LastHeard(Caller), time.Time{})

	for range 2 {
		c.Hear(OnlyCaller)
		c.carries(Caller, speech(1, "one"))
		c.carries(Caller, speech(2, "two, with another SSRC"))
		c.expect("caller started")
	}
	c.send(Callee, speech(3, "interrupting"))
	c.expect("callee dropped")

	c.Hear(OnlyCallee)
	c.carries(Callee, speech(3, "my turn"))
	c.expect("callee started")

	c.Hear(Duplex)
	before := time.Now()
	c.carries(Callee, speech(3, "both"))
	c.carries(Caller, speech(1, "at once"))
	equal(t, "further events", len(c.events), 0)
	n.await(func() bool { return n.Stats().Forwarded == 7 })
	n.dropped(Gated, 2)

	c.Close()
	equal(t, "packets", [2]uint64{c.Packets(Caller), c.Packets(Callee)}, [2]uint64{5, 2})
	if heard := c.LastHeard(Caller); heard.Before(before) || heard.After(time.Now()) {
		t.Errorf("last heard at %v, but spoke at %v", heard, before)
	}
	c.send(Caller, speech(1, "too late"))
	n.dropped(Stranger, 1)
	_, err := c.Connect(Caller, c.phones[Caller].remote)
	equal(t, "Connect is refused", errors.Is(err, ErrClosed), true)
}

func TestDropReportsAreLimited(t *testing.T) {
	n := newNode(t)
	c := n.ring(newPhone(t, home), newPhone(t, home))
	start := time.Now()
	for range 50 {
		c.send(Caller, speech(1, "unheard"))
	}
	n.dropped(Gated, 50)
	if got, most := len(c.events), 1+int(time.Since(start)/DropReportInterval); got < 1 || got > most {
		t.Errorf("%d reports, want 1 to %d", got, most)
	}
}

func TestBadDatagramsAreCounted(t *testing.T) {
	n := newNode(t)
	c := n.call(newPhone(t, home), newPhone(t, home))
	longest := speech(1, strings.Repeat("x", MaxDatagram-rtpHeaderSize))
	for reason, datagrams := range map[DropReason][][]byte{
		Oversized: {append(bytes.Clone(longest), 0), make([]byte, 9000)},
		Malformed: {
			{}, keepAlive()[:11], append([]byte{0x40}, longest[1:40]...),
			append([]byte{0x8f}, longest[1:40]...), receiverReport(1)[:7],
		},
		NotNegotiated: {append([]byte{0x80, 8}, longest[2:40]...), receiverReport(1)},
		KeepAlive:     {keepAlive()},
	} {
		for _, datagram := range datagrams {
			c.send(Caller, datagram)
		}
		n.dropped(reason, uint64(len(datagrams)))
	}
	c.carries(Caller, longest)
	equal(t, "error", c.SendFloor(Caller, make([]byte, MaxDatagram+1)), nil)
	n.dropped(Oversized, 3)
	c.phones[Caller].floor.send(c.Local(Caller).Floor, speech(1, "wrong port"))
	n.dropped(Malformed, 6)
}

func TestHoldStopsSpeechButNotRTCP(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newPhone(t, home)
	c := n.call(alice, bob)
	ports := alice.remote.Ports
	alice.remote.Sends, alice.remote.Receives = false, false
	alice.remote.RTP = at("0.0.0.0", int(ports.RTP.Port()))
	c.update(Caller)
	c.send(Caller, speech(1, "held"))
	c.send(Callee, speech(2, "held"))
	n.dropped(OnHold, 2)

	c.Hear(Nobody)
	bob.rtcp.send(c.Local(Callee).RTCP, receiverReport(2))
	alice.rtcp.expect(c.Local(Caller).RTCP, receiverReport(2))

	alice.remote = remoteAt(ports)
	c.update(Caller)
	c.Hear(Duplex)
	c.carries(Caller, speech(1, "resumed"))
	c.carries(Callee, speech(2, "resumed"))
}

func TestSpeechToAHolderIsNoAttemptToTalk(t *testing.T) {
	n, alice := newNode(t), newPhone(t, home)
	c := n.call(alice, newPhone(t, home))
	alice.remote.Receives = false
	c.update(Caller)
	c.Hear(Nobody)
	c.send(Callee, speech(2, "held"))
	n.dropped(OnHold, 1)
	equal(t, "reports", len(c.events), 0)
}

func TestRTCPCrossesBetweenMuxedAndSeparate(t *testing.T) {
	alice, bob := newPhone(t, home), newPhone(t, home)
	alice.remote.RTCPMux = true
	c := newNode(t).call(alice, bob)
	c.Hear(Nobody)
	c.send(Caller, receiverReport(1))
	bob.rtcp.expect(c.Local(Callee).RTCP, receiverReport(1))
	bob.rtcp.send(c.Local(Callee).RTCP, receiverReport(2))
	alice.rtp.expect(c.Local(Caller).RTP, receiverReport(2))
}

func TestAControlFloodIsLimitedToItsLeg(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newPhone(t, home)
	flooded, quiet := n.call(alice, newPhone(t, home)), n.call(bob, newPhone(t, home))
	var markers uint64
	flood := func(from port, to netip.AddrPort) {
		n.await(func() bool {
			before := n.Stats().Dropped[RateLimited]
			for range ControlBurst / 4 {
				from.send(to, floorMessage(0))
			}
			from.send(to, nil) // Counted last, so it shows that the rest have been read.
			markers++
			n.dropped(Malformed, markers)
			return n.Stats().Dropped[RateLimited] > before
		})
	}
	flood(alice.floor, flooded.Local(Caller).Floor)
	flood(alice.rtcp, flooded.Local(Caller).RTCP)
	flooded.expect("caller floor 0")
	bob.floor.send(quiet.Local(Caller).Floor, floorMessage(4))
	quiet.expect("caller floor 4")
}

func TestAllowance(t *testing.T) {
	var a allowance
	granted := func(now time.Duration) (n int) {
		for a.takeControl(now) {
			n++
		}
		return n
	}
	equal(t, "at first", granted(0), ControlBurst)
	equal(t, "a second later", granted(time.Second), ControlRate)
	equal(t, "after a long rest", granted(time.Hour), ControlBurst)
}

func TestAFailedSendSparesTheRestOfItsBatch(t *testing.T) {
	n, bob := newNode(t), newPort(t, home)
	b, via := <-n.batches, n.sets[0].sockets[rtpFlow]
	defer func() { n.batches <- b }()
	b.out = append(b.out,
		outgoing{via, bob.address(), []byte("first")},
		outgoing{via, at(home, 0), []byte("to no port")},
		outgoing{via, bob.address(), []byte("last")})
	b.flush(&n.counters)
	bob.expect(via.local, []byte("first"))
	bob.expect(via.local, []byte("last"))
	n.dropped(SendFailed, 1)
}

// FuzzInspect checks that a header is never taken to be longer than its datagram.
func FuzzInspect(f *testing.F) {
	f.Add(speech(1, "words"), uint8(rtpFlow))
	f.Add([]byte("\x91\x60\x00\x01timessrccsrc\xbe\xde\x00\x01\x10\x05\x00\x00words"), uint8(rtpFlow))
	f.Add(floorMessage(0), uint8(floorFlow))
	b := new(batch)
	f.Fuzz(func(t *testing.T, datagram []byte, kind uint8) {
		k, size := b.inspect(origin{kind: flowKind(kind) % flowKinds}, datagram)
		if size > len(datagram) || size > 0 && datagram[0]>>6 != 2 || k.payloadType > 127 {
			t.Errorf("accepted a header of %d octets: %+v", size, k)
		}
	})
}
