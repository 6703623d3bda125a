// Package identity holds the names by which MCPTT knows people and roles.
package identity

import (
	"errors"
	"fmt"
	"strings"
)

// MaxLength is the most octets in an ID: what a floor control field can carry
// (TS 24.380 §8.2.3.6).
const MaxLength = 255

// ID is an MCPTT ID or a functional alias, in the canonical form that [Parse]
// returns, so that equal IDs compare equal. It holds only URI characters, and
// is therefore safe in a SIP header or a log line.
type ID string

// Parse reads a sip: or tel: URI. It folds what RFC 3261 §19.1.4 and RFC 3966
// §4 say does not distinguish two URIs, and drops angle brackets and parameters.
func Parse(text string) (ID, error) {
	id, err := canonical(strings.TrimSpace(text))
	if err != nil {
		return "", fmt.Errorf("%.80q is not an MCPTT ID: %w", text, err)
	}
	return id, nil
}

// Resolve returns the MCPTT ID that a user's name stands for: alice and
// alice@example.org are both short for sip:alice@example.org.
func Resolve(name, domain string) (ID, error) {
	name = strings.TrimSpace(name)
	user, _, hasDomain := strings.Cut(name, "@")
	switch {
	case strings.Contains(user, ":"):
	case hasDomain:
		name = "sip:" + name
	case domain == "":
		return "", fmt.Errorf("%.40q has no domain: write it like alice@example.org", name)
	default:
		name = "sip:" + name + "@" + domain
	}
	return Parse(name)
}

func canonical(uri string) (ID, error) {
	if inner, ok := strings.CutPrefix(uri, "<"); ok {
		uri = strings.TrimSuffix(inner, ">")
	}
	if len(uri) > MaxLength {
		return "", fmt.Errorf("it is longer than %d octets", MaxLength)
	}
	scheme, rest, _ := strings.Cut(uri, ":")
	switch strings.ToLower(scheme) {
	case "sip", "sips":
		return canonicalSIP(rest)
	case "tel":
		return canonicalTel(rest)
	}
	return "", errors.New("write it like sip:alice@example.org or tel:+15555550101")
}

func canonicalSIP(rest string) (ID, error) {
	user, host, _ := strings.Cut(rest, "@")
	host, _, _ = strings.Cut(host, ";")
	switch {
	case user == "" || host == "":
		return "", errors.New("it needs a user and a domain, like sip:alice@example.org")
	case !consistsOf(user, "-_.!~*'()&=+$,;?/%"):
		return "", errors.New("its user part has a character that a SIP URI does not allow")
	case !consistsOf(host, "-.:[]"):
		return "", errors.New("its domain has a character that a host name does not allow")
	}
	return ID("sip:" + user + "@" + strings.ToLower(host)), nil
}

var visualSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")

func canonicalTel(rest string) (ID, error) {
	number, _, _ := strings.Cut(rest, ";")
	number = visualSeparators.Replace(number)
	digits := strings.TrimPrefix(number, "+")
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return "", errors.New("a tel: URI holds digits, like tel:+15555550101")
	}
	return ID("tel:" + number), nil
}

func consistsOf(text, punctuation string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool {
		alphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		return !alphanumeric && !strings.ContainsRune(punctuation, r)
	})
}

// User returns the part before the @, or the number of a tel: URI.
func (id ID) User() string {
	_, rest, _ := strings.Cut(string(id), ":")
	user, _, _ := strings.Cut(rest, "@")
	return user
}

// Domain returns the part after the @. A tel: URI has none.
func (id ID) Domain() string {
	_, domain, _ := strings.Cut(string(id), "@")
	return domain
}
