package console

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"keyup/config"
)

// Limits on input.
const (
	MaxLine  = 4096    // Octets.
	MaxLines = 100_000 // In a script.

	maxMistakes = 10
)

// Script is a list of commands that have all been checked.
type Script []Command

// ReadScript reads one command from each line. Its error lists the mistakes, each
// with the name and the line. A user with no domain is in the given one.
func ReadScript(name string, text io.Reader, domain string) (Script, error) {
	var script Script
	var mistakes []error
	number := 0
	for c, err := range commands(name, decoded(text), domain) {
		if number++; number > MaxLines {
			return nil, fmt.Errorf("%s: a script may have %d lines at most", name, MaxLines)
		}
		if err != nil {
			if len(mistakes) == maxMistakes {
				mistakes = append(mistakes, fmt.Errorf("%s: there are more mistakes than these %d", name, maxMistakes))
				break
			}
			mistakes = append(mistakes, err)
		} else if c.verb != "" {
			script = append(script, c)
		}
	}
	if len(mistakes) > 0 {
		return nil, errors.Join(mistakes...)
	}
	return script, nil
}

// unreadable is a failure of the input itself, after which no more comes.
type unreadable struct{ error }

// invisible are marks that editors leave: of byte order, of no width, and of the end of a DOS file.
var invisible = strings.NewReplacer("\uFEFF", "", "\u200B", "", "\x1a", "")

// commands yields the command or the mistake on each line, as soon as it has come.
func commands(name string, text io.Reader, domain string) iter.Seq2[Command, error] {
	return func(yield func(Command, error) bool) {
		lines := bufio.NewScanner(text)
		lines.Buffer(nil, MaxLine+len("\r\n"))
		lines.Split(anyLineEnd())
		number := 1
		for ; lines.Scan(); number++ {
			c, err := parse(invisible.Replace(lines.Text()), domain)
			if c.place = fmt.Sprintf("%s:%d", name, number); err != nil {
				err = fmt.Errorf("%s: %w", c.place, err)
			}
			if !yield(c, err) {
				return
			}
		}
		switch err := lines.Err(); {
		case errors.Is(err, bufio.ErrTooLong):
			yield(Command{}, fmt.Errorf("%s:%d: the line is longer than %d octets", name, number, MaxLine))
		case err != nil:
			yield(Command{}, unreadable{fmt.Errorf("%s: cannot be read: %w", name, err)})
		}
	}
}

// anyLineEnd splits at LF, CRLF or CR, without waiting to see what follows a CR.
func anyLineEnd() bufio.SplitFunc {
	afterCR := false
	return func(data []byte, atEOF bool) (int, []byte, error) {
		start := 0
		if afterCR && bytes.HasPrefix(data, []byte("\n")) {
			start = 1
		}
		if length := bytes.IndexAny(data[start:], "\r\n"); length >= 0 {
			afterCR = data[start+length] == '\r'
			return start + length + 1, data[start : start+length], nil
		}
		if atEOF && len(data) > start {
			return len(data), data[start:], nil
		}
		return 0, nil, nil
	}
}

// decoded returns text as UTF-8.
func decoded(text io.Reader) io.Reader {
	buffered := bufio.NewReader(text)
	start, err := buffered.Peek(4)
	if err != nil { // The next read meets the error again.
		return buffered
	}
	return config.EncodingOf(start).NewDecoder().Reader(buffered)
}
