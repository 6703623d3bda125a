package operator

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/admin/api"
	"keyup/actors/admin/explain"
	"keyup/actors/admin/records"
	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/config/identity"
	"keyup/test/rig"
)

func explainID(name string) identity.ID { return identity.ID("sip:" + name + "@example.org") }

// explainRadio starts a radio whose password is x.
func explainRadio(t *testing.T, user identity.ID, nodes ...netip.AddrPort) *radio.Radio {
	t.Helper()
	r, err := radio.Start(rig.Context(t), explainSystem, radio.Config{User: user, Password: "x", Server: nodes[0], Fallbacks: nodes[1:]})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Abandon)
	return r
}

var explainSystem = actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }))

func explainAwait[E radio.Event](t *testing.T, r *radio.Radio) E {
	t.Helper()
	e, err := radio.Await[E](rig.Context(t), r)
	if err != nil {
		t.Fatalf("%s awaited a %T: %v", r.User(), e, err)
	}
	return e
}

// An explainCase has a cast of its own, whose names end in its number. Alice calls.
type explainCase struct {
	name string
	// keys are those of alice, bob, carol, dave, and the alias duty, which the last three may hold.
	keys    map[string]string
	absent  string
	holders []string
	prepare func(*explainScene)
	to      string
	options radio.CallOptions
	query   url.Values
	// want has each hop's outcome, whom it is about, and its rule. ends is how the radio is refused, if it is.
	want, ends string
	setting    string
}

var explainNames = regexp.MustCompile(`\b(alice|bob|carol|dave|duty)\b`)

type explainScene struct {
	*testing.T
	number int
	radios map[string]*radio.Radio
}

func (s *explainScene) id(name string) identity.ID { return explainID(fmt.Sprint(name, s.number)) }

func (s *explainScene) short(id identity.ID) string {
	return strings.TrimRight(id.User(), "0123456789")
}

func (s *explainScene) occupy(caller, callee string) {
	s.radios[caller].Call(s.id(callee), radio.CallOptions{Mode: radio.Automatic})
	explainAwait[radio.Connected](s.T, s.radios[caller])
	explainAwait[radio.Connected](s.T, s.radios[callee])
}

func explainCases() []explainCase {
	to := func(target, when string) string {
		return "may_forward_to: anyone, forwarding: {to: " + target + ", when: [" + when + "], after: 300ms}"
	}
	type keys = map[string]string
	automatic, auto := radio.CallOptions{Mode: radio.Automatic}, url.Values{"mode": {"automatic"}}
	return []explainCase{
		{name: "no answer", keys: keys{"bob": to("carol", "no-answer")}, want: "rings bob P2, forwarded bob F5, rings carol P2, unanswered carol F5", ends: "408 0", setting: "forwarding.when: no-answer"},
		{name: "an automatic call is not forwarded", keys: keys{"bob": to("carol", "no-answer")}, options: automatic, query: auto, want: "connects bob P2"},
		{
			name: "a chain past the call list", keys: keys{"alice": "may_call: [bob]", "bob": to("carol", "immediate"), "carol": to("dave", "not-available")}, absent: "carol",
			options: automatic, query: auto, want: "forwarded bob F4, forwarded carol F6, connects dave P2",
		},
		{name: "not registered", absent: "bob", want: "refused bob F6", ends: "480 0"},
		{name: "unknown", to: "zed", want: "refused zed P1", ends: "404 145"},
		{name: "the call list", keys: keys{"alice": "may_call: [carol]"}, want: "refused alice P3", ends: "403 144", setting: "may_call: [sip:carol"},
		{name: "the receive list", keys: keys{"bob": "may_receive_from: [carol], " + to("carol", "immediate")}, want: "refused bob P4", ends: "403 159", setting: "may_receive_from: "},
		{name: "the mode", options: radio.CallOptions{Mode: radio.Forced}, query: url.Values{"mode": {"forced"}}, want: "refused alice P3", ends: "403 143", setting: "commencement: "},
		{name: "a loop", keys: keys{"bob": to("carol", "immediate"), "carol": to("bob", "immediate")}, want: "forwarded bob F4, refused carol F10", ends: "480 174"},
		{
			name: "a loop through an alias", keys: keys{"bob": to("duty", "no-answer"), "carol": to("bob", "immediate")}, holders: []string{"carol"},
			want: "rings bob P2, forwarded bob F5, resolved duty A4, refused carol F10", ends: "480 174",
		},
		{
			name: "a limit", keys: keys{"bob": to("carol", "no-answer"), "carol": to("dave", "no-answer")}, absent: "carol",
			want: "rings bob P2, forwarded bob F5, refused carol F9", ends: "480 174", setting: "service.forwarding.max_other: 1",
		},
		{name: "nobody holds it", keys: keys{"bob": to("duty", "immediate")}, want: "forwarded bob F4, refused duty A4", ends: "403 145"},
		{
			name: "the second turn", keys: keys{"duty": "selection: round-robin"}, holders: []string{"bob", "carol"}, to: "duty", options: automatic, query: auto,
			prepare: func(s *explainScene) {
				s.radios["dave"].Call(s.id("duty"), automatic)
				explainAwait[radio.Connected](s.T, s.radios["bob"])
			},
			want: "resolved duty A5, connects carol P2", setting: "selection: round-robin",
		},
		{name: "busy", keys: keys{"bob": "max_calls: 1"}, prepare: func(s *explainScene) { s.occupy("dave", "bob") }, want: "refused bob P7", ends: "486 124", setting: "max_calls: 1"},
		{
			name: "an emergency pre-empts", keys: keys{"alice": "may_raise_emergency: true", "bob": "max_calls: 1"}, prepare: func(s *explainScene) { s.occupy("dave", "bob") },
			options: radio.CallOptions{Mode: radio.Automatic, Emergency: true}, query: url.Values{"mode": {"automatic"}, "emergency": {"true"}},
			want: "connects bob P2", setting: "ends the oldest ordinary call",
		},
		{
			name: "own settings", keys: keys{"bob": to("carol", "no-answer")}, options: automatic, query: auto,
			prepare: func(s *explainScene) {
				s.radios["bob"].ChangeForwarding(s.id("bob"), radio.ForwardingChange{Target: s.id("dave"), On: []body.ForwardingReason{body.Immediate}})
				explainAwait[radio.ForwardingSettings](s.T, s.radios["bob"])
			},
			want: "forwarded bob F4, connects dave P2", setting: "forwarding.when: immediate  [own setting of bob",
		},
		{
			name: "the callee's answer mode", options: radio.CallOptions{Mode: radio.Unstated}, query: url.Values{"mode": {"unstated"}},
			prepare: func(s *explainScene) {
				s.radios["bob"].SetAnswerMode(radio.Automatic)
				explainAwait[radio.AnswerModeSet](s.T, s.radios["bob"])
			},
			want: "connects bob P2", setting: "set to answer by itself",
		},
	}
}

