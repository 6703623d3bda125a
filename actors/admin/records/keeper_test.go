package records

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"keyup/actors/admin/events"
	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/cluster/journal"
	"keyup/config"
	"keyup/config/identity"
)

func newKeeper(t testing.TB, dir string) *Keeper {
	log := slog.New(slog.DiscardHandler)
	j, err := journal.Open(journal.Config{Dir: dir, Node: "k7f2mq4d", MaxAge: time.Hour, MaxBytes: 4 << 30, Log: log})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = j.Close() })
	return NewKeeper(Config{
		Node: "k7f2mq4d", Journal: j, Log: log, Publish: func(events.Event) {}, Count: func(message.Cause, bool) {},
		PartnerOf: func(identity.ID) *config.Partner { return nil },
	})
}

// typical returns the trail of a call of 20 steps.
func typical(n int) *message.Trail {
	now := time.Now()
	t := (&message.PrivateCallRequest{
		Call: message.CallID(fmt.Sprintf("k7f2mq4d/%016d", n)), Callee: "sip:bob@example.org", Mode: message.Mode_MANUAL,
		Caller: &message.Party{User: &message.Named{Id: "sip:alice@example.org", Name: "Alice"}},
	}).Trail(now)
	for range 19 {
		t.Add(now.Add(5*time.Second), message.Sent, "sip:bob@example.org", "Floor Granted", "")
	}
	t.Rang, t.Answered, t.Ended, t.Cause, t.ReleasedBy = t.Started, t.Started, t.Started, message.Cause_HUNG_UP, "sip:bob@example.org"
	return t
}

func TestACallThatEndedJustBeforeACrashIsRecordedOnce(t *testing.T) {
	dir := t.TempDir()
	before := newKeeper(t, dir)
	before.changed(call.Finished, nil, typical(1))
	if err := before.Journal.Close(); err != nil {
		t.Fatal(err)
	}
	after := newKeeper(t, dir)
	for n := range 2 {
		after.changed(call.TakenOver, nil, typical(n))
		after.changed(call.Finished, nil, typical(n))
	}
	if entries, err := after.Journal.Piece(journal.Key{}, 1<<20); len(entries) != 2 {
		t.Errorf("two calls have %d records: %v", len(entries), err)
	}
}

// BenchmarkRecord is a call's ladder and its record, up to the journal's queue.
func BenchmarkRecord(b *testing.B) {
	k, size := newKeeper(b, b.TempDir()), 0
	b.ReportAllocs()
	for b.Loop() {
		size = len(k.pack(typical(1)))
	}
	b.ReportMetric(float64(size), "octets/record")
}

// BenchmarkSearch looks through 100,000 records for a user who has none.
func BenchmarkSearch(b *testing.B) {
	k := newKeeper(b, b.TempDir())
	for n := range 100_000 {
		if data := k.pack(typical(n)); n%1000 != 0 {
			k.Journal.Append(data)
		} else if err := k.Journal.Commit(data); err != nil {
			b.Fatal(err)
		}
	}
	for pick := (filter{User: "sip:carol@example.org"}).picker(); b.Loop(); {
		count := 0
		for entry, err := range k.Journal.Scan(journal.Range{NewestFirst: true}) {
			if _, wanted := pick(entry); !wanted && err == nil {
				count++
			}
		}
		if count != 100_000 {
			b.Fatalf("it passed over %d", count)
		}
	}
}
