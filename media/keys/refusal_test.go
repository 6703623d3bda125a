package keys_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

func checkError(t *testing.T, name string, err, want error, detail string) {
	t.Helper()
	if !errors.Is(err, want) || err != nil && !strings.Contains(err.Error(), detail) {
		t.Errorf("%s: got %v; want %v, with %q", name, err, want, detail)
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	t.Parallel()
	caller, callee := issue(t, kms.Trial(), alice), issue(t, kms.Trial(), bob)
	_, message := send(t, caller, now, bob)
	_, forServer := send(t, caller, now, server)
	upload, err := caller.SendCSK(now, bob, keys.NewCSK())
	if err != nil {
		t.Fatal(err)
	}
	_, forged := send(t, issue(t, kms.New(kms.TrialURI, "example.org"), alice), now, bob)
	// Bob's KMS has a namesake, and Alice encrypts under that.
	namesake := kms.New("kms.example", "b.example")
	trial := kms.Trial().Certificate()
	_, misled := send(t, issue(t, kms.Trial(), alice, namesake.Certificate()), now, "sip:bob@b.example")
	other := issue(t, kms.New("kms.example", "b.example"), "sip:bob@b.example", trial)
	for name, c := range map[string]struct {
		ring    *keys.Keyring
		late    time.Duration
		message []byte
		from    keys.Identity
		want    error
		detail  string
	}{
		"just in time":       {callee, keys.TimeWindow, message, alice, nil, ""},
		"just not early":     {callee, -keys.TimeWindow, message, alice, nil, ""},
		"late":               {callee, keys.TimeWindow + time.Second, message, alice, keys.ErrStale, "2026-03-10T12:00:00Z, is more than 5m0s"},
		"early":              {callee, -keys.TimeWindow - time.Second, message, alice, keys.ErrStale, "from ours, 2026-03-10T11:54:59Z"},
		"another caller":     {callee, 0, message, server, keys.ErrSender, `names "sip:alice@example.org"`},
		"no caller":          {callee, 0, message, "", keys.ErrUnknownKMS, "not a sip: or tel: URI"},
		"another KMS signed": {callee, 0, forged, alice, keys.ErrSender, "signature does not verify"},
		"another callee":     {callee, 0, forServer, alice, keys.ErrRecipient, `names "sip:mcptt@example.org"`},
		"another KMS's key":  {other, 0, misled, alice, keys.ErrRecipient, "not encrypted to this key"},
		"a CSK":              {callee, 0, upload, alice, keys.ErrBadMessage, "purpose tag 2, not 1"},
		"cut short":          {callee, 0, message[:100], alice, keys.ErrBadMessage, "cut short"},
		"no keyring":         {nil, 0, message, alice, keys.ErrNoKeyring, ""},
	} {
		_, err := c.ring.OpenPCK(now.Add(c.late), c.message, c.from)
		checkError(t, name, err, c.want, c.detail)
	}
	_, err = callee.OpenCSK(now, message, alice)
	checkError(t, "a PCK", err, keys.ErrBadMessage, "purpose tag 1, not 2")
}

// No change gets as far as the recipient's key, and so as a pairing.
func TestEveryOctetIsSigned(t *testing.T) {
	t.Parallel()
	callee := issue(t, kms.Trial(), bob)
	_, message := send(t, issue(t, kms.Trial(), alice), now, bob)
	for i := range message {
		changed := bytes.Clone(message)
		changed[i] ^= 1
		if _, err := callee.OpenPCK(now, changed, alice); err == nil || errors.Is(err, keys.ErrRecipient) {
			t.Errorf("a change to octet %d: %v", i, err)
		}
	}
}

func TestEachKMSSpeaksForItsOwnDomains(t *testing.T) {
	t.Parallel()
	const erin, number = "sip:erin@Fire.Example:5060", "tel:+15555550101"
	police, fire := kms.New("kms.police", "example.org"), kms.New("kms.fire", "fire.example")
	caller := issue(t, police, alice, fire.Certificate())
	sent, message := send(t, caller, now, erin)
	opened, err := issue(t, fire, erin, police.Certificate()).OpenPCK(now, message, alice)
	if err != nil {
		t.Fatal(err)
	}
	checkSame(t, sent, opened)
	_, message = send(t, issue(t, police, number), now, alice)
	_, err = caller.OpenPCK(now, message, number)
	checkError(t, "our number", err, nil, "")

	// The fire KMS's operator rewrites its domains, and issues keys for Bob.
	greedy, err := kms.Parse(bytes.Replace(fire.Marshal(), []byte("fire.example"), []byte("example.org"), 1))
	if err != nil {
		t.Fatal(err)
	}
	for _, from := range []keys.Identity{bob, number} {
		_, message = send(t, issue(t, greedy, from), now, alice)
		_, err = caller.OpenPCK(now, message, from)
		checkError(t, "a partner signs as "+string(from), err, keys.ErrSender, `names the KMS "kms.fire"`)
	}
	_, _, err = caller.SendPCK(now, bob, "kms.fire")
	checkError(t, "a server names a partner's KMS", err, keys.ErrUnknownKMS, "is kms.police, not")
	_, _, err = caller.SendPCK(now, erin, "kms.fire")
	checkError(t, "a server names the right KMS", err, nil, "")
	_, _, err = caller.SendPCK(now, "sip:x@sub.example.org", "")
	checkError(t, "a stranger", err, keys.ErrUnknownKMS, "serves sub.example.org")
	if _, err := police.Issue(alice, now, greedy.Certificate()); err == nil || !strings.Contains(err.Error(), "both claim the domain example.org") {
		t.Errorf("two KMSs for one domain: %v", err)
	}
}

func TestKeysChangeWithThePeriod(t *testing.T) {
	t.Parallel()
	caller, callee := issue(t, kms.Trial(), alice), issue(t, kms.Trial(), bob)
	change := caller.Begins().Add(kms.KeyPeriod)
	for _, offset := range []time.Duration{-time.Nanosecond, 0} {
		sent, message := send(t, caller, change.Add(offset), bob)
		for _, clock := range []time.Duration{-time.Minute, time.Minute} {
			opened, err := callee.OpenPCK(change.Add(clock), message, alice)
			if err != nil {
				t.Fatalf("sent at %v, opened at %v: %v", offset, clock, err)
			}
			checkSame(t, sent, opened)
		}
	}
	for _, outside := range []time.Time{caller.Begins().Add(-time.Nanosecond), caller.Expires()} {
		_, _, err := caller.SendPCK(outside, bob, "")
		checkError(t, "sending", err, keys.ErrExpired, string(alice))
	}
	renewed, err := kms.Trial().Issue(alice, callee.Expires())
	if err != nil {
		t.Fatal(err)
	}
	_, message := send(t, renewed, callee.Expires(), bob)
	_, err = callee.OpenPCK(callee.Expires(), message, alice)
	checkError(t, "opening", err, keys.ErrExpired, string(bob))
}

func TestKeyMgmtAttribute(t *testing.T) {
	if got := keys.FormatKeyMgmt([]byte("four")); got != "mikey Zm91cg==" {
		t.Errorf("wrote %q", got)
	}
	for _, value := range []string{"mikey Zm91cg==", " MIKEY\tZm91cg ", "mikey Zm91\r\n cg=="} {
		if got, err := keys.ParseKeyMgmt(value); err != nil || string(got) != "four" {
			t.Errorf("%q: %q, %v", value, got, err)
		}
	}
	for value, detail := range map[string]string{
		"mikey": "a protocol and its data", "other Zm91": `"other", not mikey`, "mikey Zm*1": "illegal base64",
		"mikey " + strings.Repeat("A", 20000): "longer than 16384",
	} {
		_, err := keys.ParseKeyMgmt(value)
		checkError(t, detail, err, keys.ErrBadMessage, detail)
	}
}