func explainProvisioning(cases []explainCase) string {
	users, aliases := "service: {calls: {ring_timeout: 5s}}\nusers:\n", "aliases:\n"
	for i, c := range cases {
		spell := func(text string) string {
			return explainNames.ReplaceAllString(text, fmt.Sprintf(`"sip:${1}%d@example.org"`, i))
		}
		for _, name := range []string{"alice", "bob", "carol", "dave"} {
			users += spell("- {id: " + name + ", password: x, " + c.keys[name] + "}\n")
		}
		aliases += spell("- {id: duty, users: [bob, carol, dave], " + c.keys["duty"] + "}\n")
	}
	return users + aliases
}

func TestExplanationsAgreeWithRealCallsOnACluster(t *testing.T) {
	t.Parallel()
	cases := explainCases()
	cluster := rig.StartCluster(t, 3, explainProvisioning(cases))
	var clients []api.Client
	for _, m := range cluster.Members {
		clients = append(clients, rig.API(t, m.HTTP))
	}
	for i, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := &explainScene{T: t, number: i, radios: map[string]*radio.Radio{}}
			for n, name := range []string{"alice", "bob", "carol", "dave"} {
				if name != c.absent {
					s.radios[name] = explainRadio(t, s.id(name), cluster.Members[(i+n)%3].SIP)
				}
			}
			for _, holder := range c.holders {
				s.radios[holder].ActivateAlias(s.id("duty"))
				explainAwait[radio.AliasActivated](t, s.radios[holder])
			}
			if c.prepare != nil {
				c.prepare(s)
			}
			var e explain.Explanation
			for _, client := range clients { // Three times, so a turn that was used up would show.
				e = s.explain(client, c)
			}
			if past, err := records.List(t.Context(), clients[0], "history", url.Values{"user": {string(e.From)}}, 1); err != nil || len(past.Items) > 0 {
				t.Errorf("explaining has left a record: %+v, %v", past.Items, err)
			}
			s.callAs(e, c)
		})
	}

	t.Run("check finds the loops that those calls met", func(t *testing.T) {
		report, err := api.Do[explain.CheckReport](t.Context(), clients[2], api.Call{Path: []string{"check"}})
		var found []string
		for _, f := range report.Findings {
			found = append(found, fmt.Sprint(f.Severity, " ", f.Kind, " ", f.Subject))
		}
		want := []string{"error loop user sip:bob8@example.org", "warning loop user sip:bob9@example.org", "warning long-chain user sip:bob10@example.org"}
		if err != nil || !slices.Equal(found, want) {
			t.Errorf("%v\n%s", err, report.Report())
		}
	})
	t.Run("the commands", func(t *testing.T) {
		node := cluster.Members[1].HTTP
		rig.Keyup(t, node, "call", "explain", "carol2", "dave2", "--mode", "automatic").Want(0, "carol2 is not registered, and is assumed to be", "connects to dave2")
		rig.Keyup(t, node, "call", "explain", "alice3", "bob3", "--json").Want(1, `"cause": "unreachable"`, "nobody would ring")
		rig.Keyup(t, node, "call", "explain", "alice3", "b b").Want(1, "is not an MCPTT ID")
		rig.Keyup(t, node, "check").Want(1, "bob8 (immediate) -> carol8 (immediate) -> bob8", "1 error, 2 warnings")
	})
}

