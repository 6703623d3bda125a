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
func (loneUser) Login(identity.ID) message.LoginStamp  { return "new" }
func (loneUser) Alias(identity.ID) *config.Alias       { return nil }
func (loneUser) PartnerOf(identity.ID) *config.Partner { return nil }
func (loneUser) Service() *config.Service              { return &config.Service{} }

func TestStatesFromTwoNodesAreMerged(t *testing.T) {
	now := time.Now()
	client := func(key message.ClientKey, flow message.FlowID, lasts time.Duration) *message.Client {
		return &message.Client{Key: key, Origin: &message.Origin{Flow: flow}, Reach: flow, Expires: message.At(now.Add(lasts))}
	}
	state := func(login message.LoginStamp, h history, clients ...*message.Client) *message.UserState {
		return &message.UserState{Login: login, History: h, Clients: clients}
	}
	desk, renewedDesk, tablet := client("desk", "a/desk", time.Minute), client("desk", "b/desk", time.Hour), client("tablet", "b/tablet", time.Hour)
	read := history{}.then("x", 10)
	own, beside := read.then("a", 20), read.then("b", 5)
	for name, c := range map[string]struct {
		theirs *message.UserState
		want   []message.FlowID
	}{
		"what it has read already is ignored":     {state("new", read, tablet), []message.FlowID{"a/desk"}},
		"what follows from its own replaces that": {state("new", own.then("b", 30), tablet), []message.FlowID{"b/tablet"}},
		"what grew beside its own is added":       {state("new", beside, tablet), []message.FlowID{"a/desk", "b/tablet"}},
		"the later registration holds":            {state("new", beside, renewedDesk), []message.FlowID{"b/desk"}},
		"an old password brings nobody in":        {state("old", beside, tablet), []message.FlowID{"a/desk"}},
	} {
		a := userActor{user: New("sip:bob@example.org", loneUser{})}
		a.user.Step(now, a.weigh(&message.UserLuggage{State: state("new", read, desk)}))
		a.history = own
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

func TestAHistoryCoversOnlyWhatWentIntoIt(t *testing.T) {
	base := history{}.then("x", 10)
	earlier, later := base.then("a", 20), base.then("b", 30)
	if later.covers(earlier) || earlier.covers(later) || base.covers(earlier) {
		t.Error("a write is covered by a history that never saw it")
	}
	long := later.with(earlier)
	for i, run := range []message.Run{"c", "d", "e", "f", "g"} {
		if long = long.then(run, message.Instant(i)); !long.covers(earlier) || !long.covers(later) || len(long) > maxWriters {
			t.Errorf("after %s the history is %v", run, long)
		}
	}
}
