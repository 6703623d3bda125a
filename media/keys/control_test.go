package keys

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
)

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func controlOn(n *Numbering, key HopKey, named, peer uint32) *Control {
	return sure(n.Control(key, n.Claim(key, named), peer, 0))
}

func floorFrom(c *Control) []byte { return sure(c.SealFloor([]byte("\x80\xcc\x00\x02....MCPT"))) }

func senderReport(ssrc uint32) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0x80, 200, 0, 6}, ssrc), make([]byte, 20)...)
}

func TestControlTakesOnlyItsPeersNewPackets(t *testing.T) {
	key, node := NewCSK(), NewNumbering()
	client := func(ssrc uint32) *Control { return controlOn(NewNumbering(), key, ssrc, 0) }
	naive := client(50)
	earlier := floorFrom(naive)
	sure(controlOn(node, key, 0, 0).OpenFloor(earlier))
	twin := sure(NewHopKey(key.ID, make([]byte, 16), make([]byte, 16)))
	for name, c := range map[string]struct {
		peer   uint32
		packet []byte
		taken  bool
	}{
		"the peer's":                      {2, floorFrom(client(2)), true},
		"another call's":                  {3, floorFrom(client(4)), false},
		"any, of a peer that names none":  {0, floorFrom(client(5)), true},
		"an earlier call's":               {0, earlier, false},
		"a later one with that SSRC":      {0, floorFrom(naive), true},
		"ours of another call, sent back": {0, floorFrom(controlOn(node, key, 6, 0)), false},
		"one in clear":                    {0, senderReport(7), false},
		"one of another key with that ID": {0, floorFrom(controlOn(NewNumbering(), twin, 8, 0)), false},
	} {
		if _, err := controlOn(node, key, 0, c.peer).OpenFloor(c.packet); (err == nil) != c.taken {
			t.Errorf("%s: %v", name, err)
		}
	}
	own := controlOn(node, key, 0, 0)
	if _, err := own.OpenFloor(floorFrom(own)); err == nil {
		t.Error("it took its own packet")
	}
	if _, err := own.OpenReport(floorFrom(client(9))); err == nil {
		t.Error("it took a floor message for RTCP")
	}
}

func TestHeirRefusesAllBeforeItsFirstPacket(t *testing.T) {
	key := NewCSK()
	client, heir := controlOn(NewNumbering(), key, 2, 0), sure(NewNumbering().Control(key, Numbers{1, 5000}, 2, 1))
	before, first, late, latest := floorFrom(client), floorFrom(client), floorFrom(client), floorFrom(client)
	for _, packet := range [][]byte{first, latest, late} {
		sure(heir.OpenFloor(packet))
	}
	if _, err := heir.OpenFloor(before); err == nil {
		t.Error("a packet from before the take-over was taken")
	}
}

func TestRekeySendsWithTheNewKeyAndOpensBoth(t *testing.T) {
	keys := []HopKey{NewCSK(), NewCSK(), NewCSK()}
	server := controlOn(NewNumbering(), keys[0], 1, 0)
	index := indexOf(floorFrom(server))
	opens := func(key HopKey, ssrc uint32) bool {
		_, err := server.OpenFloor(floorFrom(controlOn(NewNumbering(), key, ssrc, 0)))
		return err == nil
	}
	for i, key := range []HopKey{keys[1], keys[1], keys[0], keys[1], keys[2]} {
		if err := server.Rekey(key); err != nil {
			t.Fatal(err)
		}
		sent := floorFrom(server)
		sure(sure(key.Hop(0, 0)).Open(sent))
		if index++; indexOf(sent) != index {
			t.Fatalf("after change %d the index is %d, not %d", i, indexOf(sent), index)
		}
	}
	if opens(keys[0], 2) || !opens(keys[1], 3) || !opens(keys[2], 4) {
		t.Error("it should open just the last two keys")
	}
}

