package keys

import (
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"

	"keyup/media/keys/mikey"
	"keyup/test/tools"
)

// TestOpensOtherImplementations opens messages that Streamwide and Alea published
// as test vectors, with the keys that their KMSs issued. All hide their identities.
func TestOpensOtherImplementations(t *testing.T) {
	t.Parallel()
	read := func(name string) []byte {
		data, err := os.ReadFile(tools.Shared(t, "mikey/"+name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	for line := range strings.SplitSeq(strings.TrimSpace(string(read("cases.txt"))), "\n") {
		var name, keyring, id, key, random string
		var sender Identity
		if _, err := fmt.Sscan(line, &name, &keyring, &sender, &id, &key, &random); err != nil {
			t.Fatal(err)
		}
		ring, err := ParseKeyring(read(keyring))
		if err != nil {
			t.Fatalf("%s: %v", keyring, err)
		}
		message, err := ParseKeyMgmt(string(read(name)))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		m, err := mikey.Parse(message)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		gotID, got, err := ring.open(m.Time, message, sender, KeyID(m.KeyID).Purpose())
		if err != nil || gotID.String() != id || hex.EncodeToString(got.key[:]) != key || hex.EncodeToString(got.rand) != random {
			t.Errorf("%s: key %v is %x with RAND %x, %v", name, gotID, got.key, got.rand, err)
		}
	}
}
