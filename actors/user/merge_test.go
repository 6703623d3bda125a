package user

import (
	"slices"
	"testing"
	"time"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// loneUser is a directory of one user, whose password is "new".
type loneUser struct{}

func (loneUser) Profile(id identity.ID) *config.Profile {
	return &config.Profile{ID: id, Enabled: true}
}
func (loneUser) Login(identity.ID) message.LoginStamp { return "new" }
func (loneUser) Alias(identity.ID) *config.Alias      { return nil }
func (loneUser) Service() *config.Service             { return &config.Service{} }

func TestStatesFromTwoNodesAreMerged(t *testing.T) {
	now := time.Now()
	client := func(key message.ClientKey, flow message.FlowID, lasts time.Duration) *message.Client {
		return &message.Client{Key: key, Origin: &message.Origin{Flow: flow}, Reach: flow, Expires: message.At(now.Add(lasts))}
	}
	state := func(login message.LoginStamp, basis, saved message.Instant, clients ...*message.Client) *message.UserState {
		return &message.UserState{Login: login, Basis: basis, Saved: saved, Clients: clients}
	}
	desk, renewedDesk, tablet := client("desk", "a/desk", time.Minute), client("desk", "b/desk", time.Hour), client("tablet", "b/tablet", time.Hour)
	// The actor has read what was saved at 10, and has itself saved at 20.
	for name, c := range map[string]struct {
		theirs *message.UserState
		want   []message.FlowID
	}{
		"what it has read already is ignored":     {state("new", 0, 10, tablet), []message.FlowID{"a/desk"}},
		"what follows from its own replaces that": {state("new", 20, 30, tablet), []message.FlowID{"b/tablet"}},
		"what grew beside its own is added":       {state("new", 10, 15, tablet), []message.FlowID{"a/desk", "b/tablet"}},
		"the later registration holds":            {state("new", 10, 15, renewedDesk), []message.FlowID{"b/desk"}},
		"an old password brings nobody in":        {state("old", 10, 15, tablet), []message.FlowID{"a/desk"}},
	} {
		a := userActor{user: New("sip:bob@example.org", loneUser{})}
		a.user.Step(now, a.weigh(&message.UserLuggage{State: state("new", 0, 10, desk)}))
		a.saved = 20
		a.user.Step(now, a.weigh(&message.UserLuggage{State: c.theirs}))
		var got []message.FlowID
		for _, client := range a.user.clients {
			got = append(got, client.GetReach())
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: the clients are at %v, want %v", name, got, c.want)
		}
	}
}
