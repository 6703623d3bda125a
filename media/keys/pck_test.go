package keys

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/pion/srtp/v3"
)

const (
	clearPacket     = "80e0000100000140a0a0a0a0" + "f3c0"
	protectedPacket = "80e0000100000140a0a0a0a0" + "59ccd4826cc713e769840433e75bda996ab5" + "10000001"
)

func octets(t *testing.T, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// samplePCK is the key of the vectors. They were computed apart from this code,
// from the formula of RFC 3830 §4.1.2; 3GPP publishes none.
func samplePCK(t *testing.T) PCK {
	return newPCK(0x10000001, material{
		key:  [keySize]byte(octets(t, "000102030405060708090a0b0c0d0e0f")),
		rand: octets(t, "101112131415161718191a1b1c1d1e1f"),
	})
}

func mustMake(t *testing.T, create func(Stream) (*srtp.Context, error), stream Stream) *srtp.Context {
	t.Helper()
	context, err := create(stream)
	if err != nil {
		t.Fatal(err)
	}
	return context
}

func TestMasterKeyAndSalt(t *testing.T) {
	for _, v := range []struct {
		id        KeyID
		session   uint8
		key, salt string
	}{
		{0x10000001, 0, "1304a8afefd01e46077cb28fc5a4990b", "31890b87e3fc8b3529782403"},
		{0x10000001, 1, "b28a66353a8d9ecbf106d753438f5454", "1c95f2d87731d7efa53108d9"},
		{0x20000001, 6, "cc8b19f831d29ca809e4571918e91efa", "043ac01787e3e6661a0a63b4"},
	} {
		key, salt := samplePCK(t).material().master(v.id, v.session)
		if hex.EncodeToString(key) != v.key || hex.EncodeToString(salt) != v.salt {
			t.Errorf("key %v, CS-ID %d: got %x and %x", v.id, v.session, key, salt)
		}
	}
}

func TestSenderWritesTheVector(t *testing.T) {
	packet := octets(t, clearPacket)
	got, err := mustMake(t, samplePCK(t).Sender, CallerStream).EncryptRTP(nil, packet, nil)
	if err != nil || hex.EncodeToString(got) != protectedPacket || len(got) != len(packet)+Overhead {
		t.Errorf("got %x, %v", got, err)
	}
}

func TestReceiverAcceptsOnlyTheTruePacketOnce(t *testing.T) {
	pck, packet := samplePCK(t), octets(t, protectedPacket)
	receiver := mustMake(t, pck.Receiver, CallerStream)
	for i := range packet {
		altered := bytes.Clone(packet)
		altered[i] ^= 1
		if _, err := receiver.DecryptRTP(nil, altered, nil); err == nil {
			t.Errorf("accepted a change to octet %d", i)
		}
	}
	if got, err := receiver.DecryptRTP(nil, packet, nil); err != nil || hex.EncodeToString(got) != clearPacket {
		t.Errorf("got %x, %v", got, err)
	}
	if _, err := receiver.DecryptRTP(nil, packet, nil); err == nil {
		t.Error("accepted a replay")
	}
	if _, err := mustMake(t, pck.Receiver, CalleeStream).DecryptRTP(nil, packet, nil); err == nil {
		t.Error("accepted the caller's packet as the callee's")
	}
}

func TestContextsNeedAKeyAndAStream(t *testing.T) {
	if _, err := (PCK{}).Sender(CallerStream); err == nil {
		t.Error("the zero PCK made a context")
	}
	if _, err := samplePCK(t).Receiver(2); err == nil {
		t.Error("stream 2 has a context")
	}
}

// Two keys that differ only in their secret part must print alike, even from an
// unexported field, where fmt cannot call String.
func TestNothingSecretIsPrinted(t *testing.T) {
	printed := func(pck PCK) string {
		var out strings.Builder
		holder := struct{ pck PCK }{pck}
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
			fmt.Fprintf(&out, strings.Repeat(verb+" ", 2), pck, holder)
		}
		noTime := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return a
		}}
		slog.New(slog.NewJSONHandler(&out, noTime)).Info("call", "pck", pck)
		return out.String()
	}
	var outputs [2]string
	for i := range outputs {
		outputs[i] = printed(newPCK(0x10000001, material{key: [keySize]byte{byte(i)}}))
	}
	if outputs[0] != outputs[1] || !strings.Contains(outputs[0], `"pck":"PCK 10000001"`) {
		t.Errorf("printed:\n%s\n%s", outputs[0], outputs[1])
	}
}
