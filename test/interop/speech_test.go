package interop

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"keyup/test/rig"
)

// relays returns, for each of so many calls, the address in the server's SDP.
func (s *sipp) relays(calls int) []netip.AddrPort {
	s.t.Helper()
	return s.addresses("relay", calls)
}

// addresses returns so many that the scenario has logged after a word.
func (s *sipp) addresses(word string, count int) (addresses []netip.AddrPort) {
	s.t.Helper()
	for _, text := range s.await(word, count) {
		address, err := netip.ParseAddrPort(text)
		if err != nil || !address.Addr().IsLoopback() {
			s.t.Fatalf("%s was told to send media to %q", s.name, text)
		}
		addresses = append(addresses, address)
	}
	return addresses
}

// speak sends an RTP packet the size of an AMR-WB frame to the relay. The
// listener must get it bit for bit; speak returns the address that it came from.
// SIPp can play RTP, but cannot compare what it hears.
func speak(t *testing.T, talker, listener *phone, relay netip.AddrPort, sequence uint16) netip.AddrPort {
	t.Helper()
	const version2, payloadType, ticksPerFrame = 0x80, 96, 320
	packet := binary.BigEndian.AppendUint16([]byte{version2, payloadType}, sequence)
	packet = binary.BigEndian.AppendUint32(packet, uint32(sequence)*ticksPerFrame)
	packet = append(packet, talker.address.Addr().AsSlice()...) // As good an SSRC as any.
	frame := make([]byte, 33)
	rand.Read(frame)
	packet = append(packet, frame...)
	if _, err := talker.speech.WriteToUDPAddrPort(packet, relay); err != nil {
		t.Fatal(err)
	}

	heard := make([]byte, 1500)
	if err := listener.speech.SetReadDeadline(time.Now().Add(rig.Patience)); err != nil {
		t.Fatal(err)
	}
	size, source, err := listener.speech.ReadFromUDPAddrPort(heard)
	if err != nil || !bytes.Equal(heard[:size], packet) {
		t.Fatalf("%s sent %x\n%s heard %x (%v)", talker.user, packet, listener.user, heard[:size], err)
	}
	return source
}
