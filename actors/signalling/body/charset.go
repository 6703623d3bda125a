package body

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

// toUTF8 decodes an XML part by its first octets, or else its charset
// parameter, or else its declaration (RFC 7303 §3.2).
func toUTF8(part Part) ([]byte, error) {
	content := part.Content
	begins := func(prefix string) bool { return bytes.HasPrefix(content, []byte(prefix)) }
	switch {
	case begins("\xef\xbb\xbf"):
		return content[3:], nil
	case begins("\xff\xfe"), begins("<\x00"):
		return decode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), content)
	case begins("\xfe\xff"), begins("\x00<"):
		return decode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), content)
	}
	label := part.parameter("charset")
	if label == "" {
		label = declaredEncoding(content)
	}
	// Text that can be read this far is not UTF-16, though serialisers that
	// write to a string often say so.
	if label == "" || strings.EqualFold(label, "UTF-8") || strings.EqualFold(label, "UTF-16") {
		return content, nil
	}
	charset, err := htmlindex.Get(label)
	if err != nil {
		return nil, fmt.Errorf("%w: character encoding %.40q", ErrUnsupportedType, label)
	}
	return decode(charset, content)
}

func decode(charset encoding.Encoding, content []byte) ([]byte, error) {
	return charset.NewDecoder().Bytes(content)
}

func declaredEncoding(content []byte) string {
	declaration, ok := bytes.CutPrefix(bytes.TrimSpace(content), []byte("<?xml"))
	if !ok {
		return ""
	}
	declaration, _, _ = bytes.Cut(declaration, []byte("?>"))
	_, label, _ := bytes.Cut(declaration, []byte("encoding"))
	label = bytes.TrimLeft(label, "=\"' \t\r\n")
	if end := bytes.IndexAny(label, `"'`); end >= 0 {
		label = label[:end]
	}
	return string(label)
}
