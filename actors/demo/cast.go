package demo

import (
	"crypto/rand"
	"time"

	"keyup/config"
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

// provisioning keeps carol off alice's call list, so that only a grant connects the two.
func provisioning() *config.Provisioning {
	p := &config.Provisioning{Aliases: []config.Alias{{ID: dutyOfficer.id(), Users: []identity.ID{carol.id()}}}}
	for _, n := range []name{alice, bob, carol, dave, erin} {
		profile := config.DefaultProfile(n.id())
		profile.Login.Password = rand.Text()
		switch n {
		case alice:
			profile.MayCall = config.Allowed{IDs: []identity.ID{bob.id(), dave.id(), erin.id(), dutyOfficer.id()}}
		case bob:
			profile.MayForwardTo.Anyone, profile.MayTransferTo.Anyone = true, true
		case dave:
			profile.MayForwardTo.Anyone = true
			profile.Forwarding = config.Forwarding{To: carol.id(), When: config.NoAnswer, After: ringTime}
		case erin:
			profile.MayForwardTo.Anyone = true
			profile.Forwarding = config.Forwarding{To: dutyOfficer.id(), When: config.Immediate}
		default:
		}
		p.Users = append(p.Users, profile)
	}
	return p
}
