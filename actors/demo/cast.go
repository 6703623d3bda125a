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
)

func (n name) id() identity.ID { return identity.ID("sip:" + n + "@example.org") }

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
