package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"
)

// A tail is the segment that is being added to, if any.
type tail struct {
	*segment
	file     *os.File
	unsynced bool
}

func (t *tail) sync() error {
	if !t.unsynced {
		return nil
	}
	t.unsynced = false
	return t.file.Sync()
}

func (t *tail) close() error {
	if t.file == nil {
		return nil
	}
	err := errors.Join(t.sync(), t.file.Close())
	*t = tail{}
	return err
}

// segmentSize keeps the files few, and each quick to read whole.
func (j *Journal) segmentSize() int64 { return min(max(j.config.MaxBytes/4096, 64<<10), 16<<20) }

// write returns how many of the entries it has written.
func (j *Journal) write(t *tail, entries []Entry) (written int, err error) {
	for written < len(entries) {
		if t.file == nil {
			if err := j.begin(t, entries[written].Key); err != nil {
				return written, err
			}
		}
		text, count := j.fit(t, entries[written:])
		if count == 0 {
			if err := t.close(); err != nil {
				return written, err
			}
			continue
		}
		// The next try covers what a failed write leaves.
		if _, err := t.file.WriteAt(text, t.size); err != nil {
			return written, err
		}
		if t.size == 0 {
			t.first, j.segments = entries[written].Key, append(j.segments, t.segment)
		}
		written += count
		t.size, t.last, t.unsynced = t.size+int64(len(text)), entries[written-1].Key, true
	}
	return written, nil
}

// fit returns the text of as many entries as may follow in a segment.
func (j *Journal) fit(t *tail, entries []Entry) (text []byte, count int) {
	first, last := t.first, t.last
	if t.size == 0 {
		text, first = fmt.Appendf(nil, "{\"journal\":%d}\n", Format), entries[0].Key
	}
	for _, entry := range entries {
		if entry.Compare(last) <= 0 || entry.Time.Sub(first.Time) > segmentSpan || t.size+int64(len(text)) >= j.segmentSize() {
			break
		}
		text, last, count = entry.appendLine(text), entry.Key, count+1
	}
	return text, count
}

func (j *Journal) begin(t *tail, first Key) error {
	j.prune()
	file, err := os.CreateTemp(j.config.Dir, first.Time.UTC().Format("20060102T150405Z-*")+extension)
	if err != nil {
		return err
	}
	*t = tail{segment: &segment{path: file.Name()}, file: file}
	directory, err := os.Open(j.config.Dir)
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

// horizon returns the time of the oldest entry that is kept.
func (j *Journal) horizon() time.Time { return time.Now().Add(-j.config.MaxAge) }

// prune removes the oldest files, and leaves room for the newest to fill.
func (j *Journal) prune() {
	slices.SortFunc(j.segments, func(a, b *segment) int { return a.last.Compare(b.last) })
	var size int64
	for _, s := range j.segments {
		size += s.size
	}
	horizon, room := j.horizon(), max(j.config.MaxBytes-j.segmentSize(), j.segmentSize())
	for len(j.segments) > 0 && (size > room || j.segments[0].last.Time.Before(horizon)) {
		oldest := j.segments[0]
		var err error
		for _, t := range []*tail{&j.own, &j.adopted} {
			if t.segment == oldest {
				err = t.close()
			}
		}
		if err = cmp.Or(os.Remove(oldest.path), err); err != nil && !errors.Is(err, fs.ErrNotExist) {
			j.config.Log.Warn("a journal cannot remove an old file", "error", err)
		}
		size, j.segments = size-oldest.size, j.segments[1:]
	}
}
