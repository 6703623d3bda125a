package archive

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"keyup/cluster/journal"
)

// Some entries are on two nodes, and large ones make a node stop short of its limit.
func TestPagesOfSeveralJournalsMissAndRepeatNothing(t *testing.T) {
	const count = 400
	random, start := rand.New(rand.NewPCG(3, 4)), time.Now().Add(-time.Hour)
	var shares [3][]journal.Entry
	var want []int
	for n := range count {
		entry := journal.Entry{Key: journal.Key{Time: start.Add(time.Duration(n)), Node: "a"}, Data: []byte(strconv.Itoa(n + 1))}
		if n%4 == 0 {
			entry.Data = append(entry.Data, slices.Repeat([]byte("0"), journal.MaxEntry/2)...)
		}
		for _, node := range []int{0, random.IntN(3), random.IntN(3)}[min(1, n%4):] {
			shares[node] = append(shares[node], entry)
		}
		if n%3 != 0 {
			want = append(want, n)
		}
	}
	var journals []*journal.Journal
	for _, share := range shares {
		j, err := journal.Open(journal.Config{Dir: t.TempDir(), Node: "a", MaxAge: 2 * time.Hour, MaxBytes: 1 << 30, Log: slog.Default()})
		if err == nil {
			defer j.Close()
			_, err = j.Adopt(share)
		}
		if err != nil {
			t.Fatal(err)
		}
		journals = append(journals, j)
	}
	pick := func(entry journal.Entry) (int, bool) {
		n := int(entry.Time.Sub(start))
		return n, n%3 != 0
	}
	for _, limit := range []int{7, 1000} {
		for _, newestFirst := range []bool{false, true} {
			got := readAll(t, journals, journal.Range{NewestFirst: newestFirst}, pick, limit)
			if newestFirst {
				slices.Reverse(got)
			}
			if !slices.Equal(got, want) {
				t.Errorf("pages of %d, newest first %v, give %v", limit, newestFirst, got)
			}
		}
	}
}

func readAll(t *testing.T, journals []*journal.Journal, r journal.Range, pick Picker[int], limit int) (items []int) {
	for {
		var all part[int]
		for _, j := range journals {
			p, err := search(j, r, pick, limit)
			if err != nil {
				t.Fatal(err)
			}
			all.add(r, p)
		}
		if all.trim(r, limit); len(all.Found) > limit {
			t.Fatalf("a page has %d items", len(all.Found))
		}
		for _, found := range all.Found {
			items = append(items, found.Item)
		}
		if r.After = all.Reached; r.After.IsZero() {
			return items
		}
	}
}
