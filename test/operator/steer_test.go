package operator

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/records"
	"keyup/actors/admin/steer"
	"keyup/actors/message"
	"keyup/actors/radio"
	"keyup/config"
	"keyup/test/rig"
)

// Nobody may transfer, and alice may call only bob.
const steerUsers = `users:
- {id: "sip:alice@example.org", password: x, may_call: ["sip:bob@example.org"], max_calls: 1}
- {id: "sip:bob@example.org", password: x}
- {id: "sip:carol@example.org", password: x}
- {id: "sip:dave@example.org", password: x}
aliases:
- {id: "sip:duty@example.org", users: ["sip:carol@example.org"]}
`

func steerConnect(t *testing.T, caller, callee *radio.Radio) {
	t.Helper()
	caller.Call(callee.User(), radio.CallOptions{Mode: radio.Automatic})
	explainAwait[radio.Connected](t, caller)
	explainAwait[radio.Connected](t, callee)
}

func steerFind(t *testing.T, client api.Client, user string) (id message.CallID) {
	t.Helper()
	rig.Eventually(t, func() (err error) {
		id, err = steer.Find(t.Context(), client, user)
		return err
	})
	return id
}

func steerEnded(t *testing.T, reason string, radios ...*radio.Radio) {
	t.Helper()
	for _, r := range radios {
		if ended := explainAwait[radio.Ended](t, r); !strings.Contains(ended.String(), reason) {
			t.Errorf("%s: %v", r.User(), ended)
		}
	}
}

// steerRecorded waits for a call's chain to have so many calls, and for the first to have its cause.
func steerRecorded(t *testing.T, client api.Client, id message.CallID, cause string, calls int) (chain records.CallChain) {
	t.Helper()
	rig.Eventually(t, func() (err error) {
		chain, err = api.Do[records.CallChain](t.Context(), client, api.Call{Path: []string{"calls", string(id)}})
		if err == nil && (len(chain.Calls) != calls || chain.Calls[0].Cause != cause) {
			return fmt.Errorf("the record is %+v", chain)
		}
		return err
	})
	return chain
}

func TestAnOperatorSteersCallsThroughAnyNode(t *testing.T) {
	t.Parallel()
	cluster := rig.StartCluster(t, 3, steerUsers)
	first, second, third := cluster.Members[0], cluster.Members[1], cluster.Members[2]
	alice, bob, carol := explainRadio(t, explainID("alice"), first.SIP, second.SIP), explainRadio(t, explainID("bob"), second.SIP), explainRadio(t, explainID("carol"), third.SIP)
	client := rig.API(t, third.HTTP)

	t.Log("A call that rings can be released, but not transferred.")
	alice.Call(bob.User(), radio.CallOptions{})
	explainAwait[radio.Incoming](t, bob)
	id := steerFind(t, client, "bob")
	rig.Keyup(t, third.HTTP, "call", "transfer", string(id), "--party", "alice", "--to", "carol").Want(4, "has not been answered")
	rig.Keyup(t, third.HTTP, "call", "release", "bob").Want(0, "before it was answered")
	explainAwait[radio.Failed](t, alice)
	explainAwait[radio.Ended](t, bob)
	steerRecorded(t, client, id, "released-by-operator", 1)
	rig.Keyup(t, third.HTTP, "call", "release", string(id)).Want(3, "no live call")
	rig.Keyup(t, third.HTTP, "call", "release", "bob").Want(3, "bob is in no call")
	for _, unknown := range []message.CallID{"nonsense", "nowhere/TAG"} {
		if _, err := steer.Release(t.Context(), client, unknown); api.StatusOf(err) != http.StatusNotFound {
			t.Errorf("%s: %v", unknown, err)
		}
	}

	t.Log("A refusal leaves the call up.")
	steerConnect(t, alice, bob)
	id = steerFind(t, client, "alice")
	for order, want := range map[steer.TransferOrder]string{
		{Party: "carol", To: "dave"}: "is not a party", {Party: "alice", To: "bob"}: "is a party of this call", {Party: "alice", To: "zed"}: "no user or alias zed",
		{Party: "alice", To: "duty"}: "has no holder", {Party: "alice", To: "dave"}: "dave is not registered",
	} {
		if _, err := steer.Transfer(t.Context(), client, id, order); api.StatusOf(err) != http.StatusConflict || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", order, err)
		}
	}

	t.Log("A transfer needs no right of either party's, and follows a take-over.")
	cluster.AwaitStored(1)
	first.Kill()
	explainAwait[radio.Moved](t, alice)
	cluster.AwaitWhole()
	cluster.AwaitCalls(1)
	rig.Keyup(t, third.HTTP, "call", "transfer", "bob", "--party", "alice", "--to", "carol", "--json").Want(0, `"outcome": "asked"`, `"released": "sip:bob@example.org"`)
	steerEnded(t, "transferred", bob)
	incoming := explainAwait[radio.Incoming](t, carol)
	if !incoming.Transferred || incoming.From != alice.User() {
		t.Error(incoming)
	}
	carol.Answer(incoming.Call)
	explainAwait[radio.Connected](t, alice)
	if chain := steerRecorded(t, client, id, "transferred-by-operator", 2); !strings.Contains(strings.ToLower(chain.Story[0]), "an operator transferred alice") {
		t.Error(chain.Story)
	}

	t.Log("A user in two calls names neither.")
	steerConnect(t, bob, carol)
	rig.Keyup(t, third.HTTP, "call", "release", "carol").Want(4, "carol is in several calls")
	rig.Keyup(t, second.HTTP, "call", "release", "alice").Want(0, "sip:alice@example.org to sip:carol@example.org is released.")
	steerEnded(t, "operator", alice, carol)
}

