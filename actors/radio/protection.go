package radio

import (
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/refusal"
	"keyup/media/keys"
)

// Protection is a set of the protections that a keyring allows (TS 33.180).
type Protection uint8

// The protections, as the service settings have them.
const (
	EndToEnd        Protection = 1 << iota // Of speech, under a PCK for each call.
	Control                                // Of floor control and RTCP, as SRTCP.
	Confidentiality                        // Of the values in XML.
	Integrity                              // Of XML.

	XML = Confidentiality | Integrity
	// CSK is all that needs that key. Without these the radio uploads none.
	CSK = Control | XML
)

// protects reports whether the radio has any of the protections.
func (c *Config) protects(p Protection) bool { return c.Keyring != nil && p&^c.Without != 0 }

func (c *Config) checkKeyring() error {
	if c.Keyring != nil && c.Keyring.Owner() != keys.Identity(c.User) {
		return fmt.Errorf("the keyring is that of %s, not of %s", c.Keyring.Owner(), c.User)
	}
	return nil
}

// newHop makes the CSK, which lasts as long as the radio.
func (c *Config) newHop() body.Protection {
	if !c.protects(CSK) {
		return body.Protection{}
	}
	return body.Protection{Key: keys.NewCSK(), User: c.User, Encrypt: c.protects(Confidentiality), Sign: c.protects(Integrity)}
}

// read returns the body of a message from the server. Once we sign, so must it.
func (r *Radio) read(msg sip.Message) (body.Body, error) {
	content, err := r.hop.Read(msg)
	switch {
	case errors.Is(err, body.ErrEncrypted):
		return body.Body{}, refusal.Because(sip.StatusForbidden, warningUndecryptable, err.Error())
	case errors.Is(err, body.ErrIntegrity):
		return body.Body{}, refusal.Because(sip.StatusForbidden, warningIntegrity, err.Error())
	case err == nil && r.hop.Sign && content.Security.HasXML && !content.Security.Signed:
		return body.Body{}, refusal.Because(sip.StatusForbidden, warningIntegrity, "integrity protection check failed: the XML is not signed")
	}
	return content, err
}

// Open returns the decrypted body of a message to or from the radio, without any
// access token. It never waits, so a tap may call it.
func (r *Radio) Open(msg sip.Message) (body.Body, error) {
	content, err := r.hop.Read(msg)
	if content.Info != nil {
		content.Info.AccessToken = body.Token{}
	}
	return content, err
}