// A packet sealed twice with one nonce would give the key's hash away.
func TestNoTwoPacketsShareANonce(t *testing.T) {
	for name, named := range map[string]func(call uint32) uint32{
		"a peer that names none":            func(uint32) uint32 { return 0 },
		"a peer that always names the same": func(uint32) uint32 { return 1 },
		"a peer that counts, and restarts":  func(call uint32) uint32 { return 1 + call%100 },
	} {
		key, n := NewCSK(), NewNumbering()
		n.lastSSRC = 1<<32 - 5 // Its own count then runs into what the peer names.
		highest := map[uint32]uint32{}
		for call := range uint32(300) {
			numbers := n.Claim(key, named(call))
			for epoch, node := range []*Numbering{n, NewNumbering(), NewNumbering()} {
				c := sure(node.Control(key, numbers, 0, uint32(epoch)))
				// The other party puts an SSRC of this key in its RTCP, and has it forwarded.
				for _, sent := range [][]byte{floorFrom(c), sure(c.SealReport(senderReport(1)))} {
					ssrc := SenderOf(sent)
					if ssrc == 0 || ssrc != numbers.SSRC || indexOf(sent) <= highest[ssrc] {
						t.Fatalf("%s: call %d sends with SSRC %d at %d, after %d", name, call, ssrc, indexOf(sent), highest[ssrc])
					}
					highest[ssrc] = indexOf(sent)
				}
				highest[numbers.SSRC] = c.current.limit // As if it had used all that it may.
			}
		}
	}
}

func TestSuccessiveHopsBeginFarApartWhateverTheirSSRC(t *testing.T) {
	key, n := NewCSK(), NewNumbering()
	var firsts []uint32
	for range 1000 {
		firsts = append(firsts, n.Claim(key, 0).FirstIndex)
	}
	slices.Sort(firsts)
	for i := range len(firsts) - 1 {
		if gap := firsts[i+1] - firsts[i]; gap < 200_000 {
			t.Fatalf("two hops begin %d apart", gap)
		}
	}
}

func TestNumberingTakesTheNamedSSRCInBoundedMemory(t *testing.T) {
	key, n := NewCSK(), NewNumbering()
	for range 200 { // Clients do not use up each other's.
		if numbers := n.Claim(NewCSK(), 1); numbers.SSRC != 1 {
			t.Fatalf("%d for 1", numbers.SSRC)
		}
	}
	sure(controlOn(n, key, 0, 0).OpenFloor(floorFrom(controlOn(NewNumbering(), key, 7, 0))))
	if n.Claim(key, 7).SSRC == 7 {
		t.Error("it would send with an SSRC of the peer's")
	}
	for ssrc := range uint32(2*maxRemembered + 1) {
		n.adopt(source{ssrc: ssrc}, 0)
	}
	if remembered := len(n.newer) + len(n.older); remembered > 2*maxRemembered {
		t.Errorf("%d are remembered", remembered)
	}
}

func TestReportsPassUnchangedAndLeaveIndexesForTheFloor(t *testing.T) {
	key := NewCSK()
	sender, receiver := controlOn(NewNumbering(), key, 1, 0), controlOn(NewNumbering(), key, 2, 0)
	for _, report := range [][]byte{senderReport(9), EmptyReport(9)} {
		if got := sure(receiver.OpenReport(sure(sender.SealReport(report)))); !bytes.Equal(got, report) {
			t.Errorf("%x came out as %x", report, got)
		}
	}
	sender.current.index = sender.current.limit - reportsLeave
	if _, err := sender.SealReport(senderReport(9)); err == nil {
		t.Error("RTCP went past its share")
	}
	floorFrom(sender)
}

func TestAPeerHasOnlySoManySSRCs(t *testing.T) {
	key := NewCSK()
	peer, server := sure(key.Hop(0, 0)), controlOn(NewNumbering(), key, 1<<20, 0)
	for ssrc := range uint32(maxSources + 1) {
		if _, err := server.OpenReport(sure(peer.Seal(senderReport(ssrc)))); (err == nil) != (ssrc < maxSources) {
			t.Fatalf("SSRC %d: %v", ssrc, err)
		}
	}
	sure(server.OpenFloor(sure(peer.Seal(EmptyReport(1000)))))
}