func TestAnOperatorHearsTheOutcomeOfATransferOnSuccess(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", steerUsers+"service: {transfer: {release: on-success}}"))
	alice, bob, carol := explainRadio(t, explainID("alice"), node.SIP), explainRadio(t, explainID("bob"), node.SIP), explainRadio(t, explainID("carol"), node.SIP)
	carol.ActivateAlias(explainID("duty"))
	explainAwait[radio.AliasActivated](t, carol)
	alice.Call(bob.User(), radio.CallOptions{})
	bob.Answer(explainAwait[radio.Incoming](t, bob).Call)
	explainAwait[radio.Connected](t, alice)
	client := rig.API(t, node.HTTP)
	id := steerFind(t, client, "alice")
	transfer := func(react func(radio.CallID)) (transferred steer.TransferredCall, err error) {
		done := make(chan struct{})
		go func() {
			defer close(done)
			transferred, err = steer.Transfer(t.Context(), client, id, steer.TransferOrder{Party: "alice", To: "duty"})
		}()
		react(explainAwait[radio.Incoming](t, carol).Call)
		<-done
		return transferred, err
	}
	if _, err := transfer(carol.Decline); api.StatusOf(err) != http.StatusConflict || !strings.Contains(err.Error(), "did not get through") {
		t.Fatal(err)
	}
	if got, err := transfer(carol.Answer); err != nil || got.Outcome != steer.Connected || got.To != carol.User() || got.Alias != explainID("duty") {
		t.Fatal(got, err)
	}
	steerEnded(t, "transferred", bob)
}

func TestAnOperatorSteersCallsWithAPartner(t *testing.T) {
	t.Parallel()
	for _, link := range []config.Link{config.LinkKeyup, config.LinkSIPUDP} {
		t.Run(string(link), func(t *testing.T) {
			t.Parallel()
			system := func(name config.PartnerName) *rig.System {
				return rig.NewSystem(t, name, 1, strings.ReplaceAll(steerUsers, "example.org", string(name)+".example"))
			}
			police, fire := system("police"), system("fire")
			rig.Link(link, police, fire)
			rig.StartSystems(police, fire)
			start := func(s *rig.System, user string) *radio.Radio { return explainRadio(t, s.ID(user), s.Members[0].SIP) }
			bob, carol, theirDave, theirCarol := start(police, "bob"), start(police, "carol"), start(fire, "dave"), start(fire, "carol")
			node := police.Members[0].HTTP
			transfer := func(node netip.AddrPort, party, to *radio.Radio) {
				t.Helper()
				steerFind(t, rig.API(t, node), string(party.User()))
				rig.Keyup(t, node, "call", "transfer", string(party.User()), "--party", string(party.User()), "--to", string(to.User())).Want(0, "is asked to call")
				to.Answer(explainAwait[radio.Incoming](t, to).Call)
				explainAwait[radio.Connected](t, party)
			}
			rig.Keyup(t, node, "call", "explain", "bob", "dave@fire.example").Want(0, "offered to partner fire", "link to it is up")

			steerConnect(t, bob, theirDave)
			transfer(node, theirDave, carol) // The partner's user is transferred,
			steerEnded(t, "transferred", bob)
			transfer(node, carol, theirCarol) // and then is the one who is released.
			steerEnded(t, "transferred", theirDave)
			rig.Keyup(t, node, "call", "release", "carol").Want(0)
			steerEnded(t, "operator", theirCarol)

			fire.Members[0].Kill()
			rig.AtLeisure(t, func() error { return police.Holds(rig.PartnerUp("fire"), 0) })
			rig.Keyup(t, node, "call", "explain", "bob", "dave@fire.example").Want(1, "link to it is down")
		})
	}
}
