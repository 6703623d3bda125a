package explain

import (
	"context"
	"regexp"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
)

// fixture is a file's system, in the state that a test gives it.
type fixture struct {
	*config.Provisioning
	// Users are registered unless they are absent. A lost one has no connection.
	absent, lost, plain map[identity.ID]bool
	holders             map[identity.ID][]identity.ID
	linkDown            bool
	partnerCalls        uint32
}

var castNames = regexp.MustCompile(`\b(alice|bob|carol|dave|duty|crew|u\d+|a\d+)\b`)

func id(name string) identity.ID { return identity.ID("sip:" + name + "@example.org") }

// spell writes the names in full, and spares the users a password.
func spell(text string) []byte {
	text = regexp.MustCompile(`\{user: `).ReplaceAllString(text, "{password: x, id: ")
	return castNames.ReplaceAll([]byte(text), []byte(`"sip:${1}@example.org"`))
}

func newFixture(t testing.TB, text string) *fixture {
	t.Helper()
	file, err := config.ParseProvisioning("users.yaml", spell(text))
	if err != nil {
		t.Fatal(err)
	}
	return &fixture{Provisioning: file, absent: map[identity.ID]bool{}, lost: map[identity.ID]bool{}, holders: map[identity.ID][]identity.ID{}}
}

func first[T any](items []T, matches func(T) bool) *T {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return &items[i]
	}
	return nil
}

func (f *fixture) Profile(id identity.ID) *config.Profile {
	return first(f.Users, func(p config.Profile) bool { return p.ID == id })
}

func (f *fixture) Alias(id identity.ID) *config.Alias {
	return first(f.Aliases, func(a config.Alias) bool { return a.ID == id })
}

func (f *fixture) Partner(name config.PartnerName) *config.Partner {
	return first(f.Partners, func(p config.Partner) bool { return p.Name == name })
}

func (f *fixture) PartnerOf(id identity.ID) *config.Partner {
	return first(f.Partners, func(p config.Partner) bool { return p.Covers(id) })
}

func (f *fixture) Service() *config.Service {
	if f.Provisioning.Service == nil {
		return new(config.DefaultService())
	}
	return f.Provisioning.Service
}

func (f *fixture) Login(identity.ID) message.LoginStamp { return "" }
func (f *fixture) LinkUp(config.PartnerName) bool       { return !f.linkDown }

var noon = time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)

func (f *fixture) Of(_ context.Context, actor cluster.Address) (proto.Message, error) {
	owner := identity.ID(actor.ID)
	switch actor.Kind {
	case message.PartnerKind:
		return &message.PartnerCopy{Calls: f.partnerCalls}, nil
	case message.AliasKind:
		copied := &message.AliasCopy{}
		for _, holder := range f.holders[owner] {
			copied.Holders = append(copied.Holders, &message.AliasCopy_Holder{User: holder})
		}
		return copied, nil
	}
	state, flow := &message.UserState{}, message.FlowID("node/"+owner.User())
	if !f.absent[owner] {
		// Its registration is about to be renewed.
		state.Clients = []*message.Client{{
			Key: "radio", Origin: &message.Origin{Flow: flow}, Reach: flow, Lost: f.lost[owner], Plain: f.plain[owner], Expires: message.At(noon.Add(time.Second)),
		}}
	}
	for alias, holders := range f.holders {
		state.Aliases = append(state.Aliases, &message.AliasStanding{Alias: alias, Held: slices.Contains(holders, owner)})
	}
	return &message.UserCopy{Luggage: &message.UserLuggage{State: state, Supersedes: true}}, nil
}

func (f *fixture) explain(t *testing.T, q Question) Explanation {
	t.Helper()
	e, err := Explainer{Directory: f, Copies: f, Domain: "example.org"}.Explain(t.Context(), noon, q)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func (f *fixture) check() CheckReport { return CheckFile("users.yaml", f.Provisioning, nil, "") }
