package demo

import (
	"crypto/rand"
	"fmt"
	"time"

	"keyup/config/identity"
)

// ringTime is how long dave lets a call ring.
const ringTime = time.Second

// name is one of the demo's users, or its alias.
type name string

const (
	alice       name = "alice"
	bob         name = "bob"
	carol       name = "carol"
	dave        name = "dave"
	erin        name = "erin" // She has no radio.
	dutyOfficer name = "duty-officer"

	// These are of the partner system.
	frank name = "frank"
	grace name = "grace"
)

// The domains of the two systems.
const (
	Domain        = "example.org"
	PartnerDomain = "fire.example"
)

func (n name) id() identity.ID {
	if n.server() == partnerServer {
		return identity.ID("sip:" + n + "@" + PartnerDomain)
	}
	return identity.ID("sip:" + n + "@" + Domain)
}

// server returns the lane of the user's own system.
func (n name) server() name {
	if n == frank || n == grace {
		return partnerServer
	}
	return server
}

// provisioningFile keeps carol off alice's call list, so that only a grant connects the two.
func provisioningFile() []byte {
	return fmt.Appendf(nil, `users:
  - id: sip:alice@example.org
    password: %q
    may_call: [sip:bob@example.org, sip:dave@example.org, sip:erin@example.org, sip:duty-officer@example.org]
  - id: sip:bob@example.org
    password: %q
    may_forward_to: anyone
    may_transfer_to: anyone
  - id: sip:carol@example.org
    password: %q
  - id: sip:dave@example.org
    password: %q
    may_forward_to: anyone
    forwarding: {to: "sip:carol@example.org", when: [no-answer], after: %v}
  - id: sip:erin@example.org
    password: %q
    may_forward_to: anyone
    forwarding: {to: "sip:duty-officer@example.org", when: [immediate]}
aliases:
  - id: sip:duty-officer@example.org
    users: [sip:carol@example.org]
`, rand.Text(), rand.Text(), rand.Text(), rand.Text(), ringTime, rand.Text())
}

// partnerFile has frank take no call that was not forwarded to him (X2).
func partnerFile() []byte {
	return fmt.Appendf(nil, `users:
  - id: sip:frank@fire.example
    password: %q
    may_receive_from: nobody
  - id: sip:grace@fire.example
    password: %q
    may_forward_to: anyone
`, rand.Text(), rand.Text())
}
