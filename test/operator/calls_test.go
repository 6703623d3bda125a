package operator

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/events"
	"keyup/actors/admin/records"
	"keyup/actors/message"
	"keyup/actors/radio"
	"keyup/config"
	"keyup/config/identity"
	"keyup/test/rig"
)

const callsCrew = `
service: {calls: {hang_time: 1h}}
roles:
  - {name: crew, may_forward_to: anyone, may_transfer_to: anyone, may_call_first_to_answer: true, may_raise_emergency: true, may_cancel_emergency: true}
users:
  - {id: sip:alice@example.org, password: alice-secret, role: crew, name: "=1+1, \"<b>\"\nAlice"}
  - {id: sip:bob@example.org, password: bob-secret, role: crew, forwarding: {to: sip:carol@example.org, when: [immediate]}}
  - {id: sip:carol@example.org, password: carol-secret, role: crew, aliases: [{id: sip:duty@example.org, hours: "00:00-24:00"}]}
  - {id: sip:dave@example.org, password: dave-secret, role: crew}
  - {id: sip:erin@example.org, password: erin-secret, may_call: nobody}
aliases:
  - {id: sip:duty@example.org, users: [sip:carol@example.org]}
`

type callsPage = api.Page[records.CallRecord]

// callsEnd is a radio in one call.
type callsEnd struct {
	*radio.Radio
	call radio.CallID
}

func callsConnected(t *testing.T, caller, callee *radio.Radio) (a, b callsEnd) {
	t.Helper()
	return callsEnd{caller, await[radio.Connected](t, caller).Call}, callsEnd{callee, await[radio.Connected](t, callee).Call}
}

func (e callsEnd) says(t *testing.T, frames int, to callsEnd) {
	t.Helper()
	e.Talk(e.call, frames)
	await[radio.Talked](t, e.Radio)
	if heard := await[radio.Heard](t, to.Radio); heard.Speech.Arrived() != frames {
		t.Fatalf("%s heard %v of %d frames", to.User(), heard.Speech, frames)
	}
}

func (e callsEnd) hangsUpOn(t *testing.T, other callsEnd) {
	t.Helper()
	e.HangUp(e.call)
	if _, err := radio.AwaitWhere(rig.Context(t), other.Radio, func(ended radio.Ended) bool { return ended.Call == other.call }); err != nil {
		t.Fatal(err)
	}
}

// callsAwait waits until a list has so many calls, of which the first meets any condition.
func callsAwait(t *testing.T, client api.Client, path string, count int, conditions ...func(records.CallRecord) bool) (calls []records.CallRecord) {
	t.Helper()
	rig.Eventually(t, func() error {
		calls = fetch[callsPage](t, client, path).Items
		if len(calls) != count || len(conditions) > 0 && !conditions[0](calls[0]) {
			return fmt.Errorf("%s gives %d calls, for %d: %+v", path, len(calls), count, calls)
		}
		return nil
	})
	return calls
}

func callsChain(t *testing.T, client api.Client, id message.CallID) records.CallChain {
	t.Helper()
	chain, err := api.Do[records.CallChain](rig.Context(t), client, api.Call{Path: []string{"calls", string(id)}})
	if err != nil {
		t.Fatal(err)
	}
	return chain
}

// callsLadder spells a ladder, but for the floor messages, as in "alice> INVITE, >bob INVITE".
func callsLadder(call records.CallRecord) string {
	var steps []string
	for _, step := range call.Ladder {
		if !strings.HasPrefix(step.Label, "Floor") {
			steps = append(steps, step.From+">"+step.To+" "+step.Label)
		}
	}
	return strings.NewReplacer("sip:", "", "@example.org", "", records.Server, "").Replace(strings.Join(steps, ", "))
}

func callsEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestCallsAreFollowedThroughACluster(t *testing.T) {
	t.Parallel()
	nodes := rig.StartCluster(t, 3, callsCrew)
	first, second, third := nodes.Members[0], nodes.Members[1], nodes.Members[2]
	client := rig.API(t, third.HTTP)
	at := func(m *rig.Member, name string) *radio.Radio {
		return switchOn(t, m.SIP, name, answering, func(c *radio.Config) { c.Fallbacks = append(c.Fallbacks, third.SIP) })
	}
	alice, carol, dave := at(first, "alice"), at(second, "carol"), at(third, "dave")

	// Bob forwards Alice to Carol, whom Alice transfers to Dave. That call is on Carol's node.
	next := listenTo(t, client, "kind=call-,floor")
	alice.Call(idOf("bob"), radio.CallOptions{})
	a, c := callsConnected(t, alice, carol)
	a.says(t, 4, c)
	a.says(t, 3, c)
	c.says(t, 2, a)
	alice.Transfer(a.call, dave.User())
	c, d := callsConnected(t, carol, dave)
	c.says(t, 5, d)
	forwarded, talker, transferred := next(events.CallForwarded), next(events.Floor), next(events.CallTransferred)
	callsEqual(t, "the events", fmt.Sprint(forwarded.User, " ", forwarded.Reason, " ", talker.User, " ", transferred.Peer),
		"sip:bob@example.org immediate sip:alice@example.org sip:dave@example.org")
	live := callsAwait(t, client, "calls", 1)[0]
	callsCheckChain(t, callsChain(t, client, forwarded.Call), first, second)
	if !strings.Contains(first.Log(), fmt.Sprintf(`"call":%q,"chain":%q`, transferred.Call, forwarded.Call)) {
		t.Errorf("the log does not tie %s to its chain", transferred.Call)
	}
	rig.Keyup(t, third.HTTP, "call", "show", string(live.ID)).Want(0,
		"1. alice@example.org called bob@example.org. bob@example.org had every call forwarded, so it went to carol@example.org.",
		"alice@example.org transferred carol@example.org to dave@example.org.", "┄ Floor Granted ┄", "bursts 2, packets 7")

	// A drain keeps the call's counts. Then the nodes that are left lose one to kill -9.
	second.Drain()
	moved := callsAwait(t, client, "calls", 1, func(r records.CallRecord) bool { return r.TakeOvers == 1 })[0]
	callsEqual(t, "the packets after a drain", moved.Caller.Packets, 5)
	second.Terminate()
	second.Restart()
	nodes.AwaitWhole()
	nodes.AwaitStored(1)
	heir, survivor := first, third
	if string(moved.Node) == third.Name {
		heir, survivor = third, first
	}
	heir.Kill()
	client = rig.API(t, survivor.HTTP)
	callsAwait(t, client, "calls", 1, func(r records.CallRecord) bool { return r.TakeOvers == 2 })
	rig.Keyup(t, survivor.HTTP, "call", "history").Want(6, "no answer from "+heir.Name)
	rig.Keyup(t, survivor.HTTP, "call", "history", "--format", "csv").Want(6, "would lack the records of "+heir.Name)
	rig.Keyup(t, survivor.HTTP, "call", "history", "--format", "csv", "--partial").Want(6, "id,chain,previous", heir.Name+", whose calls are left out")
	heir.Restart()
	nodes.AwaitWhole()
	rig.Keyup(t, survivor.HTTP, "call", "release", string(live.ID)).Want(0) // A radio that is still moving would send its BYE astray.
	ended := callsAwait(t, client, "history", 3)[0]
	callsEqual(t, "the one record", fmt.Sprint(ended.ID, ended.Chain, ended.Previous, ended.Started, ended.Answered, ended.TakeOvers, ended.Caller.Packets, ended.Outcome),
		fmt.Sprint(live.ID, forwarded.Call, transferred.Call, live.Started, live.Answered, uint32(2), uint64(5), records.Completed))

	var paged []message.CallID
	for page, err := range api.All[records.CallRecord](t.Context(), client, callTo("history?limit=1")) {
		if err != nil || len(page.Items) != 1 {
			t.Fatalf("got %+v, %v", page, err)
		}
		paged = append(paged, page.Items[0].ID)
	}
	callsEqual(t, "the pages", fmt.Sprint(paged), fmt.Sprint([]message.CallID{live.ID, transferred.Call, forwarded.Call}))
}

func callsCheckChain(t *testing.T, chain records.CallChain, first, second *rig.Member) {
	t.Helper()
	if len(chain.Calls) != 3 {
		t.Fatalf("got %+v", chain)
	}
	toBob, toCarol, toDave := chain.Calls[0], chain.Calls[1], chain.Calls[2]
	callsEqual(t, "the forwarding", *toBob.Left, records.CallTurn{Kind: records.Forwarding, Reason: "immediate", By: idOf("bob"), User: idOf("alice"), To: idOf("carol")})
	callsEqual(t, "the transfer", *toCarol.Left, records.CallTurn{Kind: records.Transfer, Reason: "blind", By: idOf("alice"), User: idOf("carol"), To: idOf("dave")})
	callsEqual(t, "the links", [4]message.CallID{toCarol.Previous, toDave.Previous, toCarol.Chain, toDave.Chain}, [4]message.CallID{toBob.ID, toCarol.ID, toBob.ID, toBob.ID})
	callsEqual(t, "the nodes", string(toCarol.Node+" "+toDave.Node), first.Name+" "+second.Name)
	callsEqual(t, "the fates", fmt.Sprint(toBob.Outcome, " ", toCarol.Outcome, " ", toDave.State), "forwarded transferred active")
	callsEqual(t, "bursts and packets", fmt.Sprint(toCarol.Caller.Bursts, toCarol.Caller.Packets, toCarol.Callee.Bursts, toCarol.Callee.Packets, toDave.Caller.Packets), "2 7 1 2 5")
	if size := toCarol.Callee.Octets / 2; size <= 12 || toCarol.Caller.Octets != 7*size {
		t.Errorf("7 packets have %d octets, and 2 have %d", toCarol.Caller.Octets, toCarol.Callee.Octets)
	}
	if !toCarol.Started.Before(toCarol.Rang) || toCarol.Answered.Before(toCarol.Rang) || !toCarol.Answered.Before(toCarol.Ended) {
		t.Errorf("its times are out of order: %+v", toCarol)
	}
	callsEqual(t, "the first ladder", callsLadder(toBob), "alice> INVITE, >alice 480, >alice MESSAGE")
	callsEqual(t, "the second", callsLadder(toCarol), "alice> INVITE, >carol INVITE, carol> 180 Ringing, >alice 180 Ringing, carol> 200 OK, >alice 200 OK, "+
		"alice> MESSAGE, >alice MESSAGE, >alice BYE, >carol BYE, >carol MESSAGE")
}

