package journal

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func configIn(dir string) Config {
	return Config{Dir: dir, Node: "here", MaxAge: 30 * 24 * time.Hour, MaxBytes: 64 << 20, Log: slog.New(slog.DiscardHandler)}
}

func open(t testing.TB, c Config) *Journal {
	t.Helper()
	j, err := Open(c)
	must(t, err)
	t.Cleanup(func() { _ = j.Close() })
	return j
}

func scan(t testing.TB, j *Journal, r Range) (entries []Entry) {
	t.Helper()
	for entry, err := range j.Scan(r) {
		must(t, err)
		entries = append(entries, entry)
	}
	return entries
}

func wantData(t *testing.T, j *Journal, want string) {
	t.Helper()
	var got []string
	for _, entry := range scan(t, j, Range{}) {
		got = append(got, string(entry.Data))
	}
	if strings.Join(got, " ") != want {
		t.Fatalf("it has %v, and should have %s", got, want)
	}
}

func padded(number, size int) []byte { return fmt.Appendf(nil, `"%0*d"`, size, number) }

func files(t testing.TB, dir string) (paths []string, size int64) {
	t.Helper()
	paths, _ = filepath.Glob(filepath.Join(dir, "*"+extension))
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			size += info.Size()
		}
	}
	return paths, size
}

func same(a, b []Entry) bool {
	return slices.EqualFunc(a, b, func(a, b Entry) bool { return byKey(a, b) == 0 && bytes.Equal(a.Data, b.Data) })
}

func TestATornLineCostsOnlyItself(t *testing.T) {
	c := configIn(t.TempDir())
	j := open(t, c)
	j.Append([]byte("1"))
	must(t, j.Commit([]byte(`{"a":{}}`)))
	paths, size := files(t, c.Dir)
	must(t, j.Close())
	for cut := int64(1); cut < 20; cut++ {
		must(t, os.Truncate(paths[0], size-cut))
		wantData(t, open(t, c), "1")
	}
	j = open(t, c)
	j.Append([]byte("3"))
	must(t, j.Close())
	wantData(t, open(t, c), "1 3")
}

func TestANewerFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "a.jsonl"), []byte("{\"journal\":2}\n"), 0o600))
	if _, err := Open(configIn(dir)); err == nil || !strings.Contains(err.Error(), "has format 2") {
		t.Fatalf("got %v", err)
	}
}

func TestTheOldestGoWhenItIsTooLarge(t *testing.T) {
	c := configIn(t.TempDir())
	c.MaxBytes = 1 << 20
	j := open(t, c)
	const count = 3000
	for n := range count {
		j.Append(padded(n, 1000))
	}
	kept := scan(t, j, Range{})
	if _, size := files(t, c.Dir); size > c.MaxBytes+2000 || size < c.MaxBytes*3/4 {
		t.Errorf("it takes %d octets", size)
	}
	if !bytes.Equal(kept[0].Data, padded(count-len(kept), 1000)) || !bytes.Equal(kept[len(kept)-1].Data, padded(count-1, 1000)) {
		t.Errorf("the %d that are kept are not the newest", len(kept))
	}
}

func TestTheOldestGoWithAge(t *testing.T) {
	c := configIn(t.TempDir())
	j := open(t, c)
	aged := func(hours int) Entry {
		return Entry{Key{time.Now().Add(-time.Duration(hours) * time.Hour), "there"}, fmt.Append(nil, hours)}
	}
	_, err := j.Adopt([]Entry{aged(1000), aged(100), aged(50), aged(40)})
	must(t, err)
	wantData(t, j, "100 50 40")
	must(t, j.Close())
	c.MaxAge = 45 * time.Hour
	wantData(t, open(t, c), "40")
	if paths, _ := files(t, c.Dir); len(paths) != 1 {
		t.Errorf("it has the files %v", paths)
	}
}

func TestAppendDoesNotWaitForTheDisk(t *testing.T) {
	j := open(t, configIn(t.TempDir()))
	const size, fits = MaxEntry, MaxQueued / MaxEntry
	j.disk.Lock()
	for n := range fits + 3 {
		j.Append(padded(n, size-2))
	}
	j.disk.Unlock()
	j.Append([]byte("two\nlines"))
	if kept := len(scan(t, j, Range{})); kept != fits || j.Dropped() != 4 {
		t.Errorf("it kept %d and dropped %d", kept, j.Dropped())
	}
}

