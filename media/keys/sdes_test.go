package keys

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func rtpPacket(ssrc uint32, sequence uint16) []byte {
	packet := binary.BigEndian.AppendUint16([]byte{0x80, 8}, sequence)
	return append(binary.BigEndian.AppendUint32(append(packet, 0, 0, 0, 0), ssrc), "sixteen octets.."...)
}

func sealedAt(k Keying, index uint64) []byte {
	context := sure(k.context())
	context.SetROC(1, uint32(index>>16))
	return sure(context.EncryptRTP(nil, rtpPacket(1, uint16(index)), nil))
}

// Whatever numbers come in, no keystream is used twice, and a plain receiver can follow.
func TestSenderNeverRepeatsKeystream(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		keying := NewKeying(AES128Tag80)
		sender, phone, seen := sure(keying.Sender()), sure(keying.context()), map[string]bool{}
		sequence := rapid.Uint16().Draw(t, "first")
		steps := rapid.OneOf(rapid.IntRange(-70, 70), rapid.IntRange(2900, 3100), rapid.IntRange(0, 65535))
		for _, step := range rapid.SliceOfN(steps, 50, 200).Draw(t, "steps") {
			sequence += uint16(step)
			sealed, err := sender.SealRTP(rtpPacket(1, sequence))
			if err != nil {
				if behind := -int16(step); behind < -ReplayWindow || behind > 2*ReplayWindow {
					t.Fatalf("a step of %d: %v", step, err)
				}
				continue
			}
			if _, err := phone.DecryptRTP(nil, sealed, nil); err != nil || seen[string(sealed[12:28])] {
				t.Fatalf("%x repeats, or cannot be opened: %v", sealed, err)
			}
			seen[string(sealed[12:28])] = true
		}
	})
}

func TestSenderKeepsLossAndOrder(t *testing.T) {
	sender := sure(NewKeying(AES128GCM).Sender())
	for _, sequence := range []uint16{100, 103, 101, 2000} {
		if got := binary.BigEndian.Uint16(sure(sender.SealRTP(rtpPacket(1, sequence)))[2:]); got != sequence {
			t.Errorf("%d went out as %d", sequence, got)
		}
	}
}

func TestReceiverFindsARolloverCountThatItWasNotTold(t *testing.T) {
	for rollovers, mayLose := range map[uint64]int{0: 0, 1: 0, 8: 0, 9: 1, 66: 8, maxMissedRollovers: 127} {
		keying := NewKeying(AES128Tag32)
		heir, lost := sure(keying.Receiver(nil)), 0
		for i := range uint64(200) {
			if _, err := heir.OpenRTP(sealedAt(keying, rollovers<<16+40000+i)); err != nil {
				lost++
			}
		}
		if lost != mayLose {
			t.Errorf("after %d rollovers it lost %d packets, not %d", rollovers, lost, mayLose)
		}
		if _, err := heir.OpenRTP(sealedAt(keying, rollovers<<16+39999)); err == nil {
			t.Errorf("after %d rollovers it took a packet from before its time", rollovers)
		}
	}
}

func TestReceiverChoosesTheKeyByMKI(t *testing.T) {
	for _, suite := range Suites() {
		all := Keying{Suite: suite}
		for mki := range byte(2) {
			all.Keys = append(all.Keys, MasterKey{KeyAndSalt: NewKeying(suite).Keys[0].KeyAndSalt, MKI: []byte{0, mki}})
		}
		receiver := sure(all.Receiver(nil))
		for i := range all.Keys {
			one := Keying{Suite: suite, Keys: all.Keys[i:][:1]}
			speech := sure(receiver.OpenRTP(sealedAt(one, uint64(i))))
			report := sure(receiver.OpenRTCP(sure(sure(one.Sender()).SealRTCP(senderReport(uint32(i))))))
			if !bytes.Equal(speech, rtpPacket(1, uint16(i))) || !bytes.Equal(report, senderReport(uint32(i))) {
				t.Errorf("%s, key %d: %x and %x", suite, i, speech, report)
			}
		}
	}
}

func TestSDESHasBoundedMemory(t *testing.T) {
	keying := NewKeying(AES128GCM)
	sender, receiver := sure(keying.Sender()), sure(keying.Receiver(nil))
	for ssrc := range uint32(2 * maxSources) {
		if _, err := sender.SealRTP(rtpPacket(ssrc, 1)); (err == nil) != (ssrc < maxSources) {
			t.Fatalf("SSRC %d: %v", ssrc, err)
		}
		if _, err := receiver.OpenRTP(rtpPacket(ssrc, 1)); err == nil {
			t.Fatal("a packet in clear was opened")
		}
	}
	if _, kept := receiver.context.ROC(0); kept || len(receiver.streams) > 0 {
		t.Error("forged SSRCs are remembered")
	}
	sure(receiver.OpenRTP(sealedAt(keying, 1)))
}

func TestKeyingNeverPrintsItsKey(t *testing.T) {
	keying := Keying{Suite: AES128GCM, Keys: []MasterKey{{KeyAndSalt: bytes.Repeat([]byte{0xab}, 28)}}}
	if shown := fmt.Sprintf("%v %+v %#v", keying, keying, keying); strings.Contains(shown, "171") || strings.Contains(shown, "0xab") {
		t.Error(shown)
	}
}

// FuzzOpen gives every kind of hop any datagram, as it is and under the hop's key.
func FuzzOpen(f *testing.F) {
	f.Add(rtpPacket(1, 1))
	f.Add(senderReport(1))
	f.Add(append(EmptyReport(1), senderReport(2)...))
	f.Add([]byte("\x90\x08\x00\x01\x00\x00\x00\x00\x00\x00\x00\x01\xbe\xde\x00\x01\x10\xaa\x00\x00speech"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		key := NewCSK()
		control := controlOn(NewNumbering(), key, 0, 0)
		try := func(seal, open func([]byte) ([]byte, error)) {
			if _, err := open(slices.Clone(datagram)); err == nil {
				t.Fatal("it was opened without the key")
			}
			if sealed, err := seal(slices.Clone(datagram)); err == nil {
				_, _ = open(sealed)
			}
		}
		try(sure(key.Hop(0, 0)).Seal, control.OpenFloor)
		try(sure(key.Hop(9, 0)).Seal, control.OpenReport)
		for _, suite := range []Suite{AES128GCM, AES128Tag80} {
			keying := NewKeying(suite)
			sender, receiver := sure(keying.Sender()), sure(keying.Receiver(nil))
			try(sender.SealRTP, receiver.OpenRTP)
			try(sender.SealRTCP, receiver.OpenRTCP)
		}
	})
}
