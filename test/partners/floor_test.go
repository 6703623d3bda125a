package partners

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"keyup/actors/radio"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/test/rig"
)

func (r *region) hop(key []byte) *keys.Hop {
	r.Helper()
	spk, err := keys.NewHopKey(rig.FloorKeyID, key, []byte(rig.FloorRAND))
	r.must(err)
	hop, err := spk.Hop(0, 0)
	r.must(err)
	return hop
}

// TS 33.180 §9.4.6
func TestFloorControlIsProtectedBetweenSystems(t *testing.T) {
	overEach(t, bothKinds[:2], func(r *region) {
		police, county, _ := r.withMocks()
		socket, address := county.socket()
		a := dial(r.radio(police, "alice"), county.ID("victor"))
		county.rings().answer(a, address.Port())
		hop := r.hop([]byte(rig.FloorKey))
		// Every datagram must open with the key, and show nothing without it.
		awaitFloor := func(wanted floor.Type) netip.AddrPort {
			for {
				sealed, relay := r.receive(socket)
				opened, err := hop.Open(sealed)
				r.must(err)
				if bytes.Contains(sealed, []byte("MCPT")) || bytes.Contains(sealed, []byte(a.User())) {
					r.Fatalf("it can be read: %q", sealed)
				}
				messages, err := floor.Parse(opened)
				if r.must(err); slices.ContainsFunc(messages, func(m floor.Message) bool { return m.Type == wanted }) {
					return relay
				}
			}
		}
		a.Talk(a.call, burst)
		relay := awaitFloor(floor.Taken)
		await[radio.Talked](r, a.Radio)

		request, err := floor.Message{Type: floor.Request, SSRC: 7}.Marshal()
		r.must(err)
		send := func(datagram []byte, err error) {
			r.must(err)
			_, err = socket.WriteToUDPAddrPort(datagram, relay)
			r.must(err)
		}
		send(request, nil)
		send(r.hop([]byte("another 16 bytes")).Seal(request))
		rig.Eventually(r, func() error { return police.Holds("keyup_floor_unauthentic_total", 2) })
		send(hop.Seal(request))
		awaitFloor(floor.Granted)
		r.must(police.Holds("keyup_floor_unauthentic_total", 2))
	})
}
