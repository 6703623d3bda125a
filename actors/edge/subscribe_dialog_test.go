package edge

import (
	"strings"
	"testing"
)

// firstFormat is as it stands in stores, and must stay readable.
const firstFormat = `{"format":1,"call_id":"c","local_tag":"l","remote_tag":"r","local_uri":"sip:mcptt@example.org",` +
	`"remote_uri":"sip:alice@example.org","remote_target":"sip:alice@k3x9.invalid","route_set":["sip:proxy.invalid;lr"],"event_id":"7","client_id":"urn:uuid:1"}`

func TestStoredDialog(t *testing.T) {
	stored, err := decodeStoredDialog([]byte(firstFormat))
	if err != nil {
		t.Fatal(err)
	}
	if encoded, err := stored.encode(); err != nil || string(encoded) != firstFormat {
		t.Errorf("encoded as %s, %v", encoded, err)
	}
	if _, err := decodeStoredDialog([]byte(strings.Replace(firstFormat, ":1,", ":2,", 1))); err == nil {
		t.Error("a later format was read as this one")
	}
}

func FuzzStoredDialog(f *testing.F) {
	f.Add([]byte(firstFormat))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if stored, err := decodeStoredDialog(encoded); err == nil && !strings.HasPrefix(stored.newNotify(1).String(), "NOTIFY ") {
			t.Error("it makes no NOTIFY")
		}
	})
}
