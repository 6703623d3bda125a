package keys_test

import (
	"bytes"
	"encoding/base64"
	"testing"
	"time"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

const (
	alice  keys.Identity = "sip:alice@example.org"
	bob    keys.Identity = "sip:bob@example.org"
	server keys.Identity = "sip:mcptt@example.org"
)

var now = time.Date(2026, 3, 10, 12, 0, 0, 0, time.UTC)

func issue(t testing.TB, from *kms.KMS, owner keys.Identity, others ...keys.Certificate) *keys.Keyring {
	t.Helper()
	ring, err := from.Issue(owner, now, others...)
	if err != nil {
		t.Fatal(err)
	}
	return ring
}

func send(t testing.TB, from *keys.Keyring, at time.Time, to keys.Identity) (keys.PCK, []byte) {
	t.Helper()
	pck, message, err := from.SendPCK(at, to, "")
	if err != nil {
		t.Fatal(err)
	}
	return pck, message
}

// checkSame has one key decrypt what the other encrypts.
func checkSame(t *testing.T, sent, opened keys.PCK) {
	t.Helper()
	sender, err := sent.Sender(keys.CallerStream)
	if err != nil {
		t.Fatal(err)
	}
	receiver, err := opened.Receiver(keys.CallerStream)
	if err != nil {
		t.Fatal(err)
	}
	packet := []byte("\x80\x60\x00\x01\x00\x00\x01\x40\xa0\xa0\xa0\xa0speech")
	protected, err := sender.EncryptRTP(nil, packet, nil)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := receiver.DecryptRTP(nil, protected, nil); err != nil || !bytes.Equal(got, packet) {
		t.Errorf("decrypted %q, %v", got, err)
	}
}

// TS 33.180 annex F.2.1.2.
func TestUIDVector(t *testing.T) {
	c := keys.Certificate{URI: "kms.example.org", Periods: keys.Periods{Length: 2592000}}
	period := c.Periods.At(time.Unix(3599719634-2208988800, 0))
	uid := base64.StdEncoding.EncodeToString(c.UID("sip:user@example.org", period))
	if period != 1388 || uid != "OoH7FMOx0P5DycV3EE1VptgXiL/S8JdDxFV3RqWgNTs=" {
		t.Errorf("period %d, UID %s", period, uid)
	}
}

func TestCalleeOpensThePCK(t *testing.T) {
	t.Parallel()
	sent, message := send(t, issue(t, kms.Trial(), alice), now, bob)
	message, err := keys.ParseKeyMgmt(keys.FormatKeyMgmt(message))
	if err != nil {
		t.Fatal(err)
	}
	callee, err := keys.ParseKeyring(issue(t, kms.Trial(), bob).Marshal())
	if err != nil {
		t.Fatal(err)
	}
	opened, err := callee.OpenPCK(now, message, alice)
	if err != nil {
		t.Fatal(err)
	}
	checkSame(t, sent, opened)
	if got, err := keys.ReadEnvelope(message); err != nil || got != (keys.Envelope{ID: sent.ID, From: alice, To: bob}) {
		t.Errorf("envelope %v, %v", got, err)
	}
}

func TestServerOpensTheCSK(t *testing.T) {
	t.Parallel()
	sent := keys.NewCSK()
	message, err := issue(t, kms.Trial(), alice).SendCSK(now, server, sent)
	if err != nil {
		t.Fatal(err)
	}
	opened, err := issue(t, kms.Trial(), server).OpenCSK(now, message, alice)
	if err != nil {
		t.Fatal(err)
	}
	key, random := sent.Reveal()
	gotKey, gotRandom := opened.Reveal()
	if opened.ID != sent.ID || !bytes.Equal(gotKey, key) || !bytes.Equal(gotRandom, random) {
		t.Errorf("sent %v, and opened a different %v", sent, opened)
	}
}
