package speech

import (
	"bytes"
	"testing"
	"time"

	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

var source = Source{PayloadType: 96, SSRC: 7}

func newKey() *keys.PCK {
	keyring, _ := kms.Trial().Issue("sip:alice@example.org", time.Now())
	key, _, _ := keyring.SendPCK(time.Now(), "sip:bob@example.org", "") // A failure leaves a key that makes no context.
	return &key
}

type fataler interface{ Fatal(...any) }

func ends(t fataler, key *keys.PCK) (*Talker, *Listener) {
	talker, err := NewTalker(key, keys.CallerStream)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := NewListener(key, keys.CallerStream)
	if err != nil {
		t.Fatal(err)
	}
	return talker, listener
}

func burst(t fataler, talker *Talker, start time.Time, frames int) (packets [][]byte) {
	for i := range frames {
		packet, err := talker.Packet(start.Add(time.Duration(i)*FrameTime), source, i == frames-1)
		if err != nil {
			t.Fatal(err)
		}
		packets = append(packets, bytes.Clone(packet))
	}
	return packets
}

func TestLongestGap(t *testing.T) {
	talker, listener := ends(t, nil)
	var meter Meter
	at := func(ms int) time.Time { return time.Unix(1, 0).Add(time.Duration(ms) * time.Millisecond) }
	hear := func(ms int, last bool) {
		packet, _ := talker.Packet(at(ms), source, last)
		meter.Count(at(ms), listener.Check(packet))
	}
	expect := func(why string, now, want int) {
		t.Helper()
		if got := meter.LongestGap(at(now)); got != time.Duration(want)*time.Millisecond {
			t.Fatalf("%s: got %v, want %d ms", why, got, want)
		}
	}
	expect("before any speech", 100, 0)
	hear(100, false)
	hear(120, false)
	expect("unbroken speech", 125, 20)
	meter.GiveUp()
	expect("a silence that lasts", 1620, 1500)
	hear(1720, true)
	expect("a burst that went on", 9000, 1600)
	meter.ResetGap(at(9000))
	hear(9500, false)
	expect("a pause between bursts", 9500, 0)
	meter.Hold(true)
	meter.Hold(false)
	hear(12_000, false)
	expect("our hold", 12_010, 10)
}

func TestPacketsLookLikeAMRWB(t *testing.T) {
	talker, _ := ends(t, nil)
	start := time.Now()
	packets := append(burst(t, talker, start, 2), burst(t, talker, start.Add(time.Second), 1)...)
	var first rtp.Packet
	if err := first.Unmarshal(packets[0]); err != nil || first.SequenceNumber >= 1<<15 {
		t.Fatalf("the first packet is %v, %v", first, err)
	}
	for i, want := range []struct {
		marker  bool
		samples uint32
	}{{true, 0}, {false, 320}, {true, 16000}} {
		var p rtp.Packet
		if err := p.Unmarshal(packets[i]); err != nil {
			t.Fatal(err)
		}
		if p.Marker != want.marker || p.Timestamp-first.Timestamp != want.samples || p.SequenceNumber != first.SequenceNumber+uint16(i) {
			t.Errorf("packet %d is %v", i, p)
		}
		// RFC 4867 §4.3: no mode request, one good frame of type 2, and a zero to fill the last octet.
		if b := p.Payload; len(b) != 33 || b[0] != 0xF1 || b[1]>>6 != 0b01 || b[32]&1 != 0 {
			t.Errorf("payload %d is %x", i, b)
		}
	}
}

func TestEveryBitIsChecked(t *testing.T) {
	for name, c := range map[string]struct {
		key        *keys.PCK
		from, size int
	}{"protected": {newKey(), 0, 65}, "clear": {nil, headerSize, 45}} {
		talker, listener := ends(t, c.key)
		packet := burst(t, talker, time.Now(), 1)[0]
		for bit := 8 * c.from; bit < 8*c.size; bit++ {
			changed := bytes.Clone(packet)
			changed[bit/8] ^= 1 << (bit % 8)
			if listener.Check(changed).Quality == Good {
				t.Errorf("%s: a change to bit %d went unnoticed", name, bit)
			}
		}
		if len(packet) != c.size || listener.Check(packet).Quality != Good {
			t.Errorf("%s: the true packet, of %d octets, was refused", name, len(packet))
		}
	}
}

func TestAFrameIsRightOnlyUnderItsKeyAndInItsStream(t *testing.T) {
	ours := pattern{key: 1, stream: keys.CallerStream}
	payload := ours.payload(frame{index: 5})
	for p, want := range map[pattern]bool{ours: true, {key: 2, stream: ours.stream}: false, {key: 1, stream: keys.CalleeStream}: false} {
		if _, right := p.read(payload[:]); right != want {
			t.Errorf("%+v finds it right: %v", p, right)
		}
	}
}

func TestTheTallyMatchesWhatTheNetworkDid(t *testing.T) {
	key := newKey()
	rapid.Check(t, func(t *rapid.T) {
		talker, listener := ends(t, rapid.SampledFrom([]*keys.PCK{key, nil}).Draw(t, "key"))
		talker.header.SequenceNumber = rapid.SampledFrom([]uint16{0, 32760}).Draw(t, "sequence")
		packets := burst(t, talker, time.Now(), rapid.IntRange(1, 40).Draw(t, "frames"))
		want, arriving := Tally{Heard: 1}, [][]byte{packets[len(packets)-1], source.Pinhole()}
		for _, packet := range packets[:len(packets)-1] {
			switch rapid.SampledFrom([]string{"pass", "lose", "alter", "repeat"}).Draw(t, "fate") {
			case "lose":
				want.Lost++
				continue
			case "alter":
				want.Altered++
				packet[30] ^= 0x80
			case "repeat":
				want.Repeated++
				arriving = append(arriving, bytes.Clone(packet))
				fallthrough
			default:
				want.Heard++
			}
			arriving = append(arriving, packet)
		}
		var meter Meter
		for _, packet := range rapid.Permutation(arriving).Draw(t, "order") {
			meter.Count(time.Now(), listener.Check(packet))
		}
		if meter.GiveUp(); meter.Tally() != want {
			t.Fatalf("got %v, want %v", meter.Tally(), want)
		}
	})
}

func TestTheLostEndOfABurstCountsOneUntilMoreIsKnown(t *testing.T) {
	talker, listener := ends(t, newKey())
	var meter Meter
	meter.Count(time.Now(), listener.Check(burst(t, talker, time.Now(), 4)[0]))
	if meter.GiveUp(); meter.Tally() != (Tally{Heard: 1, Lost: 1}) {
		t.Errorf("after the silence: %v", meter.Tally())
	}
	meter.Count(time.Now(), listener.Check(burst(t, talker, time.Now(), 1)[0]))
	if meter.Tally() != (Tally{Heard: 2, Lost: 3}) {
		t.Errorf("after the next burst: %v", meter.Tally())
	}
}

func TestOnlyWhatAHoldKeptBackIsExcused(t *testing.T) {
	talker, listener := ends(t, nil)
	packets := burst(t, talker, time.Now(), 8)
	var meter Meter
	hear := func(i int) { meter.Count(time.Now(), listener.Check(packets[i])) }
	hear(0)
	meter.Hold(true)
	hear(1)
	meter.GiveUp()
	meter.Hold(false)
	hear(5)
	hear(7)
	if got, want := meter.Tally(), (Tally{Heard: 4, Lost: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSpeechOutlastsTheSequenceNumber(t *testing.T) {
	talker, listener := ends(t, newKey())
	talker.header.SequenceNumber = 65530
	for i, packet := range burst(t, talker, time.Now(), 100) {
		if listener.Check(packet).Quality != Good {
			t.Fatalf("frame %d was refused", i)
		}
	}
}

func FuzzCheck(f *testing.F) {
	key := newKey()
	other, _ := ends(f, newKey())
	f.Add(burst(f, other, time.Now(), 1)[0])
	f.Add(source.Pinhole())
	f.Fuzz(func(t *testing.T, packet []byte) {
		_, keyless := ends(t, nil)
		keyless.Check(bytes.Clone(packet))
		if _, protected := ends(t, key); protected.Check(bytes.Clone(packet)).Quality == Good {
			t.Fatal("a packet made without the key passed")
		}
	})
}

func BenchmarkFrame(b *testing.B) {
	talker, listener := ends(b, newKey())
	now := time.Now()
	b.ReportAllocs()
	for b.Loop() {
		if packet, err := talker.Packet(now, source, false); err != nil || listener.Check(packet).Quality != Good {
			b.Fatal("the frame did not get through", err)
		}
	}
}
