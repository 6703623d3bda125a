package bulk

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"keyup/cluster/journal"
)

var sampleItems = []item{
	{Table: "users", Key: "sip:alice@example.org", Value: []byte{0, 255, '\n'}},
	{Log: CallLog, Entry: &journal.Entry{Key: journal.Key{Time: time.Unix(1e9, 1).UTC(), Node: "a"}, Data: []byte(`{"name":"<b>"}`)}},
}

func sampleArchive(failure error) []byte {
	var packed bytes.Buffer
	archive := newArchiveWriter(&packed, header{Format: backupFormat, Domain: "example.org"})
	for _, i := range append(sampleItems, item{Missing: "b"}) {
		archive.add(i)
	}
	_ = archive.end(failure)
	return packed.Bytes()
}

func pack(text string) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.Bytes()
}

func unpack(t testing.TB, packed []byte) string {
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func readAll(packed []byte) (summary BackupSummary, items []item, err error) {
	summary, err = readArchive(bytes.NewReader(packed), func(i item) error { items = append(items, i); return nil })
	return summary, items, err
}

func TestAnArchiveReadsAsItWasWritten(t *testing.T) {
	summary, items, err := readAll(sampleArchive(nil))
	if err != nil || !reflect.DeepEqual(items, sampleItems) || summary.Records["users"] != 1 || summary.Entries[CallLog] != 1 || joined(summary.Missing) != "b" {
		t.Errorf("got %+v, %+v, %v", summary, items, err)
	}
}

func TestNoPartOfAnArchivePassesForIt(t *testing.T) {
	const unchecked = 10 // The header of gzip has octets that mean nothing.
	whole := sampleArchive(nil)
	for i := 1; i < len(whole); i++ {
		if _, _, err := readAll(whole[:i]); !errors.Is(err, errTruncated) {
			t.Errorf("the first %d of %d octets gave %v", i, len(whole), err)
		}
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		if _, items, err := readAll(flipped); err == nil && i >= unchecked && !reflect.DeepEqual(items, sampleItems) {
			t.Errorf("a change to octet %d went unnoticed", i)
		}
	}
}

func TestEachBadArchiveHasItsCause(t *testing.T) {
	text := unpack(t, sampleArchive(nil))
	lines := strings.SplitAfter(text, "\n")
	for _, c := range []struct {
		packed []byte
		cause  string
	}{
		{nil, "not a backup"},
		{[]byte("users: [{id: sip:alice@example.org}]"), "not a backup"},
		{pack("users: [{id: sip:alice@example.org}]\n"), "not a backup"},
		{pack(strings.Replace(text, "alice", "carol", 1)), "its checksum is wrong"},
		{pack(lines[0] + strings.Join(lines[2:], "")), "its checksum is wrong"},
		{pack(strings.Join(lines[:3], "")), "truncated"},
		{pack(text + lines[1]), "goes on after its checksum"},
		{pack(lines[0] + "{}\n"), "its line 2 cannot be read"},
		{pack(lines[0] + strings.Repeat(" ", 2*maxLine)), "damaged"},
		{pack(`{"keyup_backup":2,"made":7}` + "\n"), "newer Keyup: it has format 2"},
		{sampleArchive(errors.New("node b has gone")), "not finished: node b has gone"},
	} {
		if _, _, err := readAll(c.packed); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("got %v; want %q", err, c.cause)
		}
	}
}

func FuzzArchive(f *testing.F) {
	f.Add(unpack(f, sampleArchive(nil)))
	f.Fuzz(func(t *testing.T, text string) {
		s := &service{Config: Config{Domain: "example.org", Logs: map[LogName]*journal.Journal{CallLog: {}}}}
		if summary, _, err := s.verify(bytes.NewReader(pack(text))); err == nil && !strings.Contains(text, summary.SHA256) {
			t.Errorf("it passes without its checksum, %s", summary.SHA256)
		}
	})
}
