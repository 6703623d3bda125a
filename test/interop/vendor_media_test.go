package interop

import (
	"encoding/binary"
	"net"
	"net/netip"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/media/keys"
	"keyup/test/rig"
)

const (
	burst      = 10
	vendorSSRC = "CNTY"
)

// The subtypes of floor messages (TS 24.380 table 8.2.2.1-1).
const (
	floorRequest byte = 0
	floorGranted byte = 1
	floorTaken   byte = 2
	floorRelease byte = 4
	floorIdle    byte = 5
)

// vendorMedia is the vendor's end of a call's media, which the test plays at the ports in
// SIPp's SDP: SIPp cannot check what it hears, and knows no floor control.
type vendorMedia struct {
	*phone
	speechRelay, floorRelay netip.AddrPort
	says, hears             keys.Stream
}

func (b *border) media(run *sipp, says, hears keys.Stream) vendorMedia {
	b.t.Helper()
	return vendorMedia{b.vendor, run.relays(1)[0], run.addresses("floor", 1)[0], says, hears}
}

// send writes a floor message by hand, in clear. Each field must fill whole words.
func (v vendorMedia) send(subtype byte, fields string) {
	v.t.Helper()
	const version2, app = 0x80, 204
	packet := append([]byte{version2 | subtype, app, 0, byte(2 + len(fields)/4)}, vendorSSRC+"MCPT"+fields...)
	if _, err := v.floor.WriteToUDPAddrPort(packet, v.floorRelay); err != nil {
		v.t.Fatal(err)
	}
}

// await returns the fields of the next floor message of a subtype, which must be in clear.
func (v vendorMedia) await(subtype byte) (fields string) {
	v.t.Helper()
	for {
		if packet := v.read(v.floor); len(packet) >= 12 && string(packet[8:12]) == "MCPT" && packet[0]&0x0f == subtype {
			return string(packet[12:])
		}
	}
}

func (v vendorMedia) read(socket *net.UDPConn) []byte {
	v.t.Helper()
	if err := socket.SetReadDeadline(time.Now().Add(rig.Patience)); err != nil {
		v.t.Fatal(err)
	}
	packet := make([]byte, 1500)
	size, err := socket.Read(packet)
	if err != nil {
		v.t.Fatalf("the vendor waited in vain: %v", err)
	}
	return packet[:size]
}

// talkTo says a burst, which the radio must hear intact.
func (v vendorMedia) talkTo(r *radio.Radio, call radio.CallID) {
	v.t.Helper()
	talker, err := speech.NewTalker(nil, v.says)
	if err != nil {
		v.t.Fatal(err)
	}
	source := speech.Source{PayloadType: 96, SSRC: binary.BigEndian.Uint32([]byte(vendorSSRC))}
	for i := range burst {
		packet, err := talker.Packet(time.Now(), source, i == burst-1)
		if err == nil {
			_, err = v.speech.WriteToUDPAddrPort(packet, v.speechRelay)
		}
		if err != nil {
			v.t.Fatal(err)
		}
	}
	hearsBurst(v.t, r, call)
}

// listen checks that a whole burst arrives intact.
func (v vendorMedia) listen() {
	v.t.Helper()
	listener, err := speech.NewListener(nil, v.hears)
	if err != nil {
		v.t.Fatal(err)
	}
	var meter speech.Meter
	for meter.Tally().Arrived() < burst {
		meter.Count(time.Now(), listener.Check(v.read(v.speech)))
	}
	if tally := meter.Tally(); !tally.Intact() {
		v.t.Fatalf("the vendor heard %s", tally.Faults())
	}
}

func hearsBurst(t *testing.T, r *radio.Radio, call radio.CallID) {
	t.Helper()
	if tally, err := r.AwaitHeard(rig.Context(t), call, burst); err != nil || !tally.Intact() {
		t.Fatalf("%s heard %+v: %v", r.User(), tally, err)
	}
}
