package keys

import (
	"fmt"
	"slices"
	"strings"
)

// MaxCertificates is how many KMSs a keyring may know, its own included.
const MaxCertificates = 64

// trust lists the KMSs that a keyring believes, beginning with its own. No two
// serve one domain, so none can speak for another's users or read their calls.
type trust []Certificate

// CheckTrust says why these certificates cannot be in one keyring, if they cannot.
func CheckTrust(certificates ...Certificate) error {
	_, err := newTrust(certificates)
	return err
}

// newTrust drops repeats.
func newTrust(certificates []Certificate) (trust, error) {
	var t trust
	for _, c := range certificates {
		if err := c.Check(); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(t, c.equal) {
			continue
		}
		for _, known := range t {
			if known.URI == c.URI {
				return nil, fmt.Errorf("two different certificates are for KMS %s", c.URI)
			}
			for _, domain := range c.Domains {
				if slices.Contains(known.Domains, domain) {
					return nil, fmt.Errorf("KMS %s and KMS %s both claim the domain %s", known.URI, c.URI, domain)
				}
			}
		}
		if t = append(t, c.clone()); len(t) > MaxCertificates {
			return nil, fmt.Errorf("more than %d KMS certificates", MaxCertificates)
		}
	}
	return t, nil
}

// serving finds a user's KMS. If claimed is not empty, it must be that KMS's URI.
func (t trust) serving(user Identity, claimed string) (*Certificate, error) {
	domain := domainOf(user)
	telephone := len(user) > len("tel:") && strings.EqualFold(string(user[:len("tel:")]), "tel:")
	if !isWord(string(user)) || domain == "" && !telephone {
		return nil, fmt.Errorf("%w: %.80q is not a sip: or tel: URI of at most %d octets", ErrUnknownKMS, user, MaxURI)
	}
	at := 0 // A number has no domain, and counts as one of ours.
	if !telephone {
		if at = t.index(domain); at < 0 {
			at = t.index(AnyDomain)
		}
	}
	switch {
	case at < 0:
		return nil, fmt.Errorf("%w: no certificate here serves %s, the domain of %s", ErrUnknownKMS, domain, user)
	case claimed != "" && claimed != t[at].URI:
		return nil, fmt.Errorf("%w: the KMS of %s is %s, not %.80q", ErrUnknownKMS, user, t[at].URI, claimed)
	}
	return &t[at], nil
}

func (t trust) index(domain string) int {
	return slices.IndexFunc(t, func(c Certificate) bool { return slices.Contains(c.Domains, domain) })
}
