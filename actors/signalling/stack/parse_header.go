package stack

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

var errMalformed = errors.New("malformed")

// compactNames are those of the IANA registry of SIP headers.
var compactNames = map[string]string{
	"a": "Accept-Contact", "b": "Referred-By", "c": "Content-Type", "d": "Request-Disposition",
	"e": "Content-Encoding", "f": "From", "i": "Call-ID", "j": "Reject-Contact", "k": "Supported",
	"l": "Content-Length", "m": "Contact", "n": "Identity-Info", "o": "Event", "r": "Refer-To",
	"s": "Subject", "t": "To", "u": "Allow-Events", "v": "Via", "x": "Session-Expires", "y": "Identity",
}

// typedNames are the headers for which sipgo's messages have a type: first those
// that every message has, then the others that may not repeat, then the lists.
var typedNames = []string{
	"From", "To", "Call-ID", "CSeq",
	"Content-Length", "Content-Type", "Max-Forwards",
	"Via", "Contact", "Route", "Record-Route",
}

const mandatoryHeaders, singleHeaders = 4, 7

func (p *parsed) readHeader(line string) {
	p.headers++
	name, value, found := strings.Cut(line, ":")
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	if !found || !isToken(name) {
		p.fail(sip.StatusBadRequest, "Malformed Header Line")
		return
	}
	if len(name) == 1 && compactNames[strings.ToLower(name)] != "" {
		name = compactNames[strings.ToLower(name)]
	}
	index := slices.IndexFunc(typedNames, func(typed string) bool {
		return len(typed) == len(name) && strings.EqualFold(typed, name)
	})
	switch {
	case index < 0 && hasControl(value):
		p.fail(sip.StatusBadRequest, "Control Character In Header")
	case index < 0:
		p.message.AppendHeader(sip.NewHeader(name, value))
	case index >= singleHeaders:
		p.readList(typedNames[index], value)
	case p.single[index] == nil:
		p.single[index] = new(value)
		p.readTyped(typedNames[index], value)
	case *p.single[index] != value:
		p.fail(sip.StatusBadRequest, "Repeated "+typedNames[index]+" Header")
		p.framingLost = p.framingLost || typedNames[index] == "Content-Length"
	}
}

func (p *parsed) readList(name, value string) {
	for {
		var entry string
		entry, value = cutUnquoted(value, ',')
		p.readTyped(name, entry)
		if value == "" || p.headers > MaxHeaders {
			return
		}
		p.headers++
	}
}

func (p *parsed) readTyped(name, value string) {
	if value == "" && name == "Content-Type" {
		return // Some clients send it so with no body.
	}
	topVia := name == "Via" && !p.sawVia
	p.sawVia = p.sawVia || topVia
	header, err := parseHeader(name, value)
	if err != nil {
		p.fail(sip.StatusBadRequest, "Malformed "+name+" Header")
		p.framingLost = p.framingLost || name == "Content-Length"
		if !hasControl(value) {
			p.message.AppendHeader(sip.NewHeader(name, value)) // For the answer to repeat.
		}
		return
	}
	p.message.AppendHeader(header)
	switch header := header.(type) {
	case *sip.ViaHeader:
		if topVia {
			p.via = header
		}
	case *sip.ContactHeader:
		if p.contact == nil {
			p.contact = header
		}
	case *sip.ContentLengthHeader:
		p.length = int(min(*header, math.MaxInt32))
	case *sip.ContentTypeHeader:
		p.hasContentType = true
	}
}

// checkHeaders follows RFC 3261 §8.1.1, but lets Max-Forwards be missing.
func (p *parsed) checkHeaders() {
	if !p.sawVia {
		p.fail(sip.StatusBadRequest, "Missing Via Header")
	}
	if missing := slices.Index(p.single[:mandatoryHeaders], nil); missing >= 0 {
		p.fail(sip.StatusBadRequest, "Missing "+typedNames[missing]+" Header")
	}
	if p.fault != nil {
		return
	}
	if req, ok := p.message.(*sip.Request); ok && req.CSeq().MethodName != req.Method {
		p.fail(sip.StatusBadRequest, "CSeq Names Another Method")
	}
	if p.contact != nil { // Otherwise Contact() would return the last of several.
		p.message.(interface{ ReplaceHeader(sip.Header) }).ReplaceHeader(p.contact)
	}
}

func parseHeader(name, value string) (sip.Header, error) {
	if value == "" || hasControl(value) {
		return nil, errMalformed
	}
	switch name {
	case "Via":
		return parseVia(value)
	case "CSeq":
		digits, method := cutWord(value)
		number, err := strconv.ParseUint(digits, 10, 31)
		if !isToken(method) {
			err = errMalformed
		}
		return &sip.CSeqHeader{SeqNo: uint32(number), MethodName: sip.RequestMethod(strings.ToUpper(method))}, err
	case "Call-ID":
		return new(sip.CallIDHeader(value)), nil
	case "Content-Type":
		return new(sip.ContentTypeHeader(value)), nil
	case "Content-Length":
		number, err := strconv.ParseUint(value, 10, 32)
		return new(sip.ContentLengthHeader(number)), err
	case "Max-Forwards":
		number, err := strconv.ParseUint(value, 10, 32)
		return new(sip.MaxForwardsHeader(number)), err
	}
	return parseAddressHeader(name, value)
}

func hasControl(value string) bool {
	for i := range len(value) {
		if c := value[i]; c < ' ' && c != '\t' || c == 0x7f {
			return true
		}
	}
	return false
}
