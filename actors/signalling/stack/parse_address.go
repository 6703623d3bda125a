package stack

import (
	"fmt"
	"math"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Address is an entry of a header such as Path or P-Asserted-Identity.
type Address struct {
	DisplayName string // Escaped, but without its quotes.
	URI         sip.Uri
	Params      sip.HeaderParams
}

// Addresses returns the entries of all headers of a name, in order: at most [MaxHeaders].
func Addresses(msg sip.Message, name string) ([]Address, error) {
	var all []Address
	for _, header := range msg.GetHeaders(name) {
		for list := header.Value(); list != ""; {
			var entry string
			entry, list = cutUnquoted(list, ',')
			address, rest := cutUnquoted(entry, ';')
			displayName, uri, addressErr := parseAddress(address)
			params, paramsErr := parseParams(rest)
			switch {
			case addressErr != nil || paramsErr != nil:
				return nil, fmt.Errorf("entry %d of %s is not an address", len(all)+1, name)
			case len(all) == MaxHeaders:
				return nil, fmt.Errorf("%s has more than %d entries", name, MaxHeaders)
			}
			all = append(all, Address{displayName, uri, params})
		}
	}
	return all, nil
}

// parseAddressHeader reads the parameters itself: sipgo cuts them at a quoted
// semicolon, and keeps the spaces and capitals in their names.
func parseAddressHeader(name, value string) (sip.Header, error) {
	if name == "Contact" && value == "*" {
		return &sip.ContactHeader{Address: sip.Uri{Host: "*", Wildcard: true}}, nil
	}
	address, rest := cutUnquoted(value, ';')
	displayName, uri, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	params, err := parseParams(rest)
	switch name {
	case "From":
		return &sip.FromHeader{DisplayName: displayName, Address: uri, Params: params}, err
	case "To":
		return &sip.ToHeader{DisplayName: displayName, Address: uri, Params: params}, err
	case "Contact":
		return &sip.ContactHeader{DisplayName: displayName, Address: uri, Params: params}, err
	case "Route":
		return &sip.RouteHeader{Address: uri}, err
	}
	return &sip.RecordRouteHeader{Address: uri}, err
}

// parseAddress reads a name-addr or an addr-spec (RFC 3261 §25.1). The name is
// left as sipgo writes it: escaped, but without its quotes.
func parseAddress(address string) (displayName string, uri sip.Uri, err error) {
	if open := strings.LastIndexByte(address, '<'); open >= 0 && strings.HasSuffix(address, ">") {
		displayName = strings.TrimSpace(address[:open])
		address = strings.TrimSpace(address[open+1 : len(address)-1])
	}
	if isQuoted(displayName) {
		displayName = displayName[1 : len(displayName)-1]
	} else if strings.ContainsAny(displayName, `"\<>`) {
		return "", sip.Uri{}, errMalformed
	}
	uri, err = parseURI(address)
	return displayName, uri, err
}

// parseURI refuses what sipgo would read but could not write back.
func parseURI(text string) (sip.Uri, error) {
	var uri sip.Uri
	if strings.ContainsAny(text, " \t<>\"") || hasControl(text) || sip.ParseUri(text, &uri) != nil {
		return sip.Uri{}, errMalformed
	}
	if isSIP(uri) && isHostPort(uri.Host, uri.Port) || isToken(uri.Scheme) && uri.Raw() != "" {
		return uri, nil
	}
	return sip.Uri{}, errMalformed
}

func isSIP(uri sip.Uri) bool {
	return uri.Scheme == "sip" || uri.Scheme == "sips"
}

func isHostPort(host string, port int) bool {
	ipv6 := strings.Contains(host, ":") && strings.Trim(host, "[]:.0123456789abcdefABCDEF") == ""
	return (ipv6 || isToken(host) && host != "*") && port >= 0 && port <= math.MaxUint16
}

// parseParams keeps a value's quotes as sipgo does, except where it holds a
// space: that one sipgo quotes when it writes.
func parseParams(rest string) (sip.HeaderParams, error) {
	var params sip.HeaderParams
	for rest != "" {
		var param string
		if param, rest = cutUnquoted(rest, ';'); param == "" {
			continue
		}
		name, value, _ := strings.Cut(param, "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		// An open bracket would swallow any parameter that is added after it.
		quoted, open := isQuoted(value), strings.LastIndexByte(value, '<') > strings.LastIndexByte(value, '>')
		if !isToken(name) || !quoted && (open || strings.ContainsAny(value, " \t,;\"")) {
			return nil, errMalformed
		}
		if quoted && strings.ContainsAny(value, " \t") {
			value = value[1 : len(value)-1]
		}
		params = append(params, sip.HeaderKV{K: strings.ToLower(name), V: value})
	}
	return params, nil
}

// isQuoted reports whether text is exactly one quoted-string.
func isQuoted(text string) bool {
	return strings.HasPrefix(text, `"`) && closingQuote(text, 0) == len(text)-1
}

// closingQuote returns the end of the quoted-string at open, or len(text).
func closingQuote(text string, open int) int {
	for i := open + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return len(text)
}

// cutUnquoted cuts at the first separator outside quotes and angle brackets, and
// trims both sides.
func cutUnquoted(text string, separator byte) (before, after string) {
	bracketed := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '<' || c == '>':
			bracketed = c == '<'
		case bracketed:
		case c == '"':
			i = closingQuote(text, i)
		case c == separator:
			return strings.TrimSpace(text[:i]), strings.TrimSpace(text[i+1:])
		}
	}
	return strings.TrimSpace(text), ""
}
