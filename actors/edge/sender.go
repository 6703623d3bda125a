package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config/identity"
)

// sender returns the user who sent a request: the one whose credentials it
// carries, or else the one who authenticated on its flow. The user that it claims
// to be from only chooses among several of those.
func (f *flow) sender(now time.Time, req *stack.Request, claimed identity.ID) (identity.ID, error) {
	account, verdict := f.realm.verify(now, req)
	switch {
	case verdict == authenticated:
		return account.Profile.ID, nil
	case verdict == wrongPassword:
		return "", refusalFor(message.Cause_NOT_AUTHORISED)
	case len(f.users) == 0 && !f.registeredOnSameHost(claimed):
		return "", refusalFor(message.Cause_SENDER_NOT_REGISTERED)
	case f.ChallengeEveryRequest:
	case f.users[claimed] != nil:
		return claimed, nil
	case len(f.users) == 1:
		for user := range f.users {
			return user, nil
		}
	}
	return "", f.realm.challenge(now, req, verdict)
}

// registeredOnSameHost reports whether a stranger's request deserves a challenge.
// A client may open a new connection at any time; but a challenge to any other
// host would tell it who is on duty.
func (f *flow) registeredOnSameHost(user identity.ID) bool {
	return slices.ContainsFunc(f.Clients(user), func(c *message.Client) bool { return c.GetOrigin().GetHost() == hostOf(f.socket) })
}

// userAt returns the user that a From or To address names, or "".
func (e *Edge) userAt(address sip.Uri) identity.ID {
	uri, err := dialog.Identity(address)
	if err != nil {
		return ""
	}
	if account := e.Directory.Addressee(uri); account != nil {
		return account.Profile.ID
	}
	return ""
}

// isAnother reports whether a body names someone other than its sender.
func (e *Edge) isAnother(named, sender identity.ID) bool {
	return named != "" && named != sender && named != e.sipIdentity(sender)
}

// vouchFor asks a flow whether a request in a leg's dialog is from the leg's user.
type vouchFor struct {
	request *stack.Request
	user    identity.ID
	leg     cluster.Address
}

// vouched is the flow's yes. A no goes straight to the client.
type vouched struct{ request *stack.Request }

func (f *flow) vouch(now time.Time, m vouchFor) {
	sender, err := f.sender(now, m.request, m.user)
	switch {
	case err != nil:
		f.refuse(m.request, err)
	case sender != m.user:
		f.refuse(m.request, notAllowed("the call being another user's"))
	default:
		f.Host.Post(m.leg, vouched{m.request})
	}
}
