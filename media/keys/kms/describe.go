package kms

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"keyup/media/keys"
	"keyup/media/keys/internal/keyfile"
)

// Describe checks a keyring's, a certificate's or a KMS's file, and reports what is public in it.
func Describe(data []byte, now time.Time) (string, error) {
	if len(data) == 0 {
		return "", errors.New("the file is empty")
	}
	switch keyfile.KindOf(data) {
	case keyfile.Keyring:
		ring, err := keys.ParseKeyring(data)
		if err != nil {
			return "", err
		}
		return describeKeyring(ring, now), nil
	case keyfile.Certificate:
		certificate, err := keys.ParseCertificate(data)
		if err != nil {
			return "", err
		}
		return DescribeCertificate("Certificate of", certificate), nil
	case keyfile.Master:
		k, err := Parse(data)
		if err != nil {
			return "", err
		}
		return DescribeCertificate("Master secret of", k.certificate), nil
	}
	return "", errors.New("not a keyring, a KMS's certificate or a KMS's master secret")
}

func describeKeyring(ring *keys.Keyring, now time.Time) string {
	var state string
	if now.Before(ring.Begins()) {
		state = " (not yet valid)"
	} else if !now.Before(ring.Expires()) {
		state = " (expired)"
	}
	certificates := ring.Certificates()
	text := fmt.Sprintf("Keyring of %s\n  Valid        %s%s\n", ring.Owner(), Span(ring), state) + DescribeCertificate("Issued by", certificates[0])
	for _, certificate := range certificates[1:] {
		text += DescribeCertificate("Trusts", certificate)
	}
	return text
}

// Span says from when to when a keyring serves.
func Span(ring *keys.Keyring) string {
	const layout = "2006-01-02 15:04"
	return fmt.Sprintf("from %s to %s UTC", ring.Begins().Format(layout), ring.Expires().Format(layout))
}

// DescribeCertificate gives a few lines, of which the first is the heading and the KMS's URI.
func DescribeCertificate(heading string, c keys.Certificate) string {
	return fmt.Sprintf("%s KMS %s\n  Domains      %s\n  Key period   %.5g days\n  Fingerprint  %s\n",
		heading, c.URI, strings.Join(c.Domains, ", "), float64(c.Periods.Length)/(24*60*60), c.Fingerprint())
}
