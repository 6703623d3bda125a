package operator

import (
	"encoding/json"
	"os"
	"testing"

	"keyup/actors/admin/events"
	"keyup/actors/admin/people"
	"keyup/actors/radio"
	"keyup/test/rig"
)

func peopleReach(t *testing.T, caller *radio.Radio, called string, want *radio.Radio) {
	t.Helper()
	caller.Call(idOf(called), radio.CallOptions{})
	connected := await[radio.Connected](t, caller)
	if connected.Peer != want.User() {
		t.Fatalf("a call to %s has reached %s, not %s", called, connected.Peer, want.User())
	}
	caller.HangUp(connected.Call)
	await[radio.Ended](t, want)
}

func peopleShutOut(t *testing.T, removed *radio.Radio) {
	t.Helper()
	removed.Call(idOf("carol"), radio.CallOptions{})
	if failed := await[radio.Failed](t, removed); failed.Status != 404 {
		t.Errorf("the call of a user who is removed: %+v", failed)
	}
}

func TestAnOperatorsChangesReachRadiosAndOutliveARestart(t *testing.T) {
	t.Parallel()
	data, file := t.TempDir(), rig.File(t, "users.yaml", peopleFile)
	node := rig.Serve(t, data, "--provision", file)
	client := rig.API(t, node.HTTP)
	next := listenTo(t, client, "kind=user,alias")
	alice := switchOn(t, node.SIP, "alice")
	if event := next(events.UserChanged); event.User != alice.User() {
		t.Errorf("%+v", event)
	}
	bob, carol := switchOn(t, node.SIP, "bob"), switchOn(t, node.SIP, "carol", answering)

	// A call that is ringing follows, and the radio sees the same setting.
	alice.Call(bob.User(), radio.CallOptions{})
	await[radio.Incoming](t, bob)
	rig.Keyup(t, node.HTTP, "user", "forward", "bob", "carol", "--after", "10ms").Want(4, "may_forward_to", "--allow")
	rig.Keyup(t, node.HTTP, "user", "forward", "bob", "carol", "--after", "10ms", "--allow").Want(0, "no-answer after 10ms", "sip:dave@example.org, sip:carol")
	if incoming := await[radio.Incoming](t, carol); incoming.ForwardedBy != bob.User() {
		t.Errorf("%+v", incoming)
	}
	alice.HangUp(await[radio.Connected](t, alice).Call)
	await[radio.Ended](t, carol)
	bob.QueryForwarding("")
	if settings := await[radio.ForwardingSettings](t, bob); settings.Target != carol.User() {
		t.Errorf("%+v", settings)
	}

	for _, r := range []*radio.Radio{bob, carol} { // So that they are subscribed.
		r.ListAliases()
		await[radio.Aliases](t, r)
	}
	rig.Keyup(t, node.HTTP, "alias", "activate", "duty", "bob").Want(0, "sip:bob@example.org")
	await[radio.AliasActivated](t, bob)
	if event := next(events.AliasChanged); event.Peer != idOf("duty") {
		t.Errorf("%+v", event)
	}
	peopleRefusal(t, client, "PUT aliases/duty/holders/carol", 409, "is full")
	peopleRefusal(t, client, "PUT aliases/duty/holders/carol?take_over=true", 409, "take_over is false")
	peopleChange(t, client, `PATCH aliases/duty {"take_over": true}`, `PATCH users/carol {"may_take_over_aliases": true}`)
	rig.Keyup(t, node.HTTP, "alias", "activate", "duty", "carol", "--take-over").Want(0)
	await[radio.AliasLost](t, bob)
	peopleReach(t, alice, "duty", carol)
	peopleWant(t, fetch[people.User](t, client, "users/carol").Holds, `["sip:duty"]`)
	rig.Keyup(t, node.HTTP, "alias", "deactivate", "duty", "carol").Want(0, "Nobody holds")
	await[radio.AliasLost](t, carol)
	peopleChange(t, client, "PUT aliases/duty/holders/carol", "DELETE aliases/duty")
	await[radio.AliasLost](t, carol)
	peopleChange(t, client, `PUT aliases/duty {"users": ["carol"]}`)
	peopleWant(t, fetch[people.AliasHolders](t, client, "aliases/duty/holders").Holders, `[]`)

	// A removed user is thrown out of its call, and leaves nothing to the next of its name.
	peopleChange(t, client, `PUT users/alice/forwarding?allow=true {"to": "dave", "when": ["immediate"]}`)
	alice.Call(carol.User(), radio.CallOptions{})
	await[radio.Connected](t, alice)
	rig.Keyup(t, node.HTTP, "user", "remove", "alice").Want(0, "removed")
	await[radio.Ended](t, carol)
	peopleShutOut(t, alice)
	heir, _ := peopleDo[people.User](t, client, `PUT users/alice {"password": "another", "may_forward_to": "anyone"}`)
	peopleWant(t, heir.UserLine, `{"id":"sip:alice","enabled":true,"registered":0,"forwarding":{"when":[],"after_ms":15000,"source":"profile"}}`)

	// The same file neither undoes a change nor brings back a user.
	peopleChange(t, client, "DELETE users/dave?force=true")
	node.Kill()
	node = rig.Serve(t, data, "--provision", file)
	client = rig.API(t, node.HTTP)
	peopleRefusal(t, client, "GET users/dave", 404, "no user")
	peopleWant(t, fetch[people.UserForwarding](t, client, "users/bob/forwarding").ForwardingLine, `{"to":"sip:carol","when":["no-answer"],"after_ms":10,"source":"user"}`)
	rig.Keyup(t, node.HTTP, "user", "forward", "bob", "--reset").Want(0, "off, from the profile")
}

