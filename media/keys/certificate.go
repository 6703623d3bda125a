package keys

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"keyup/media/keys/eccsi"
	"keyup/media/keys/mikey"
	"keyup/media/keys/sakke"
)

// AnyDomain in a certificate stands for each domain that no other certificate names.
const AnyDomain = "*"

// Limits on a certificate.
const (
	MaxURI     = 255 // Octets of an identity, a KMS URI or a domain.
	MaxDomains = 64
)

// Certificate is what is public of a KMS (annex D.3.2), and whose keys it may issue.
// Nothing signs it: trust comes from the way that it was handed over.
type Certificate struct {
	URI        string
	Domains    []string // In lower case.
	Periods    Periods
	Encryption *sakke.PublicKey
	Signing    *eccsi.PublicKey
}

// Periods divides time into key periods, each with its own keys (annex F.2.1).
type Periods struct {
	Length, Offset uint32 // In seconds. The offset counts from 1900.
}

// Period is the number of a key period.
type Period uint32

// At returns the period that a time is in.
func (p Periods) At(t time.Time) Period {
	return Period(max(0, t.Unix()+mikey.UnixEpoch-int64(p.Offset)) / int64(p.Length))
}

// Start returns the time at which a period begins.
func (p Periods) Start(period Period) time.Time {
	return time.Unix(int64(period)*int64(p.Length)+int64(p.Offset)-mikey.UnixEpoch, 0).UTC()
}

// UID is the identifier that SAKKE and ECCSI know a user by in one period (annex F.2.1.1).
func (c Certificate) UID(user Identity, period Period) []byte {
	number := func(n uint32) []byte {
		if n == 0 {
			return []byte{0}
		}
		return big.NewInt(int64(n)).Bytes()
	}
	input := []byte{0}
	for _, parameter := range [][]byte{
		[]byte("MIKEY-SAKKE-UID"), []byte(user), []byte(c.URI),
		number(c.Periods.Length), number(c.Periods.Offset), number(uint32(period)),
	} {
		input = binary.BigEndian.AppendUint16(append(input, parameter...), uint16(len(parameter)))
	}
	digest := sha256.Sum256(input)
	return digest[:]
}

// Fingerprint is 32 hexadecimal digits for two operators to compare. It covers every field.
func (c Certificate) Fingerprint() string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%s %s %d %d %x %x",
		c.URI, strings.Join(c.Domains, ","), c.Periods.Length, c.Periods.Offset, c.Encryption.Bytes(), c.Signing.Bytes()))
	return hex.EncodeToString(digest[:16])
}

// Check says what is wrong with the certificate, if anything.
func (c Certificate) Check() error {
	switch {
	case !isWord(c.URI):
		return fmt.Errorf("a KMS URI has from 1 to %d octets, and no white space", MaxURI)
	case len(c.Domains) == 0 || len(c.Domains) > MaxDomains:
		return fmt.Errorf("KMS %s must serve from 1 to %d domains, not %d", c.URI, MaxDomains, len(c.Domains))
	case c.Periods.Length < minPeriod:
		return fmt.Errorf("the key period of KMS %s is shorter than %d seconds", c.URI, minPeriod)
	case c.Encryption == nil || c.Signing == nil:
		return errors.New("the certificate has no public keys")
	}
	for _, domain := range c.Domains {
		plain := isWord(domain) && !strings.ContainsAny(domain, "*,/") && domainOf(Identity("sip:user@"+domain)) == domain
		if !plain && domain != AnyDomain {
			return fmt.Errorf("KMS %s: %.80q is not a domain in lower case, such as example.org", c.URI, domain)
		}
	}
	return nil
}

// minPeriod is the shortest key period, in seconds.
const minPeriod = 3600

func (c Certificate) clone() Certificate {
	c.Domains = slices.Clone(c.Domains)
	return c
}

func (c Certificate) equal(other Certificate) bool {
	return c.URI == other.URI && c.Periods == other.Periods && slices.Equal(c.Domains, other.Domains) &&
		bytes.Equal(c.Signing.Bytes(), other.Signing.Bytes()) && bytes.Equal(c.Encryption.Bytes(), other.Encryption.Bytes())
}

func isWord(text string) bool {
	return text != "" && len(text) <= MaxURI && utf8.ValidString(text) &&
		!strings.ContainsFunc(text, func(r rune) bool { return r == ' ' || r == utf8.RuneError || !unicode.IsPrint(r) })
}

// domainOf gives the host of a SIP URI in lower case, and "" for any other URI.
// It also reads user@host, as some KMSs name a server.
func domainOf(user Identity) string {
	scheme, host, hasScheme := strings.Cut(strings.ToLower(string(user)), ":")
	if !hasScheme && strings.Contains(scheme, "@") {
		host = scheme
	} else if scheme != "sip" && scheme != "sips" {
		return ""
	}
	host = host[strings.IndexByte(host, '@')+1:]
	if end := strings.IndexByte(host, ']'); strings.HasPrefix(host, "[") && end > 0 {
		return host[:end+1]
	}
	if end := strings.IndexAny(host, ":;?@"); end >= 0 {
		return host[:end]
	}
	return host
}
