package keys

import (
	"bytes"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
)

const (
	alice Identity = "sip:alice@example.org"
	bob   Identity = "sip:bob@example.org"
	carol Identity = "sip:carol@example.org"

	// sampleKeyMgmt is alice's offer to bob under samplePassphrase, and sampleKey
	// its key. Both were computed apart from this code, and fix the format.
	samplePassphrase = "café au lait"
	sampleKeyMgmt    = "keyup-psk ARAAAAEQERITFBUWFxgZGhscHR4f1LaOstibRtwDZF/q+aM5Ug=="
	sampleKey        = "88d6c0e6833499bc926a158f42af0d4d"
)

func mustSecret(t testing.TB, passphrase string) Secret {
	t.Helper()
	secret, err := NewSecret(passphrase)
	if err != nil {
		t.Fatal(err)
	}
	return secret
}

func TestPassphraseAsPeopleSaveIt(t *testing.T) {
	for _, passphrase := range []string{samplePassphrase, "\uFEFF cafe\u0301 au lait\r\n"} {
		pck, err := mustSecret(t, passphrase).OpenPCK(sampleKeyMgmt, alice, bob)
		if err != nil || pck.ID != 0x10000001 || !bytes.Equal(pck.material().key[:], octets(t, sampleKey)) {
			t.Errorf("%q: got %v, %v", passphrase, pck, err)
		}
	}
}

func TestPassphraseLimits(t *testing.T) {
	for passphrase, cause := range map[string]string{
		"":                                   "shorter than 8",
		"  hunter2  ":                        "shorter than 8",
		strings.Repeat("x", MaxPassphrase+1): "longer than 1024",
	} {
		if _, err := NewSecret(passphrase); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error %v does not say %q", err, cause)
		}
	}
}

func TestCalleeGetsTheCallersKey(t *testing.T) {
	secret := RandomSecret()
	made, keyMgmt := secret.NewPCK(alice, bob)
	if made.ID.Purpose() != PurposePCK {
		t.Errorf("%v has purpose %d", made, made.ID.Purpose())
	}
	for _, sent := range []string{keyMgmt, " " + strings.Replace(keyMgmt, Protocol, "KEYUP-PSK\t", 1) + "\r\n", strings.TrimRight(keyMgmt, "=")} {
		opened, err := secret.OpenPCK(sent, alice, bob)
		if err != nil || opened.ID != made.ID || opened.material().key != made.material().key {
			t.Errorf("%q: got %v, %v; want %v", sent, opened, err, made)
		}
	}
	if data, _ := decodeKeyMgmt(keyMgmt); bytes.Contains(data, made.material().key[:]) {
		t.Error("the attribute holds the key")
	}
	if next, _ := secret.NewPCK(alice, bob); next.material().key == made.material().key {
		t.Error("two calls have one key")
	}
}

func TestOpenRefuses(t *testing.T) {
	secret := RandomSecret()
	_, good := secret.NewPCK(alice, bob)
	for name, c := range map[string]struct {
		secret         Secret
		keyMgmt        string
		caller, callee Identity
		want           error
	}{
		"no secret":        {Secret{}, good, alice, bob, ErrNoSecret},
		"another secret":   {RandomSecret(), good, alice, bob, ErrNotOurs},
		"another caller":   {secret, good, carol, bob, ErrNotOurs},
		"another callee":   {secret, good, alice, carol, ErrNotOurs},
		"swapped parties":  {secret, good, bob, alice, ErrNotOurs},
		"shifted boundary": {secret, good, alice + bob[:1], bob[1:], ErrNotOurs},
		"MIKEY":            {secret, "mikey AQID", alice, bob, ErrProtocol},
		"empty":            {secret, "", alice, bob, ErrMalformed},
		"no data":          {secret, Protocol + " =", alice, bob, ErrMalformed},
		"not base64":       {secret, Protocol + " !!!!", alice, bob, ErrMalformed},
		"cut short":        {secret, good[:len(good)-8], alice, bob, ErrMalformed},
		"too long":         {secret, good + strings.Repeat(" ", MaxKeyMgmt), alice, bob, ErrMalformed},
	} {
		if _, err := c.secret.OpenPCK(c.keyMgmt, c.caller, c.callee); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	data, _ := decodeKeyMgmt(good)
	for i := range headerSize + proofSize {
		altered := bytes.Clone(data)
		altered[i] ^= 1
		if _, err := secret.OpenPCK(Protocol+" "+base64.StdEncoding.EncodeToString(altered), alice, bob); err == nil {
			t.Errorf("accepted a change to octet %d", i)
		}
	}
}

func TestZeroSecretMakesNoKey(t *testing.T) {
	pck, keyMgmt := Secret{}.NewPCK(alice, bob)
	if _, err := pck.Sender(CallerStream); err == nil || keyMgmt != "" {
		t.Errorf("got %v and %q", pck, keyMgmt)
	}
}

// FuzzOpenPCK checks that nothing opens but the one key that was made.
func FuzzOpenPCK(f *testing.F) {
	secret := mustSecret(f, samplePassphrase)
	f.Add(sampleKeyMgmt, string(alice), string(bob))
	f.Add("mikey AQID", "", "")
	f.Fuzz(func(t *testing.T, keyMgmt, caller, callee string) {
		pck, err := secret.OpenPCK(keyMgmt, Identity(caller), Identity(callee))
		if err == nil && (Identity(caller) != alice || Identity(callee) != bob || !bytes.Equal(pck.material().key[:], octets(t, sampleKey))) {
			t.Errorf("opened %v from %q to %q", pck, caller, callee)
		}
	})
}

func BenchmarkNewSecret(b *testing.B) {
	for b.Loop() {
		mustSecret(b, samplePassphrase)
	}
}

func BenchmarkNewPCK(b *testing.B) {
	secret := RandomSecret()
	for b.Loop() {
		secret.NewPCK(alice, bob)
	}
}
