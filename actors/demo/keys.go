package demo

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// keyLifetime is far longer than a demo runs.
const keyLifetime = time.Hour

// requiredProtection begins each system's provisioning.
const requiredProtection = `service:
  protection: {speech: end-to-end, control: required, confidentiality: required, integrity: required}
`

// authorities has each system's KMS, by its domain. Their master secrets never leave this process's memory.
type authorities map[string]*kms.KMS

func newAuthorities() authorities {
	a := authorities{}
	for _, domain := range []string{Domain, PartnerDomain} {
		a[domain] = kms.New("kms."+domain, domain)
	}
	return a
}

// issue makes a keyring that trusts both systems' KMSs.
func (a authorities) issue(owner identity.ID) (*keys.Keyring, error) {
	now := time.Now()
	return a[owner.Domain()].IssueUntil(keys.Identity(owner), now, now.Add(keyLifetime), a[Domain].Certificate(), a[PartnerDomain].Certificate())
}

// ServerKeyring writes the keyring of one system's nodes into a directory, and returns the file's name.
// It opens what clients upload to the server, and no call.
func (d *Demo) ServerKeyring(domain, directory string) (string, error) {
	keyring, err := d.authorities.issue(identity.ID("sip:mcptt@" + domain))
	if err != nil {
		return "", fmt.Errorf("issuing the keys of %s: %w", domain, err)
	}
	file := filepath.Join(directory, domain+".keyring")
	return file, os.WriteFile(file, keyring.Marshal(), 0o600)
}
