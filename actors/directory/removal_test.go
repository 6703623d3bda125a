package directory

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// Everybody names gone and its alias, in each way that there is.
var entangled = strings.NewReplacer("GONE", "sip:gone@example.org", "POST", "sip:post@example.org", "DUTY", "sip:duty@example.org").Replace(`
roles:
  - {name: crew, may_forward_to: [GONE], forwarding: {to: GONE, when: immediate}}
  - {name: old, enabled: false, may_call: [GONE, DUTY]}
users:
  - {id: GONE, password: x, sip_identity: "sip:desk@example.org"}
  - {id: sip:bob@example.org, password: x, role: crew, forwarding: {when: no-answer}}
  - {id: sip:carol@example.org, password: x, role: old}
  - id: sip:alice@example.org
    password: x
    may_call: [GONE]
    may_receive_from: [POST]
    may_forward_to: [GONE, POST]
    may_forward_manually_to: [GONE]
    may_set_forwarding_for: [GONE]
    may_transfer_to: [GONE]
    forwarding: {to: POST, when: immediate}
    aliases: [{id: POST}, {id: DUTY, may_call: [POST], may_receive_from: [POST]}]
aliases:
  - {id: POST, users: [sip:alice@example.org]}
  - {id: DUTY, users: [sip:alice@example.org, GONE]}
partners:
  - {name: fire, domains: [fire.example], link: sip-udp, gateways: [127.0.0.1], may_reach: [GONE]}
`)

func TestARemovalLeavesNoMentionAndWidensNoRight(t *testing.T) {
	const gone, post, carol identity.ID = "sip:gone@example.org", "sip:post@example.org", "sip:carol@example.org"
	d := open(t)
	must(t, d.provision(t, "example.org", entangled))
	for owner, target := range map[identity.ID]identity.ID{bob: gone, gone: alice} {
		record, err := proto.Marshal(&message.ForwardingSettings{Format: 1, Target: &message.Named{Id: target}})
		must(t, err)
		must(t, d.forwarding.Put(t.Context(), store.Key(owner), record))
	}
	var told []identity.ID
	d.OnChange(Followers{User: func(id identity.ID) { told = append(told, id) }})
	login, before := d.Login(alice), d.Profile(alice)

	var mentions []Mention
	must(t, d.Edit(t.Context(), "example.org", func(e Edit) (err error) {
		mentions, err = e.Remove(Removal{IDs: map[identity.ID]bool{gone: true, post: true}, Roles: map[config.RoleName]bool{"old": true}})
		return err
	}))
	if len(mentions) != 7 {
		t.Errorf("the mentions are %v", mentions)
	}
	for _, table := range []*store.Table{d.users, d.roles, d.aliases, d.partners, d.forwarding} {
		for key, record := range table.All() {
			if text := string(key) + string(record); strings.Contains(text, string(gone)) || strings.Contains(text, string(post)) || strings.Contains(text, `"old"`) {
				t.Errorf("there is still %s", text)
			}
		}
	}
	if settings, err := user.SavedForwarding(d.forwarding, bob); err != nil || settings == nil {
		t.Errorf("bob's settings are %v, %v", settings, err)
	}
	if !d.Profile(alice).MayCall.Nobody() || !d.Partner("fire").MayReach.Nobody() || d.Profile(carol).Enabled || d.Profile(carol).MayCall.Anyone {
		t.Errorf("a right has grown: %+v, %+v", d.Profile(alice), d.Profile(carol))
	}
	if d.Login(alice) != login || !before.MayCall.Includes(gone) {
		t.Error("alice's password has changed, or the profile that a reader had")
	}
	d.OnChange(Followers{}) // It waits until they have all been told.
	if !slices.Contains(told, gone) || !slices.Contains(told, "sip:desk@example.org") {
		t.Errorf("the followers were told of %v", told)
	}
	for _, account := range d.Accounts() {
		file, err := config.FromEntries(config.Entry{Kind: config.KindUser, Keys: account.Profile.Keys()})
		must(t, err)
		must(t, file.Check(stored{d, "example.org"})) // Or the user could be neither changed nor exported and imported.
	}
}

func TestListsStayInOrderThroughChanges(t *testing.T) {
	dice, want := rand.New(rand.NewPCG(1, 2)), map[string]*string{}
	var list []*string
	for range 200 {
		changed := map[string]*string{}
		for range dice.IntN(8) {
			key := fmt.Sprint(dice.IntN(30))
			changed[key] = []*string{nil, &key}[dice.IntN(2)]
			set(want, key, changed[key])
		}
		list = merged(list, changed, func(s *string) string { return *s })
		if !slices.EqualFunc(list, slices.Sorted(maps.Keys(want)), func(got *string, key string) bool { return got == want[key] }) {
			t.Fatalf("after %v there are %d, not %d", changed, len(list), len(want))
		}
	}
}