// Entries that are adopted in any order, and again, make files that overlap.
func TestAnyRangeIsReadInOrder(t *testing.T) {
	random, start := rand.New(rand.NewPCG(1, 2)), time.Now().Add(-100*time.Hour)
	at := func() time.Time { return start.Add(time.Duration(random.IntN(6000)) * time.Minute) }
	var all []Entry
	for n := range 1000 {
		all = append(all, Entry{Key{at(), fmt.Sprint("node", n)}, padded(n, random.IntN(600))})
	}
	c := configIn(t.TempDir())
	j, total := open(t, c), 0
	for from := 0; from < len(all); from += 200 {
		added, err := j.Adopt(all[from:min(from+300, len(all))])
		must(t, err)
		total += added
	}
	if must(t, j.Close()); total != len(all) {
		t.Fatalf("it added %d of %d", total, len(all))
	}
	j = open(t, c)
	for range 60 {
		var r Range
		if r.NewestFirst = random.IntN(2) == 0; random.IntN(2) == 0 {
			r.Since = at()
		}
		if random.IntN(2) == 0 {
			r.Until = at()
		}
		if random.IntN(2) == 0 {
			r.After = all[random.IntN(len(all))].Key
		}
		want := slices.DeleteFunc(slices.Clone(all), func(e Entry) bool {
			return e.Time.Before(r.Since) || !r.Until.IsZero() && !e.Time.Before(r.Until) || !r.After.IsZero() && r.Compare(e.Key, r.After) <= 0
		})
		slices.SortFunc(want, func(a, b Entry) int { return r.Compare(a.Key, b.Key) })
		if got := scan(t, j, r); !same(got, want) {
			t.Fatalf("%+v gives %d entries, for %d", r, len(got), len(want))
		}
	}
}

func TestAScanReadsOnlyTheFilesThatItNeeds(t *testing.T) {
	j := open(t, configIn(t.TempDir()))
	for n := range 300 {
		j.Append(padded(n, 1000))
	}
	oldest := j.segmentsIn(Range{})[0].path
	must(t, os.Remove(oldest))
	must(t, os.Mkdir(oldest, 0o700)) // Reading it fails.
	count := 0
	for _, err := range j.Scan(Range{NewestFirst: true}) {
		if err != nil && count > 200 {
			return
		}
		count++
	}
	t.Errorf("it gave %d entries, and did not then fail", count)
}

func TestACopyInPiecesIsWholeAndCanBeRepeated(t *testing.T) {
	from, to := open(t, configIn(t.TempDir())), open(t, configIn(t.TempDir()))
	for n := range 200 {
		from.Append(padded(n, 500))
	}
	for _, want := range []int{200, 0} {
		total := 0
		for after := (Key{}); ; {
			piece, err := from.Piece(after, 30<<10)
			if must(t, err); len(piece) == 0 {
				break
			}
			after = piece[len(piece)-1].Key
			text, err := json.MarshalIndent(piece, "", " ")
			must(t, err)
			var sent []Entry
			must(t, json.Unmarshal(text, &sent))
			added, err := to.Adopt(sent)
			must(t, err)
			total += added
		}
		if total != want || !same(scan(t, from, Range{}), scan(t, to, Range{})) {
			t.Fatalf("it added %d, for %d, or the two differ", total, want)
		}
	}
	for _, bad := range []Entry{{Key{Node: "a"}, []byte("1")}, {Key{time.Now(), `a"b`}, []byte("1")}, {Key{time.Now(), "a"}, []byte("{")}} {
		if added, err := to.Adopt([]Entry{{Key{time.Now(), "a"}, []byte("1")}, bad}); added != 0 || err == nil {
			t.Errorf("%+v: added %d, with %v", bad, added, err)
		}
	}
}

func FuzzJournal(f *testing.F) {
	line := `{"time":"2100-01-01T00:00:0%dZ","node":"a","data":{"n":1}}` + "\n"
	f.Add(fmt.Appendf(nil, "{\"journal\":1}\n"+line+line+line[:30], 1, 2))
	f.Add(fmt.Appendf(nil, line+"\x00\x00\n"+line+line, 3, 1, 1))
	c := configIn(f.TempDir())
	f.Fuzz(func(t *testing.T, text []byte) {
		must(t, os.WriteFile(filepath.Join(c.Dir, "a"+extension), text, 0o600))
		j, err := Open(c)
		if err != nil {
			return
		}
		defer j.Close()
		for _, r := range []Range{{}, {NewestFirst: true}} {
			entries := scan(t, j, r)
			for i, entry := range entries {
				if i > 0 && r.Compare(entries[i-1].Key, entry.Key) >= 0 {
					t.Fatalf("%v follows %v", entry.Key, entries[i-1].Key)
				}
				if again, ok := parseLine(entry.appendLine(nil)); entry.Check() == nil && (!ok || !same([]Entry{entry}, []Entry{again})) {
					t.Fatalf("%+v is written and read as %+v", entry, again)
				}
			}
		}
	})
}
