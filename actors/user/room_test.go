package user

import (
	"testing"
	"time"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// oneCall is a directory whose users may each be in one call.
type oneCall struct{ loneUser }

func (oneCall) Profile(id identity.ID) *config.Profile {
	profile := config.DefaultProfile(id)
	profile.MaxCalls = 1
	return &profile
}

func TestAReferredCallMayOvertakeTheEndOfTheCallThatItFollows(t *testing.T) {
	const carol = "sip:carol@example.org"
	for _, indicator := range []message.Indicator{message.Indicator_TRANSFER, message.Indicator_FORWARDING} {
		for grantedBy, want := range map[message.CallID]bool{"a/old": true, "a/another": false} {
			now := time.Now()
			later := message.At(now.Add(time.Minute))
			u := New("sip:alice@example.org", oneCall{})
			u.login, u.clients = "new", []*message.Client{{Key: "radio", Expires: later}}
			u.join(&participation{call: "a/old", established: true})
			u.grants = []*message.Grant{{Indicator: indicator, Call: grantedBy, Target: carol, Expires: later}}

			u.Step(now, &message.PrivateCallRequest{Call: "a/new", Caller: &message.Party{Leg: "a/leg"}, Callee: carol, Indicator: indicator})
			if placed := u.calls["a/new"] != nil; placed != want {
				t.Errorf("%v with a grant of %s: placed is %v", indicator, grantedBy, placed)
			}
		}
	}
}
