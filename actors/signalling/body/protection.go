package body

import (
	"github.com/emiago/sipgo/sip"

	"keyup/config/identity"
	"keyup/media/keys"
)

// Protection is that of the XML on one hop (TS 33.180 §9.3). Without a key it protects nothing.
type Protection struct {
	Key keys.HopKey
	// User goes into the keys that are derived from Key: the MCPTT ID of the hop's client.
	User identity.ID
	// Encrypt and Sign concern only what is written.
	Encrypt, Sign bool
}

// Security says how the XML of a body came.
type Security struct {
	HasXML bool
	// Encrypted is set if some value was encrypted, and Exposed if some value that should
	// have been was not. A location never counts as exposed, since it may not fail a call.
	Encrypted, Exposed bool
	// Signed is set if every XML part had a good signature.
	Signed bool
}

// Read is like the function [Read], but verifies and decrypts whatever is protected with the key.
func (p Protection) Read(msg sip.Message) (Body, error) {
	parts, err := partsOf(msg)
	if err != nil {
		return Body{}, err
	}
	r := reader{protection: p}
	if r.body.Security.Signed, err = p.verify(parts); err != nil {
		return Body{}, err
	}
	for _, part := range parts {
		if err := r.add(part); err != nil {
			return Body{}, err
		}
	}
	return r.body, nil
}

// Write is like [Body.Write], with the protection that the flags ask for.
// It leaves out a location report that it should encrypt and cannot.
func (p Protection) Write(b Body, msg sip.Message) {
	parts := b.parts()
	if p.Encrypt && !p.Key.IsZero() {
		parts = p.cipher().encryptParts(parts)
	}
	if p.Sign && !p.Key.IsZero() {
		parts = p.sign(parts)
	}
	setBody(msg, parts)
}
