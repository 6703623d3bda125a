package stack

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/emiago/sipgo/sip"
)

// ParseMessage reads one whole message, such as a message/sip body (RFC 3261
// §27.5), as the stack reads a datagram. Its error quotes nothing of the message.
func ParseMessage(data []byte) (sip.Message, error) {
	if _, _, complete := cutHead(bytes.TrimLeft(data, "\r\n")); !complete { // A boundary may have taken the last line end.
		data = slices.Concat(bytes.TrimRight(data, "\r\n"), []byte("\r\n\r\n"))
	}
	p := parseDatagram(data)
	if p.fault != nil {
		return nil, errors.New("not a SIP message: " + p.fault.cause)
	}
	return p.message, nil
}

// parseDatagram reads the message in a datagram, and keeps none of its bytes.
func parseDatagram(datagram []byte) *parsed {
	head, body, complete := cutHead(bytes.TrimLeft(datagram, "\r\n"))
	p := parseHead(head)
	switch {
	case len(datagram) > MaxMessageSize:
		p.tooLarge("Message Too Large")
	case !complete && p.length != 0:
		p.fail(sip.StatusBadRequest, "No Empty Line After Headers")
	case p.length > len(body):
		p.fail(sip.StatusBadRequest, "Body Shorter Than Content-Length")
	case p.length != noLength:
		body = body[:p.length] // RFC 3261 §18.3.
	}
	if p.fault == nil && len(body) > 0 {
		p.message.SetBody(bytes.Clone(body))
	}
	return p
}

func cutHead(data []byte) (head, body []byte, complete bool) {
	end := 0
	for line := range bytes.Lines(data) {
		end += len(line)
		if isEmptyLine(line) {
			return data[:end], data[end:], true
		}
	}
	return data, nil, false
}

func isEmptyLine(line []byte) bool {
	return string(line) == "\r\n" || string(line) == "\n"
}

// framer cuts a stream into messages (RFC 3261 §18.3). It belongs to the
// goroutine that reads the connection.
type framer struct {
	in       *bufio.Reader
	lineEnds int // Since the last message or ping.
}

// frame is what comes next on a stream.
type frame int

const (
	padding frame = iota // A CR between messages.
	lineEnd              // The last octet of a single CRLF.
	ping                 // The last octet of a double CRLF (RFC 5626 §4.4.1).
	message
)

// peek waits for one octet, and consumes it unless it begins a message.
func (f *framer) peek() (frame, error) {
	octet, err := f.in.ReadByte()
	if err != nil || octet == '\r' {
		return padding, err
	}
	if octet != '\n' {
		f.lineEnds = 0
		return message, f.in.UnreadByte()
	}
	if f.lineEnds = (f.lineEnds + 1) % 2; f.lineEnds == 0 {
		return ping, nil
	}
	return lineEnd, nil
}

// message reads one message, well-formed or not. An error is the stream's own.
func (f *framer) message() (*parsed, error) {
	head, err := f.head()
	if err != nil {
		return nil, err
	}
	p := parseHead(head)
	if p.length == noLength && p.hasContentType {
		p.fail(sip.StatusBadRequest, "Missing Content-Length Header")
		p.framingLost = true
	}
	if p.framingLost || p.length <= 0 {
		return p, nil
	}
	body := make([]byte, p.length)
	if _, err := io.ReadFull(f.in, body); err != nil {
		return nil, err
	}
	if p.fault == nil {
		p.message.SetBody(body)
	}
	return p, nil
}

// head reads up to the empty line, or until it has more than MaxHeadSize.
func (f *framer) head() ([]byte, error) {
	head := make([]byte, 0, readBufferSize)
	for lineStart := 0; len(head) <= MaxHeadSize; {
		piece, err := f.in.ReadSlice('\n')
		head = append(head, piece...)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return nil, err
		case isEmptyLine(head[lineStart:]):
			return head, nil
		default:
			lineStart = len(head)
		}
	}
	return head, nil
}