func (s *explainScene) explain(client api.Client, c explainCase) explain.Explanation {
	query := url.Values{"from": {string(s.id("alice"))}, "to": {s.id(cmp.Or(c.to, "bob")).User()}}
	maps.Copy(query, c.query)
	e, err := api.Do[explain.Explanation](s.Context(), client, api.Call{Path: []string{"explain"}, Query: query})
	var hops []string
	for _, hop := range e.Hops {
		hops = append(hops, fmt.Sprint(hop.Outcome, " ", s.short(hop.Asked), " ", hop.Rule))
	}
	if got := strings.Join(hops, ", "); err != nil || got != c.want || !strings.Contains(e.Report(), c.setting) {
		s.Fatalf("want %s and %q, but got %s, %v:\n%s", c.want, c.setting, got, err, e.Report())
	}
	return e
}

// callAs places the call, and fails unless just those ring who were said to, and it ends where and as was said.
func (s *explainScene) callAs(e explain.Explanation, c explainCase) {
	alice := s.radios["alice"]
	alice.Call(e.To, c.options)
	end, err := radio.AwaitWhere(rig.Context(s), alice, func(event radio.Event) bool {
		failed, hasFailed := event.(radio.Failed)
		_, connected := event.(radio.Connected)
		return connected || hasFailed && !failed.Forwarded()
	})
	last := e.Hops[len(e.Hops)-1]
	switch end := end.(type) {
	case radio.Connected:
		if last.Outcome != explain.Connects || end.Peer != last.Asked {
			s.Errorf("%v, but:\n%s", end, e.Report())
		}
	case radio.Failed:
		atUser := last.Asked != e.From && last.Asked != s.id("duty")
		if fmt.Sprint(end.Status, " ", end.Warning.Code) != c.ends || atUser && end.Peer != last.Asked {
			s.Errorf("%v, but:\n%s", end, e.Report())
		}
	default:
		s.Fatal(err)
	}
	for _, r := range s.radios {
		i := slices.IndexFunc(e.Hops, func(hop explain.ExplainedHop) bool {
			return hop.Asked == r.User() && (hop.Outcome == explain.Rings || hop.Outcome == explain.Connects)
		})
		if i >= 0 {
			if incoming := explainAwait[radio.Incoming](s.T, r); incoming.From != e.From || incoming.Rings != (e.Hops[i].Outcome == explain.Rings) {
				s.Errorf("%s: %v, but:\n%s", r.User(), incoming, e.Report())
			}
		}
		r.HangUp(0) // Its complaint marks the present.
		_, err := radio.AwaitWhere(rig.Context(s), r, func(event radio.Event) bool {
			if _, rang := event.(radio.Incoming); rang {
				s.Errorf("%s: %v, but:\n%s", r.User(), event, e.Report())
			}
			_, present := event.(radio.Ignored)
			return present
		})
		if err != nil {
			s.Fatal(err)
		}
	}
}

func TestCheckOfAFile(t *testing.T) {
	t.Parallel()
	const users = `users:
- {id: "sip:alice@example.org", password: x, may_forward_to: anyone, forwarding: {to: "sip:bob@example.org", when: [no-answer]}}
- {id: "sip:bob@example.org", password: x, may_forward_to: anyone, forwarding: {to: "sip:alice@example.org", when: [no-answer]}}
`
	loop := rig.File(t, "users.yaml", users)
	rig.Run(t, "", "check", loop).Want(0, "warning: "+loop+":2: user sip:alice@example.org: a call is forwarded in a loop", "Remedy: ", "2 users", "0 errors, 1 warning")
	rig.Run(t, "", "check", loop, "--strict", "--json").Want(1, `"kind": "loop"`, `"line": 2`)
	rig.Run(t, "", "check", rig.File(t, "users.yaml", users+"- {id: carol, password: x}\n- {id: \"sip:dave@example.org\", password: x, colour: red}\n")).
		Want(1, "users.yaml:4: ", "users.yaml:5: user sip:dave@example.org: ", "2 errors")
	rig.Run(t, "", "check", loop+".gone").Want(1, "users.yaml.gone")
	rig.Run(t, "", "check", "../../config/samples/users.yaml", "--strict").Want(0)
}
