package journal

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// MaxEntry is the most octets of data in an entry.
const MaxEntry = 64 << 10

// An Entry is one line of a journal.
type Entry struct {
	Key
	// Data is one JSON value, unless the disk has damaged it.
	Data json.RawMessage `json:"data"`
}

// A Key says when and where an entry was first written, which tells it from all others.
type Key struct {
	Time time.Time `json:"time"`
	Node string    `json:"node"`
}

// IsZero reports whether the key is that of no entry.
func (k Key) IsZero() bool { return k.Time.IsZero() }

// Compare orders keys by time.
func (k Key) Compare(other Key) int {
	return cmp.Or(k.Time.Compare(other.Time), cmp.Compare(k.Node, other.Node))
}

func (k Key) String() string { return strconv.FormatInt(k.Time.UnixNano(), 10) + " " + k.Node }

// ParseKey reads what [Key.String] returns.
func ParseKey(text string) (Key, bool) {
	number, node, found := strings.Cut(text, " ")
	nanoseconds, err := strconv.ParseInt(number, 10, 64)
	return Key{time.Unix(0, nanoseconds).UTC(), node}, found && err == nil
}

// A line is JSON of a fixed form, so that a search need not parse its data.
const (
	beforeTime = `{"time":"`
	beforeNode = `","node":"`
	beforeData = `","data":`
	afterData  = "}\n"
)

func (e Entry) appendLine(text []byte) []byte {
	text = e.Time.UTC().AppendFormat(append(text, beforeTime...), time.RFC3339Nano)
	text = append(append(text, beforeNode...), e.Node...)
	return append(append(append(text, beforeData...), e.Data...), afterData...)
}

// parseLine refuses a torn line, which lacks its end.
func parseLine(line []byte) (e Entry, ok bool) {
	line, begins := bytes.CutPrefix(line, []byte(beforeTime))
	line, ends := bytes.CutSuffix(line, []byte(afterData))
	at, line, _ := bytes.Cut(line, []byte(beforeNode))
	node, data, _ := bytes.Cut(line, []byte(beforeData))
	if !begins || !ends || len(data) == 0 || e.Time.UnmarshalText(at) != nil || e.IsZero() {
		return Entry{}, false
	}
	e.Node, e.Data = string(node), data
	return e, true
}

var nodeName = regexp.MustCompile(`^[\w.-]{1,64}$`)

// Check returns why [Journal.Adopt] would refuse an entry.
func (e Entry) Check() error {
	switch {
	case e.Time.Year() < 1971 || e.Time.Year() > 2200:
		return errors.New("an entry has no time from 1971 to 2200")
	case !nodeName.MatchString(e.Node):
		return fmt.Errorf("the entry of %s: %.70q is not a node's name", e.Time.Format(time.RFC3339Nano), e.Node)
	case len(e.Data) > MaxEntry || !json.Valid(e.Data):
		return fmt.Errorf("the entry of %s: its data is not JSON of at most %d KiB", e.Time.Format(time.RFC3339Nano), MaxEntry>>10)
	}
	return nil
}
