package kms

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"keyup/media/keys"
)

var now = time.Date(2026, 3, 10, 12, 0, 0, 0, time.UTC)

// A change to how keys come from a seed would orphan every keyring that is out.
func TestSeedGivesTheSameKeysInEveryVersion(t *testing.T) {
	if got := Trial().Certificate().Fingerprint(); got != "b7daa6086ea16f646d77e6feb9b4d4fa" {
		t.Errorf("the trial KMS has the fingerprint %s", got)
	}
}

func TestFileHoldsTheWholeKMS(t *testing.T) {
	made := New("kms.example.org", "Example.ORG", "[2001:db8::1]")
	read, err := Parse(made.Marshal())
	if err != nil {
		t.Fatal(err)
	}
	var files [2][]byte
	for i, k := range []*KMS{made, read} {
		ring, err := k.Issue("sip:alice@[2001:db8::1]:5060", now)
		if err != nil {
			t.Fatal(err)
		}
		files[i] = ring.Marshal()
	}
	if !bytes.Equal(files[0], files[1]) {
		t.Error("the two issue different keys")
	}
	if New("kms.example.org", "Example.ORG", "[2001:db8::1]").Certificate().Fingerprint() == made.Certificate().Fingerprint() {
		t.Error("two new KMSs have the same keys")
	}
}

func TestIssueCoversTheSpanAndTheTimeWindow(t *testing.T) {
	periods := Trial().Certificate().Periods
	start := periods.Start(periods.At(now))
	for from, begins := range map[time.Time]time.Time{
		start.Add(keys.TimeWindow):               start,
		start.Add(keys.TimeWindow - time.Second): start.Add(-KeyPeriod),
	} {
		ring, err := Trial().Issue("sip:alice@example.org", from)
		if err != nil {
			t.Fatal(err)
		}
		if !ring.Begins().Equal(begins) || !ring.Expires().Equal(start.Add(2*KeyPeriod)) {
			t.Errorf("issued at %v, it is valid %s", from, Span(ring))
		}
	}
}

func TestIssueRefuses(t *testing.T) {
	ours := New("kms.example.org", "example.org")
	for want, c := range map[string]struct {
		kms   *KMS
		owner keys.Identity
		span  time.Duration
	}{
		"it serves example.org":      {ours, "sip:alice@other.example", 0},
		"not a sip: or tel: URI":     {ours, "sip:alice\nkms x@example.org", 0},
		"64 key periods, not 65":     {ours, "sip:alice@example.org", 64 * KeyPeriod},
		"64 key periods, not 0":      {ours, "sip:alice@example.org", -KeyPeriod},
		"no white space":             {New("our kms", "example.org"), "sip:alice@example.org", 0},
		"from 1 to 64 domains":       {New("kms.example.org"), "tel:+15555550101", 0},
		`"*.example.org" is not a d`: {New("kms.example.org", "*.example.org"), "sip:alice@a.example.org", 0},
	} {
		if _, err := c.kms.IssueUntil(c.owner, now, now.Add(c.span)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Trial().Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		k, err := Parse(data)
		if err != nil {
			return
		}
		if report, err := Describe(k.Marshal(), now); err != nil || !strings.Contains(report, k.Certificate().Fingerprint()) {
			t.Fatalf("%v is read back as %q, %v", k, report, err)
		}
	})
}
