package keys

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

const floorRequest = "80cc000411111111" + "4d435054000205000d028400"

func newHop(t *testing.T, id KeyID, firstIndex, epoch uint32) *Hop {
	t.Helper()
	key, err := NewHopKey(id, octets(t, "000102030405060708090a0b0c0d0e0f"), octets(t, "101112131415161718191a1b1c1d1e1f"))
	if err != nil {
		t.Fatal(err)
	}
	hop, err := key.Hop(firstIndex, epoch)
	if err != nil {
		t.Fatal(err)
	}
	return hop
}

func seal(t *testing.T, hop *Hop) []byte {
	t.Helper()
	sealed, err := hop.Seal(octets(t, floorRequest))
	if err != nil {
		t.Fatal(err)
	}
	return sealed
}

func indexOf(sealed []byte) uint32 {
	return binary.BigEndian.Uint32(sealed[len(sealed)-8:]) &^ (1 << 31)
}

// The vector was computed apart from this code, by the formula of TS 33.180 §9.4.6. It is not 3GPP's.
func TestHopMatchesTheVector(t *testing.T) {
	want := "80cc000411111111" + "397e28438211f32722d85335fc9638dbba6f2347f03f0c7e2781991c" + "80000001" + "20000001"
	if got := hex.EncodeToString(seal(t, newHop(t, 0x20000001, 0, 0))); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestHopOpensOnlyWhatIsNewAndSealedWithItsKey(t *testing.T) {
	sender, receiver := newHop(t, 0x30000001, 500, 0), newHop(t, 0x30000001, 9, 0)
	first := seal(t, sender)
	if got, err := receiver.Open(first); err != nil || !bytes.Equal(got, octets(t, floorRequest)) {
		t.Fatalf("opened as %x: %v", got, err)
	}
	altered := seal(t, sender)
	altered[10] ^= 1
	for name, packet := range map[string][]byte{
		"replayed": first, "altered": altered, "in clear": octets(t, floorRequest), "empty": nil,
		"under another key": seal(t, newHop(t, 0x30000002, 600, 0)),
	} {
		if _, err := receiver.Open(packet); err == nil {
			t.Errorf("a packet that is %s was opened", name)
		}
	}
	if _, err := receiver.Open(seal(t, newHop(t, 0x30000001, 500, 1))); err != nil {
		t.Errorf("the first packet of an heir: %v", err)
	}
}

func TestNoEpochReachesTheIndexesOfTheNext(t *testing.T) {
	const lastEpoch = 2047
	hop := newHop(t, 0x30000001, firstIndexes-1, lastEpoch-1)
	hop.index = hop.limit - 1
	last, heirs := indexOf(seal(t, hop)), newHop(t, 0x30000001, firstIndexes-1, lastEpoch)
	if _, err := hop.Seal(octets(t, floorRequest)); err == nil {
		t.Error("it went on past its indexes")
	}
	if first := indexOf(seal(t, heirs)); first != last+1 {
		t.Errorf("the heir begins at %d, after %d", first, last)
	}
	heirs.index = heirs.limit - 1
	if highest := indexOf(seal(t, heirs)); highest != 1<<31-1 {
		t.Errorf("the highest index of all is %#x", highest)
	}
}

func TestSPKNeverPrintsItsKey(t *testing.T) {
	key, _ := NewHopKey(0x30000001, bytes.Repeat([]byte{0xab}, 16), make([]byte, 16))
	if shown := fmt.Sprintf("%v %+v %#v", key, struct{ k HopKey }{key}, key); strings.Contains(shown, "171 171") || strings.Contains(shown, "0xab,") {
		t.Error(shown)
	}
	if _, err := NewHopKey(1, make([]byte, 15), make([]byte, 16)); err == nil {
		t.Error("a short key was taken")
	}
}
