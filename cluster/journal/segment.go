package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"
)

const (
	// Format is the version of the files, which the first line of each states.
	Format = 1

	extension = ".jsonl"
	// segmentSpan bounds the time between the entries of a file, and so how long one outlasts its retention on disk.
	segmentSpan = 24 * time.Hour
	// glance is how much is read of each end of a file to learn its range.
	glance = 8 << 10
)

type header struct {
	Format int `json:"journal"`
}

// A segment is a file whose entries are in order. Those of two segments may overlap in time.
type segment struct {
	path        string
	first, last Key
	// size ends with the last whole line that is known to be written.
	size int64
}

// inspect returns a segment without a range if the file has no entry.
func inspect(path string) (*segment, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	s := &segment{path: path}
	if s.size, err = file.Seek(0, io.SeekEnd); err != nil {
		return nil, err
	}
	for _, length := range []int64{min(glance, s.size), s.size} {
		head, tail := make([]byte, length), make([]byte, length)
		_, headErr := file.ReadAt(head, 0)
		_, tailErr := file.ReadAt(tail, s.size-length)
		if err := errors.Join(headErr, tailErr); err != nil {
			return nil, err
		}
		var h header
		if line, _, _ := bytes.Cut(head, []byte("\n")); json.Unmarshal(line, &h) == nil && h.Format > Format {
			return nil, fmt.Errorf("%s has format %d, and this version reads up to %d: run the newer version, or move the file away", path, h.Format, Format)
		}
		if length < s.size { // It may start within a line.
			_, tail, _ = bytes.Cut(tail, []byte("\n"))
		}
		if early, late := parse(head), parse(tail); len(early) > 0 && len(late) > 0 {
			s.first, s.last = early[0].Key, late[len(late)-1].Key
			break
		}
	}
	return s, nil
}

// load returns the entries, and none if retention has taken the file meanwhile.
func (s segment) load() ([]Entry, error) {
	text, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return parse(text[:min(int64(len(text)), s.size)]), err
}

// parse skips whatever is not an entry, and returns the rest in order.
func parse(text []byte) []Entry {
	entries := make([]Entry, 0, bytes.Count(text, []byte(afterData)))
	for line := range bytes.Lines(text) {
		if entry, ok := parseLine(line); ok {
			entries = append(entries, entry)
		}
	}
	slices.SortFunc(entries, byKey)
	return entries
}

func byKey(a, b Entry) int { return a.Compare(b.Key) }
