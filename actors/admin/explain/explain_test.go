package explain

import (
	"cmp"
	"strings"
	"testing"

	"keyup/actors/message"
	"keyup/config/identity"
)

func TestEachHopNamesItsRuleAndSetting(t *testing.T) {
	const (
		erin = identity.ID("sip:erin@fire.example")
		fire = "partners: [{name: fire, domains: [fire.example], link: sip-udp, gateways: [127.0.0.1], "
	)
	holds := func(users ...identity.ID) func(*fixture) { return func(f *fixture) { f.holders[id("duty")] = users } }
	for name, c := range map[string]struct {
		alice, bob, rest string
		Question
		state func(*fixture)
		rings bool
		want  []string
	}{
		"a role's forwarding": {
			bob: "role: night", rest: "roles: [{name: night, may_forward_to: anyone, forwarding: {to: carol, when: [no-answer]}}]", rings: true,
			want: []string{"rings bob, and if unanswered rings carol after 15s", "forwarding.when: no-answer  [role night]", "service.forwarding.no_answer_after: 15s", "service.calls.ring_timeout: 1m"},
		},
		"a lost connection": {state: func(f *fixture) { f.lost[id("bob")] = true }, want: []string{"has lost every connection", "rule F6"}},
		"hidden reasons":    {bob: "hide_failure_reasons: true, may_take_calls: false", want: []string{`told only "unreachable"`, "may_take_calls: false", "hide_failure_reasons: true"}},
		"another domain":    {bob: "kms: kms.example.net", want: []string{"another security domain", "kms: kms.example.net"}},
		"an unknown caller": {Question: Question{From: id("zed")}, want: []string{"There is no user zed"}},
		"a disabled caller": {alice: "enabled: false", want: []string{"enabled: false  [profile of alice]"}},
		"oneself":           {Question: Question{To: id("alice")}, want: []string{"Nobody can call themselves"}},
		"back to the caller": {
			bob: "may_forward_to: anyone, forwarding: {to: alice, when: [immediate]}", want: []string{"alice, who is the caller", "rule F10"},
		},
		"a caller who is assumed": {
			rest: "service: {protection: {speech: end-to-end}}", state: func(f *fixture) { f.absent[id("alice")] = true }, rings: true,
			want: []string{"alice is not registered, and is assumed to be", "assumed to protect speech"},
		},
		"a phone with SDES": {alice: "sdes: required", state: func(f *fixture) { f.plain = map[identity.ID]bool{id("alice"): true} }, rings: true},
		"a client with no key": {
			rest: "service: {protection: {control: required}}", state: func(f *fixture) { f.absent[id("alice")] = true },
			want: []string{"bob cannot have the protection", "service.protection.control: required"},
		},
		"an alias that rejects":     {Question: Question{To: id("duty")}, state: holds(id("bob"), id("carol")), want: []string{"selection: reject  [alias duty]", "rule A5"}},
		"only the caller holds":     {Question: Question{To: id("duty")}, state: holds(id("alice")), want: []string{"none other than the caller"}},
		"an alias that is not held": {Question: Question{As: id("duty")}, rings: true, want: []string{"alice does not hold duty"}},
		"an alias's call list": {
			alice: "aliases: [{id: duty, may_call: nobody}]", Question: Question{To: id("duty"), As: id("duty")}, state: holds(id("alice"), id("bob")),
			want: []string{"aliases.may_call: ", "rule A6"},
		},
		"an alias's receive list": {
			bob: "aliases: [{id: duty, may_receive_from: [duty]}]", Question: Question{To: id("duty")}, state: holds(id("bob")),
			want: []string{"The alias chooses bob", "aliases.may_receive_from: [sip:duty@example.org]"},
		},
		"a partner":        {rest: fire + "}]", Question: Question{To: erin}, rings: true, want: []string{"offered to partner fire", "link to it is up"}},
		"a link down":      {rest: fire + "}]", Question: Question{To: erin}, state: func(f *fixture) { f.linkDown = true }, want: []string{"link to it is down"}},
		"a partner cut":    {rest: fire + "enabled: false}]", Question: Question{To: erin}, want: []string{"enabled: false  [partner fire]"}},
		"a partner full":   {rest: fire + "max_calls: 2}]", Question: Question{To: erin}, state: func(f *fixture) { f.partnerCalls = 2 }, want: []string{"max_calls: 2"}},
		"out of its reach": {rest: fire + "may_reach: [carol]}]", Question: Question{From: erin}, want: []string{"may_reach: [sip:carol@example.org]", "rule X5"}},
		"from a partner": {
			bob: "may_forward_to: anyone, forwarding: {to: carol, when: [immediate]}", rest: fire + "may_reach: [bob]}]", Question: Question{From: erin}, rings: true,
			want: []string{"rings carol", "Partner fire checks the rights"},
		},
		"a name stays text": {bob: `name: "Line\nbreak"`, rings: true, want: []string{`(Line\nbreak)`}},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, "users: [{user: alice, "+c.alice+"}, {user: bob, "+c.bob+"}, {user: carol}]\n"+
				"aliases: [{id: duty, users: [alice, bob, carol], selection: reject}]\n"+c.rest)
			if c.state != nil {
				c.state(f)
			}
			e := f.explain(t, Question{From: cmp.Or(c.From, id("alice")), To: cmp.Or(c.To, id("bob")), As: c.As, Mode: message.Mode_MANUAL})
			if e.Rings != c.rings {
				t.Errorf("rings is %v:\n%s", e.Rings, e.Report())
			}
			for _, want := range c.want {
				if !strings.Contains(e.Report(), want) {
					t.Errorf("%q is not in:\n%s", want, e.Report())
				}
			}
		})
	}
}
