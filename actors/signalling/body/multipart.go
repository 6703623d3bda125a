package body

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"keyup/actors/signalling/dialog"
)

func isMultipart(mediaType string) bool {
	return strings.HasPrefix(mediaType, "multipart/")
}

// splitMultipart hands each part of a multipart body to add (RFC 2046 §5.1).
// Package mime/multipart would copy each part, and needs all lines to end alike.
func splitMultipart(whole Part, add func(Part) error) error {
	boundary := whole.parameter("boundary")
	if boundary == "" {
		return errors.New("the multipart Content-Type has no boundary")
	}
	delimiter := []byte("--" + boundary)
	_, rest, last, found := cutAtDelimiter(whole.Content, delimiter)
	if !found {
		return fmt.Errorf("the body does not contain its boundary %.70q", boundary)
	}
	// Some clients leave the two hyphens off the last delimiter.
	for !last && len(bytes.TrimSpace(rest)) > 0 {
		var raw []byte
		if raw, rest, last, found = cutAtDelimiter(rest, delimiter); !found {
			return errors.New("the multipart body ends without its closing boundary")
		}
		part, err := readPart(raw)
		if err != nil {
			return err
		}
		if err := add(part); err != nil {
			return err
		}
	}
	return nil
}

// cutAtDelimiter cuts round the first delimiter line, to which the line end
// before it belongs.
func cutAtDelimiter(data, delimiter []byte) (before, after []byte, last, found bool) {
	offset := 0
	for line := range bytes.Lines(data) {
		if tail, ok := bytes.CutPrefix(line, delimiter); ok {
			tail, last = bytes.CutPrefix(tail, []byte("--"))
			if len(bytes.Trim(tail, " \t\r\n\x00")) == 0 {
				before = bytes.TrimSuffix(data[:offset], []byte("\n"))
				before = bytes.TrimSuffix(before, []byte("\r"))
				return slices.Clip(before), data[offset+len(line):], last, true
			}
		}
		offset += len(line)
	}
	return nil, nil, false, false
}

func readPart(raw []byte) (Part, error) {
	part := Part{ContentType: "text/plain"} // RFC 2046 §5.1.
	var coding string
	for {
		var line []byte
		if line, raw = cutHeader(raw); len(line) == 0 {
			break
		}
		name, value, ok := bytes.Cut(line, []byte(":"))
		switch name = bytes.TrimSpace(name); {
		case !ok:
			return Part{}, errors.New("a part of the body has no empty line after its headers")
		case bytes.EqualFold(name, []byte("Content-Type")), bytes.EqualFold(name, []byte("c")):
			part.ContentType = dialog.Printable(string(value))
		case bytes.EqualFold(name, []byte("Content-ID")):
			part.ID = strings.Trim(dialog.Printable(string(value)), "<> ")
		case bytes.EqualFold(name, []byte("Content-Transfer-Encoding")), bytes.EqualFold(name, []byte("Content-Encoding")):
			coding = strings.ToLower(string(bytes.TrimSpace(value)))
		}
	}
	var err error
	part.Content, err = decodeTransfer(coding, raw)
	return part, err
}

// cutHeader cuts off one header with its folded lines, or one blank line.
func cutHeader(data []byte) (header, rest []byte) {
	end := 0
	for line := range bytes.Lines(data) {
		blank := len(bytes.TrimSpace(line)) == 0
		if end == 0 && blank {
			return nil, data[len(line):]
		}
		if end > 0 && (blank || line[0] != ' ' && line[0] != '\t') {
			break
		}
		end += len(line)
	}
	return bytes.TrimSpace(data[:end]), data[end:]
}

func decodeTransfer(coding string, content []byte) ([]byte, error) {
	switch coding {
	case "", "binary", "8bit", "7bit", "identity":
		return content, nil
	case "base64":
		decoded, err := base64.StdEncoding.AppendDecode(nil, bytes.TrimSpace(content))
		if err != nil {
			return nil, fmt.Errorf("a part of the body is not base64: %w", err)
		}
		return decoded, nil
	}
	return nil, fmt.Errorf("%w: a part encoded as %.40q", ErrUnsupportedType, coding)
}

func joinMultipart(parts []Part) Part {
	boundary := "keyup-part"
	for slices.ContainsFunc(parts, func(p Part) bool { return bytes.Contains(p.Content, []byte(boundary)) }) {
		boundary = rand.Text()
	}
	const framing = len("--\r\nContent-Type: \r\n\r\n\r\n")
	size := framing + len(boundary)
	for _, part := range parts {
		size += framing + len(boundary) + len(part.ContentType) + len(part.Content)
	}
	out := make([]byte, 0, size)
	for _, part := range parts {
		out = appendAll(out, "--", boundary, "\r\nContent-Type: ", dialog.Printable(part.ContentType), "\r\n")
		if part.ID != "" {
			out = appendAll(out, "Content-ID: <", dialog.Printable(part.ID), ">\r\n")
		}
		out = append(out, "\r\n"...)
		out = append(append(out, part.Content...), "\r\n"...)
	}
	return Part{ContentType: TypeMultipart + ";boundary=" + boundary, Content: appendAll(out, "--", boundary, "--\r\n")}
}

func appendAll(out []byte, texts ...string) []byte {
	for _, text := range texts {
		out = append(out, text...)
	}
	return out
}
