package stack

import (
	"bytes"
	"iter"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

const (
	sipVersion = "SIP/2.0"
	noLength   = -1
)

// fault is why a message is refused. The cause is fit for a reason phrase, and
// quotes nothing of the message.
type fault struct {
	status int
	cause  string
}

// parsed is as much of a message as could be read. Unlike sipgo's parser ours
// goes on past a fault, to find the headers that an answer needs.
type parsed struct {
	message        sip.Message // Never nil.
	fault          *fault      // The first, or nil for a well-formed message.
	framingLost    bool        // Where the message ends is not known. It has a fault.
	length         int         // From Content-Length, or noLength.
	hasContentType bool

	headers int
	via     *sip.ViaHeader // The top one, if it could be read.
	sawVia  bool
	contact *sip.ContactHeader     // The first.
	single  [singleHeaders]*string // The values of the headers that may not repeat.
}

func (p *parsed) fail(status int, cause string) {
	if p.fault == nil {
		p.fault = &fault{status, cause}
	}
}

// tooLarge outranks other faults, which may only come of cutting the message short.
func (p *parsed) tooLarge(cause string) {
	p.fault, p.framingLost = &fault{sip.StatusRequestEntityTooLarge, cause}, true
}

// parseHead reads a start line and headers, whose lines may end in a bare LF.
func parseHead(head []byte) (p *parsed) {
	p = &parsed{length: noLength}
	defer func() {
		if recover() != nil { // No peer may bring the node down through sipgo's URI parser.
			p.fault, p.framingLost = &fault{sip.StatusBadRequest, "Unreadable Message"}, true
		}
	}()
	startLine, headers, _ := bytes.Cut(head[:min(len(head), MaxHeadSize)], []byte("\n"))
	p.readStartLine(text(startLine))
	for line := range unfolded(headers) {
		if p.readHeader(line); p.headers > MaxHeaders {
			p.tooLarge("Too Many Headers")
			return p
		}
	}
	switch {
	case len(head) > MaxHeadSize:
		p.tooLarge("Headers Too Large")
	case p.length > MaxMessageSize-len(head):
		p.tooLarge("Message Too Large")
	}
	p.checkHeaders()
	return p
}

// text copies a line, so that what is kept of a message does not hold all of it
// in memory. It is made valid UTF-8, which messages between actors must be.
func text(line []byte) string {
	if line = bytes.TrimSpace(line); !utf8.Valid(line) {
		line = bytes.ToValidUTF8(line, []byte("\uFFFD"))
	}
	return string(line)
}

// unfolded yields each header as one line (RFC 3261 §7.3.1).
func unfolded(headers []byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		header := make([]byte, 0, 256)
		for line := range bytes.Lines(headers) {
			if line[0] == ' ' || line[0] == '\t' {
				header = append(append(header, ' '), bytes.TrimSpace(line)...)
				continue
			}
			if len(header) > 0 && !yield(text(header)) {
				return
			}
			header = append(header[:0], bytes.TrimSpace(line)...)
		}
		if len(header) > 0 {
			yield(text(header))
		}
	}
}

func (p *parsed) readStartLine(line string) {
	first, rest := cutWord(line)
	if isVersion(first) {
		p.readStatusLine(first, rest)
		return
	}
	req := sip.NewRequest(sip.RequestMethod(strings.ToUpper(first)), sip.Uri{})
	p.message = req
	target, version := cutWord(rest)
	var err error
	switch req.Recipient, err = parseURI(target); {
	case !isToken(first) || !isVersion(version):
		p.fail(sip.StatusBadRequest, "Malformed Request Line")
		p.framingLost = true // It may not be SIP at all.
	case !strings.EqualFold(version, sipVersion):
		p.fail(sip.StatusVersionNotSupported, "Version Not Supported")
	case err != nil:
		p.fail(sip.StatusBadRequest, "Malformed Request-URI")
	case !isSIP(req.Recipient) && req.Recipient.Scheme != "tel":
		p.fail(statusUnsupportedScheme, "Unsupported URI Scheme")
	}
}

func (p *parsed) readStatusLine(version, rest string) {
	code, reason := cutWord(rest)
	status, err := strconv.Atoi(code)
	p.message = sip.NewResponse(status, dialog.Printable(reason))
	if err != nil || status < 100 || status > 699 || !strings.EqualFold(version, sipVersion) {
		p.fail(sip.StatusBadRequest, "Malformed Status Line")
	}
}

func cutWord(line string) (word, rest string) {
	if end := strings.IndexAny(line, " \t"); end >= 0 {
		return line[:end], strings.TrimSpace(line[end:])
	}
	return line, ""
}

func isVersion(word string) bool {
	return len(word) > len("SIP/") && strings.EqualFold(word[:len("SIP/")], "SIP/")
}

// isToken follows RFC 3261 §25.1.
func isToken(word string) bool {
	for _, c := range []byte(word) {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		if !alphanumeric && strings.IndexByte("-.!%*_+`'~", c) < 0 {
			return false
		}
	}
	return word != ""
}