func TestTheCommandsForUsersRolesAliasesAndTheService(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", peopleFile))
	keyup := func(arguments ...string) rig.Outcome { return rig.Keyup(t, node.HTTP, arguments...) }

	keyup("role", "add", "night shift", "may_forward_when=immediate,manual", "floor.max_priority=4").Want(0, "immediate, manual")
	rig.Run(t, "erin-secret\r\n", "user", "add", "erin", "name=Erin, \"E\"\nJones", "role=night shift", "--password-file", "-", "--dev", "--server", node.HTTP.String()).Want(0)
	switchOn(t, node.SIP, "erin")
	keyup("user", "list", "--registered").Want(0, `sip:erin@example.org  Erin, "E"\nJones  night shift  registered`)
	keyup("user", "add", "erin", "password=x").Want(4, "exists already")
	keyup("user", "set", "erin").Want(2, "nothing is to change")
	keyup("user", "set", "erin", "--ask-password").Want(2, "needs a terminal")
	keyup("user", "forward", "erin", "bob", "--allow", "--when", "no-answer").Want(4, "may_forward_when")
	keyup("user", "set", "dave", "--password-file", os.DevNull).Want(2, "--password-file")
	keyup("user", "show", "frank").Want(3, "no user")

	var duty people.Alias
	if err := json.Unmarshal([]byte(keyup("alias", "set", "duty", "users+=erin,bob", "users-=carol", "max_holders=", "--json").Want(0).Stdout), &duty); err != nil {
		t.Fatal(err)
	}
	peopleWant(t, duty.Keys, `{"id":"sip:duty","users":["sip:bob","sip:erin"]}`)
	keyup("alias", "list").Want(0, "0 of 2")
	keyup("user", "show", "erin", "--all").Want(0, "role *", "floor.max_priority  ", "may hold    sip:duty@example.org")
	keyup("role", "list").Want(0, "night shift  1")
	keyup("role", "remove", "night shift").Want(4, "sip:erin@example.org", "--force")
	keyup("service", "set", "calls.ring_timeout=45s").Want(0)
	keyup("service", "show").Want(0, "calls.ring_timeout *")
}
