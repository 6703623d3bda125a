package bulk

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"keyup/cluster"
	"keyup/cluster/journal"
	"keyup/cluster/store"
)

const (
	// backupFormat is the version of what is written. Every earlier one must stay readable.
	backupFormat = 1
	// maxLine has room for the largest record, in base64.
	maxLine = 2 * store.MaxValueSize
)

// A backup is JSON Lines in gzip: a header, any number of items, and the checksum of all before it.
type header struct {
	Format  int       `json:"keyup_backup"`
	Version string    `json:"version"`
	Domain  string    `json:"domain"`
	Made    time.Time `json:"made"`
}

// An item is one of a record, an entry of a log, a missing node, a failure, and the checksum.
type item struct {
	Table store.TableName `json:"table,omitempty"`
	Key   store.Key       `json:"key,omitempty"`
	Value []byte          `json:"value,omitempty"`

	Log   LogName        `json:"log,omitempty"`
	Entry *journal.Entry `json:"entry,omitempty"`

	Missing cluster.NodeName `json:"missing,omitempty"`
	// Failure ends a backup that could not be finished.
	Failure string `json:"failure,omitempty"`
	SHA256  string `json:"sha256,omitempty"`
}

// BackupSummary says what a backup holds.
type BackupSummary struct {
	Made    time.Time `json:"made"`
	Version string    `json:"version" doc:"Of the Keyup that made it."`
	Domain  string    `json:"domain"`
	SHA256  string    `json:"sha256" doc:"Of its lines, less the last."`
	// Records counts those of each table of the store, and Entries those of each log.
	Records map[store.TableName]int `json:"records"`
	Entries map[LogName]int         `json:"entries"`
	Missing []cluster.NodeName      `json:"missing,omitempty" doc:"The nodes whose logs it lacks, in whole or in part."`
}

// archiveWriter keeps its first error, and writes nothing after that.
type archiveWriter struct {
	packed *gzip.Writer
	lines  *json.Encoder
	sum    hash.Hash
	err    error
}

func newArchiveWriter(w io.Writer, h header) *archiveWriter {
	a := &archiveWriter{sum: sha256.New()}
	a.packed, _ = gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid. The node has calls to serve.
	a.lines = json.NewEncoder(io.MultiWriter(a.packed, a.sum))
	a.lines.SetEscapeHTML(false)
	a.err = a.lines.Encode(h)
	return a
}

func (a *archiveWriter) add(i item) {
	if a.err == nil {
		a.err = a.lines.Encode(i)
	}
}

// end writes the checksum, or in its place a failure, which it returns.
func (a *archiveWriter) end(failure error) error {
	if failure != nil {
		a.add(item{Failure: failure.Error()})
	} else {
		a.add(item{SHA256: hex.EncodeToString(a.sum.Sum(nil))})
	}
	if a.err == nil {
		a.err = a.packed.Close()
	}
	return errors.Join(failure, a.err)
}

var (
	errNoBackup  = errors.New("this is not a backup of Keyup: a file from keyup export goes to keyup import")
	errTruncated = errors.New("the backup is truncated: its end is missing")
	errAltered   = errors.New("the backup is damaged or altered")
)

// readArchive gives visit each record and entry. They count only if it then returns no error.
func readArchive(r io.Reader, visit func(item) error) (summary BackupSummary, err error) {
	unpacked, err := gzip.NewReader(r)
	if errors.Is(err, gzip.ErrHeader) || errors.Is(err, io.EOF) {
		return summary, errNoBackup
	} else if err != nil {
		return summary, damage(err)
	}
	lines, sum := bufio.NewReaderSize(unpacked, maxLine), sha256.New()
	if summary, err = readHeader(lines, sum); err != nil {
		return summary, err
	}
	for number := 2; ; number++ {
		line, err := lines.ReadSlice('\n')
		if err != nil {
			return summary, damage(err)
		}
		var i item
		switch malformed := json.Unmarshal(line, &i) != nil; {
		case malformed, i.Table == "" && i.Entry == nil && i.Missing == "" && i.Failure == "" && i.SHA256 == "":
			return summary, fmt.Errorf("%w: its line %d cannot be read", errAltered, number)
		case i.Failure != "":
			return summary, fmt.Errorf("the backup was not finished: %.500s", i.Failure)
		case i.SHA256 != "":
			summary.SHA256 = hex.EncodeToString(sum.Sum(nil))
			return summary, checkEnd(lines, i.SHA256 == summary.SHA256)
		case i.Missing != "":
			summary.Missing = append(summary.Missing, i.Missing)
		case i.Entry != nil:
			summary.Entries[i.Log]++
			err = visit(i)
		default:
			summary.Records[i.Table]++
			err = visit(i)
		}
		if err != nil {
			return summary, err
		}
		sum.Write(line)
	}
}

func readHeader(lines *bufio.Reader, sum hash.Hash) (BackupSummary, error) {
	const opening = `{"keyup_backup":`
	line, err := lines.ReadSlice('\n')
	var h header
	var version struct { // A later format may give the other keys other types.
		Format int `json:"keyup_backup"`
	}
	switch {
	case len(line) >= len(opening) && !bytes.HasPrefix(line, []byte(opening)):
		return BackupSummary{}, errNoBackup
	case err != nil:
		return BackupSummary{}, damage(err)
	case json.Unmarshal(line, &version) == nil && version.Format > backupFormat:
		return BackupSummary{}, fmt.Errorf("the backup is of a newer Keyup: it has format %d, and this version reads up to format %d", version.Format, backupFormat)
	case json.Unmarshal(line, &h) != nil || h.Format < 1:
		return BackupSummary{}, fmt.Errorf("%w: its first line cannot be read", errAltered)
	}
	sum.Write(line)
	return BackupSummary{Made: h.Made, Version: h.Version, Domain: h.Domain, Records: map[store.TableName]int{}, Entries: map[LogName]int{}}, nil
}

func checkEnd(rest *bufio.Reader, sumHolds bool) error {
	if !sumHolds {
		return fmt.Errorf("%w: its checksum is wrong", errAltered)
	}
	switch _, err := rest.ReadByte(); {
	case err == nil:
		return fmt.Errorf("%w: it goes on after its checksum", errAltered)
	case !errors.Is(err, io.EOF):
		return damage(err)
	}
	return nil
}

func damage(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return fmt.Errorf("%w: %w", errAltered, err)
}
