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
// It is nil in a demo with no protection.
type authorities map[string]*kms.KMS

func newAuthorities() authorities {
	a := authorities{}
	for _, domain := range []string{Domain, PartnerDomain} {
		a[domain] = kms.New("kms."+domain, domain)
	}
	return a
}

// issue makes a keyring that trusts both systems' KMSs, if there are any.
func (a authorities) issue(owner identity.ID) (*keys.Keyring, error) {
	if a == nil {
		return nil, nil
	}
	now := time.Now()
	return a[owner.Domain()].IssueUntil(keys.Identity(owner), now, now.Add(keyLifetime), a[Domain].Certificate(), a[PartnerDomain].Certificate())
}

func (d *Demo) protected() bool { return d.authorities != nil }

// legend says how to read the ladders.
func (d *Demo) legend() string {
	const confirming = "A 200 OK or an ACK with no note only confirms an earlier message."
	if !d.protected() {
		return "Each arrow is a message that was really sent: ── SIP, ┄┄ floor control, ══ speech. The radios protect NONE of them.\n" + confirming
	}
	return "Each arrow is a message that was really sent: ── SIP, ┄┄ encrypted floor control, ══ encrypted speech.\n" + confirming + "\n" +
		"A KMS that no node knows has issued the keys. Each call's key goes from radio to radio by MIKEY-SAKKE, and each radio\n" +
		"has given the server another, for floor control and for the XML in SIP. The notes are from what the radios decrypt."
}

// ServerKeyring writes the keyring of one system's nodes into a directory, and returns the file's name.
// It opens what clients upload to the server, and no call. A demo with no protection has none.
func (d *Demo) ServerKeyring(domain, directory string) (string, error) {
	if !d.protected() {
		return "", nil
	}
	keyring, err := d.authorities.issue(identity.ID("sip:mcptt@" + domain))
	if err != nil {
		return "", fmt.Errorf("issuing the keys of %s: %w", domain, err)
	}
	file := filepath.Join(directory, domain+".keyring")
	return file, os.WriteFile(file, keyring.Marshal(), 0o600)
}