func TestEveryKindOfCallHasARecord(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "crew.yaml", callsCrew))
	client, sip := rig.API(t, node.HTTP), node.SIP
	alice, carol, dave, erin := switchOn(t, sip, "alice"), switchOn(t, sip, "carol", answering), switchOn(t, sip, "dave", answering), switchOn(t, sip, "erin")
	count := 0
	latest := func(t *testing.T, more int) records.CallChain {
		t.Helper()
		count += more
		return callsChain(t, client, callsAwait(t, client, "history", count)[0].ID)
	}
	t.Run("refused by the caller's rights", func(t *testing.T) {
		erin.Call(alice.User(), radio.CallOptions{})
		call := latest(t, 1).Calls[0]
		callsEqual(t, "the record", fmt.Sprintln(call.Outcome, call.Cause, call.Callee.ID, callsLadder(call)), "refused may-not-call-user sip:alice@example.org erin> INVITE, >erin 403\n")
	})
	t.Run("declined, and cancelled", func(t *testing.T) {
		alice.Call(erin.User(), radio.CallOptions{})
		erin.Decline(await[radio.Incoming](t, erin).Call)
		call := latest(t, 1).Calls[0]
		callsEqual(t, "the record", fmt.Sprintln(call.Outcome, call.ReleasedBy), "declined sip:erin@example.org\n")
		ringing := alice.Call(erin.User(), radio.CallOptions{})
		callsAwait(t, client, "calls?user=erin", 1, func(r records.CallRecord) bool { return r.State == records.Ringing })
		alice.HangUp(ringing)
		chain := latest(t, 1)
		callsEqual(t, "the story", chain.Story[0], "alice@example.org called erin@example.org. The caller gave up.")
		callsEqual(t, "the ladder", callsLadder(chain.Calls[0]), "alice> INVITE, >erin INVITE, erin> 180 Ringing, >alice 180 Ringing, alice> CANCEL, >erin CANCEL")
	})
	t.Run("to an alias", func(t *testing.T) {
		alice.Call(idOf("duty"), radio.CallOptions{ToAlias: true})
		a, c := callsConnected(t, alice, carol)
		c.hangsUpOn(t, a)
		chain := latest(t, 2)
		callsEqual(t, "the story", chain.Story[0], "alice@example.org called duty@example.org. The alias chose its holder carol@example.org.")
		callsEqual(t, "the holder", fmt.Sprintln(chain.Calls[1].Callee, chain.Calls[1].ReleasedBy), "carol@example.org as duty@example.org sip:carol@example.org\n")
	})
	t.Run("first to answer", func(t *testing.T) {
		alice.CallFirstToAnswer([]identity.ID{idOf("erin"), idOf("duty")}, radio.CallOptions{})
		a, c := callsConnected(t, alice, carol)
		a.hangsUpOn(t, c)
		call := latest(t, 1).Calls[0]
		callsEqual(t, "the winner", fmt.Sprintln(call.Callee, len(call.Candidates), slices.Contains(call.Rung, carol.User())), "carol@example.org as duty@example.org 2 true\n")
	})
	t.Run("live, and then transferred after an announcement", func(t *testing.T) {
		alice.Call(carol.User(), radio.CallOptions{})
		a, c := callsConnected(t, alice, carol)
		alice.Press(a.call)
		callsAwait(t, client, "calls", 1, func(r records.CallRecord) bool { return r.Talker == alice.User() })
		rig.Keyup(t, node.HTTP, "call", "list", "--user", "carol").Want(0, "active  alice@example.org")
		alice.Release(a.call)
		alice.RaiseEmergency(a.call)
		callsAwait(t, client, "calls", 1, func(r records.CallRecord) bool { return r.Emergency && r.Talker == "" })
		alice.CancelEmergency(a.call)
		callsAwait(t, client, "calls", 1, func(r records.CallRecord) bool { return !r.Emergency })
		carol.Hold(c.call)
		callsAwait(t, client, "calls", 1, func(r records.CallRecord) bool { return r.Held })
		carol.Call(dave.User(), radio.CallOptions{AnnouncesTransfer: true})
		consulting, _ := callsConnected(t, carol, dave)
		page := fetch[callsPage](t, client, "calls?limit=1")
		rest := fetch[callsPage](t, client, "calls?limit=1&cursor="+string(page.Next))
		callsEqual(t, "the pages", fmt.Sprintln(*page.Total, page.Items[0].Callee, rest.Items[0].Callee, rest.Next == ""), "2 carol@example.org dave@example.org true\n")
		callsAwait(t, client, "calls?user=dave", 1)

		carol.TransferInto(c.call, consulting.call)
		a, d := callsConnected(t, alice, dave)
		a.hangsUpOn(t, d)
		latest(t, 3)
		chain := callsChain(t, client, page.Items[0].ID)
		first := chain.Calls[0]
		callsEqual(t, "the chain", fmt.Sprintln(len(chain.Calls), first.Left.Reason, first.Left.Consultation, first.Emergency), fmt.Sprintln(3, "announced", rest.Items[0].ID, true))
	})
	t.Run("transferred by an operator", func(t *testing.T) {
		alice.Call(carol.User(), radio.CallOptions{})
		callsConnected(t, alice, carol)
		rig.Keyup(t, node.HTTP, "call", "transfer", "alice", "--party", "carol", "--to", "dave").Want(0)
		c, d := callsConnected(t, carol, dave)
		c.hangsUpOn(t, d)
		calls := latest(t, 2).Calls
		first, second := calls[0], calls[len(calls)-1]
		callsEqual(t, "the turn", *first.Left, records.CallTurn{Kind: records.Transfer, Reason: "blind", User: carol.User(), To: dave.User()})
		callsEqual(t, "the records", fmt.Sprintln(first.Outcome, first.ReleasedBy == "", second.Via, second.Previous), fmt.Sprintln("transferred", true, "transfer", first.ID))
	})
	t.Run("bad questions", func(t *testing.T) {
		for path, status := range map[string]int{
			"calls/nobody": http.StatusNotFound, "calls?cursor=AAAA": 400, "history?cursor=AAAA": 400, "history?outcome=good": 400, "history?since=today": 400,
			"history?since=2026-02-01T00:00:00Z&until=2026-01-01T00:00:00Z": 400, "history/export?format=xls": 400,
		} {
			_, err := api.Do[callsPage](t.Context(), client, callTo(path))
			callsEqual(t, path, api.StatusOf(err), status)
		}
		rig.Keyup(t, node.HTTP, "call", "history", "--since", "yesterday").Want(2, "neither an age")
	})
}

