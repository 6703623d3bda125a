package journal

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
)

// Piece returns the oldest entries that follow a key, or the zero key, up to about size
// octets of JSON. There are none at the end. It leaves out those that are damaged.
func (j *Journal) Piece(after Key, size int) (piece []Entry, err error) {
	const frame = 100
	for entry, err := range j.Scan(Range{After: after}) {
		if err != nil {
			return nil, err
		}
		if entry.Check() != nil {
			continue
		}
		piece = append(piece, entry)
		if size -= len(entry.Data) + frame; size <= 0 {
			break
		}
	}
	return piece, nil
}

// Adopt adds and syncs entries of another journal, under their own keys, and returns how many.
// It skips those that it has, and those too old to keep. If one is malformed, it adds none.
func (j *Journal) Adopt(entries []Entry) (added int, err error) {
	fresh, horizon := make([]Entry, 0, len(entries)), j.horizon()
	for _, entry := range entries {
		if err := entry.Check(); err != nil {
			return 0, err
		}
		var line bytes.Buffer
		if json.Compact(&line, entry.Data) == nil && !entry.Time.Before(horizon) {
			fresh = append(fresh, Entry{entry.Key, line.Bytes()})
		}
	}
	slices.SortFunc(fresh, byKey)
	fresh = slices.CompactFunc(fresh, func(a, b Entry) bool { return byKey(a, b) == 0 })

	j.adopting.Lock()
	defer j.adopting.Unlock()
	select {
	case <-j.stop:
		return 0, os.ErrClosed
	default:
	}
	if fresh, err = j.lacking(fresh); err != nil {
		return 0, err
	}
	j.disk.Lock()
	defer j.disk.Unlock()
	if added, err = j.write(&j.adopted, fresh); err != nil {
		return added, err
	}
	return added, j.adopted.sync()
}

// lacking returns those of the sorted entries that the journal does not have.
func (j *Journal) lacking(entries []Entry) ([]Entry, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	for had, err := range j.Scan(Range{Since: entries[0].Time, Until: entries[len(entries)-1].Time.Add(1)}) {
		if err != nil {
			return nil, err
		}
		if i, found := slices.BinarySearchFunc(entries, had, byKey); found {
			entries[i].Data = nil
		}
	}
	return slices.DeleteFunc(entries, func(e Entry) bool { return e.Data == nil }), nil
}
