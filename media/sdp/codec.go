package sdp

import (
	"slices"
	"strconv"
	"strings"
)

// framing are AMR's parameters that change how a packet is laid out (RFC 4867 §8.3.1).
var framing = []string{"octet-align", "crc", "robust-sorting", "interleaving"}

// Codec returns what a payload type stands for, in a form that can be compared:
// its encoding, and the parameters on which sender and receiver must agree.
func (s Speech) Codec(payloadType uint8) string {
	encoding := strings.TrimSuffix(s.FormatAttribute("rtpmap", payloadType), "/1")
	parameters := slices.DeleteFunc(strings.Split(s.FormatAttribute("fmtp", payloadType), ";"), func(parameter string) bool {
		name, value, _ := strings.Cut(parameter, "=")
		return value == "0" || !slices.Contains(framing, name)
	})
	slices.Sort(parameters)
	return strings.Join(append([]string{encoding}, parameters...), ";")
}

// FormatAttribute returns an attribute of one payload type, in lower case and without spaces.
func (s Speech) FormatAttribute(name string, payloadType uint8) string {
	prefix := name + ":" + strconv.Itoa(int(payloadType))
	for _, attribute := range s.Attributes {
		if words := strings.Fields(strings.ToLower(attribute)); len(words) > 0 && words[0] == prefix {
			return strings.Join(words[1:], "")
		}
	}
	return ""
}