func TestAPartnersCallIsTiedInBothSystems(t *testing.T) {
	t.Parallel()
	for _, link := range []config.Link{config.LinkKeyup, config.LinkSIPUDP} {
		t.Run(string(link), func(t *testing.T) { callsAcross(t, link) })
	}
}

func callsAcross(t *testing.T, link config.Link) {
	t.Parallel()
	police := rig.NewSystem(t, "police", 1, "users: [{id: sip:alice@police.example, password: alice-secret}]\n")
	fire := rig.NewSystem(t, "fire", 1, strings.ReplaceAll(callsCrew, "example.org", "fire.example"))
	rig.Link(link, police, fire)
	rig.StartSystems(police, fire)
	of := func(s *rig.System, name string) *radio.Radio {
		return switchOn(t, s.Members[0].SIP, name, answering, func(c *radio.Config) { c.User = s.ID(name) })
	}
	alice, carol := of(police, "alice"), of(fire, "carol")
	for round, called := range []string{"bob", "duty"} {
		alice.Call(fire.ID(called), radio.CallOptions{ToAlias: called == "duty"})
		a, c := callsConnected(t, alice, carol)
		a.says(t, 2, c)
		c.says(t, 3, a)
		a.hangsUpOn(t, c)
		for s, partners := range map[*rig.System]string{police: "/fire", fire: "police/"} {
			client := rig.API(t, s.Members[0].HTTP)
			chain := callsChain(t, client, callsAwait(t, client, "history", 2+2*round)[0].ID)
			last := chain.Calls[len(chain.Calls)-1]
			callsEqual(t, called+" at "+string(s.Name), fmt.Sprintln(len(chain.Calls), last.Caller.Partner+"/"+last.Callee.Partner, last.Caller.Bursts, last.Callee.Bursts, last.Callee.Packets),
				fmt.Sprintln(2, partners, 1, 1, 3))
		}
	}
}
