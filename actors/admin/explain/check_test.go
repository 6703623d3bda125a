package explain

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/cms"
	"keyup/config/identity"
)

func forwards(user, to, when string) string {
	return fmt.Sprintf("- {user: %s, may_forward_to: anyone, forwarding: {to: %s, when: [%s]}}\n", user, to, when)
}

func TestCheckFinds(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []string // The start of each finding's line.
	}{
		"nothing": {text: forwards("alice", "bob", "immediate") + forwards("bob", "alice", "manual")},
		"a loop": {
			forwards("alice", "bob", "immediate") + forwards("bob", "alice", "immediate") + forwards("carol", "bob", "immediate"),
			[]string{"error: users.yaml:2: user sip:alice@example.org: a call is forwarded in a loop, and fails: alice (immediate) -> bob (immediate) -> alice"},
		},
		"a loop through an alias and conditions": {
			forwards("alice", "duty", "not-available") + forwards("bob", "alice", "no-answer") + "- {user: carol}\naliases: [{id: duty, users: [carol, bob]}]",
			[]string{"warning: users.yaml:2: user sip:alice@example.org: a call is forwarded in a loop, and fails: alice (not-available) -> duty, held by bob (no-answer) -> alice"},
		},
		"no loop, as an alias skips the forwarder": {text: forwards("alice", "duty", "immediate") + "- {user: bob}\naliases: [{id: duty, users: [alice, bob]}]"},
		"a loop that a limit cuts short": {
			forwards("alice", "bob", "no-answer") + forwards("bob", "carol", "no-answer") + forwards("carol", "alice", "no-answer"),
			[]string{"warning: users.yaml:2: user sip:alice@example.org: a call passes service.forwarding.max_other: 1, and fails on its way round a loop of 3 users"},
		},
		"a long chain": {
			forwards("alice", "bob", "immediate") + forwards("bob", "carol", "immediate") + "- {user: carol}\nservice: {forwarding: {max_total: 1}}",
			[]string{"error: users.yaml:2: user sip:alice@example.org: a call passes service.forwarding.max_total: 1"},
		},
		"dead targets": {
			forwards("alice", "u1", "no-answer") + forwards("bob", "u2", "immediate") + forwards("carol", "sip:erin@fire.example", "immediate") + forwards("dave", "duty", "immediate") +
				"- {user: u1, enabled: false}\n- {user: u2, may_take_calls: false}\naliases: [{id: duty, users: [dave]}]\n" +
				"partners: [{name: fire, enabled: false, domains: [fire.example], link: sip-udp, gateways: [127.0.0.1]}]",
			[]string{
				"error: users.yaml:2: user sip:alice@example.org: calls are forwarded to u1, who is disabled",
				"error: users.yaml:3: user sip:bob@example.org: calls are forwarded to u2, who may not take calls",
				"error: users.yaml:4: user sip:carol@example.org: calls are forwarded to erin@fire.example, whose partner system fire is cut off",
				"error: users.yaml:5: user sip:dave@example.org: calls are forwarded to duty, an alias whose only user",
			},
		},
		"a role's, once": {
			"- {user: alice, role: night}\n- {user: bob, role: night}\n- {user: carol, enabled: false}\nroles:\n- {name: night, may_forward_to: anyone, forwarding: {to: carol, when: [no-answer]}}",
			[]string{"error: users.yaml:6: role night: calls are forwarded to carol, who is disabled"},
		},
		"an unknown target, once": {forwards("alice", "bob", "immediate"), []string{"error: users.yaml:2: user sip:alice@example.org: forwarding.to: there is no user or alias"}},
		"aliases": {
			"- {user: alice, enabled: false}\n- {user: bob, may_take_calls: false}\naliases:\n- {id: a1}\n- {id: a2, users: [alice]}\n- {id: a3, users: [alice, bob]}",
			[]string{"error: users.yaml:5: alias sip:a1@example.org: nobody may hold it", "error: users.yaml:6: alias sip:a2@example.org: nobody can hold it", "warning: users.yaml:7: alias sip:a3"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			report := newFixture(t, "users:\n"+c.text).check()
			lines := slices.DeleteFunc(strings.Split(report.Report(), "\n"), func(line string) bool {
				return !strings.HasPrefix(line, "error") && !strings.HasPrefix(line, "warning")
			})
			if !slices.EqualFunc(lines, c.want, strings.HasPrefix) {
				t.Errorf("got:\n%swant %q", report.Report(), c.want)
			}
		})
	}
}

func TestOwnSettingsAreCheckedAsTheyAreInForce(t *testing.T) {
	f := newFixture(t, "users: [{user: alice, may_forward_to: [bob]}, {user: bob, may_forward_to: anyone}]")
	report := Check(System{
		Domain: "example.org", Service: f.Service(), Users: pointersTo(f.Users),
		Own: func(identity.ID) (*message.ForwardingSettings, error) {
			return &message.ForwardingSettings{Target: &message.Named{Id: id("carol")}, On: []message.ForwardingReason{message.ForwardingReason_IMMEDIATE}}, nil
		},
	})
	want := "error: user sip:bob@example.org: calls are forwarded to carol, who is no user or alias"
	if text := report.Report(); !strings.HasPrefix(text, want) || !strings.Contains(text, "warning: user sip:alice@example.org: forwarding to carol has no effect") {
		t.Error(text)
	}
}

// anySystem has six users who forward to each other, and to two aliases.
func anySystem(t *testing.T, random *rand.Rand) *fixture {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	text := fmt.Sprintf("service: {forwarding: {max_immediate: %d, max_other: %d, max_total: %s}}\nusers:\n- {user: alice}\n", 1+random.IntN(4), random.IntN(3), pick("0", "0", "3"))
	for i := range 6 {
		to := pick("a0", "a1", fmt.Sprint("u", (i+1)%6), fmt.Sprint("u", (i+1+random.IntN(5))%6), fmt.Sprint("u", (i+5)%6))
		text += forwards(fmt.Sprint("u", i), to, pick("immediate", "immediate, no-answer", "no-answer", "not-available", "no-answer, not-available", "manual"))
	}
	text += fmt.Sprintf("aliases: [{id: a0, users: [u%d, u%d]}, {id: a1, users: [u%d, u%d]}]", random.IntN(3), 3+random.IntN(3), random.IntN(3), 3+random.IntN(3))
	return newFixture(t, text)
}

// Each finding gives the state in which a call meets it. The machines must agree.
func TestACallMeetsEveryLoopAndLimitThatIsReported(t *testing.T) {
	met := map[string]int{}
	for seed := range uint64(400) {
		f := anySystem(t, rand.New(rand.NewPCG(seed, 1)))
		for _, finding := range f.check().Findings {
			rule := map[FindingKind]string{Loop: "F10", LongChain: "F9"}[finding.Kind]
			if rule == "" {
				continue
			}
			clear(f.holders)
			for _, link := range finding.Chain {
				if f.lost[link.By] = link.When == "not-available"; link.Alias != "" {
					f.holders[link.Alias] = append(f.holders[link.Alias], link.By)
					met[rule+" by an alias"]++
				}
			}
			e := f.explain(t, Question{From: id("alice"), To: finding.Chain[0].By, Mode: message.Mode_MANUAL})
			if last := e.Hops[len(e.Hops)-1]; last.Cause != "forwarding-limit" || last.Rule != rule || last.Asked != finding.Chain[len(finding.Chain)-1].By {
				t.Fatalf("seed %d: %s, but\n%s", seed, finding.Problem, e.Report())
			}
			met[rule]++
		}
	}
	if len(met) != 4 {
		t.Errorf("the systems show too little: %v", met)
	}
}

func TestALoopThatACallMeetsIsReported(t *testing.T) {
	met := 0
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 2))
		f := anySystem(t, random)
		for _, alias := range f.Aliases {
			f.holders[alias.ID] = alias.Users[random.IntN(2):]
		}
		for _, user := range f.Users {
			f.lost[user.ID] = random.IntN(2) == 0
		}
		e := f.explain(t, Question{From: id("alice"), To: id("u0"), Mode: message.Mode_MANUAL})
		if e.Hops[len(e.Hops)-1].Rule != "F10" {
			continue
		}
		if met++; !slices.ContainsFunc(f.check().Findings, func(f Finding) bool { return f.Kind == Loop }) {
			t.Fatalf("seed %d:\n%s\n%s", seed, e.Report(), f.check().Report())
		}
	}
	if met < 20 {
		t.Errorf("only %d calls met a loop", met)
	}
}

// crowd has one ring of half the users, and an alias of the rest, who all forward to it or to the next of them.
func crowd(users int) System {
	s := System{Service: new(config.DefaultService()), Own: func(identity.ID) (*message.ForwardingSettings, error) { return nil, nil }}
	alias := &config.Alias{ID: id("crew")}
	for i := range users {
		p := config.DefaultProfile(id(fmt.Sprint("u", i)))
		p.MayForwardTo.Anyone, p.Forwarding = true, config.Forwarding{To: id(fmt.Sprint("u", (i+2)%users)), When: config.Immediate}
		if i%2 == 1 {
			alias.Users = append(alias.Users, p.ID)
		}
		if i%4 == 1 {
			p.Forwarding = config.Forwarding{To: alias.ID, When: config.NoAnswer}
		}
		s.Users = append(s.Users, &p)
	}
	s.Aliases = append(s.Aliases, alias)
	return s
}

func TestAReportIsBounded(t *testing.T) {
	s := crowd(1000)
	for _, p := range s.Users {
		p.Forwarding.To = id("nobody")
	}
	if report := Check(s); report.Errors != 1000 || len(report.Findings) != MaxFindings || !strings.Contains(report.Report(), "... and 800 more") {
		t.Errorf("%d errors, of which %d are listed", report.Errors, len(report.Findings))
	}
}

func BenchmarkCheck(b *testing.B) {
	for _, users := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(users), func(b *testing.B) {
			s := crowd(users)
			for b.Loop() {
				if report := Check(s); report.Errors == 0 {
					b.Fatal(report.Report())
				}
			}
		})
	}
}

func TestEveryFormOfAFileIsChecked(t *testing.T) {
	f := newFixture(t, "users:\n"+forwards("alice", "bob", "immediate")+forwards("bob", "alice", "immediate"))
	for i := range f.Users {
		f.Users[i].Login.Hash = f.Users[i].Login.HashFor("example.org")
	}
	for name, write := range map[string]func(io.Writer) error{
		"users.csv": func(w io.Writer) error { return config.WriteCSV(w, f.Provisioning, config.WithSecrets) },
		"users.zip": func(w io.Writer) error { return cms.Write(w, f.Provisioning, "example.org") },
	} {
		var content bytes.Buffer
		path := filepath.Join(t.TempDir(), name)
		if err := cmp.Or(write(&content), os.WriteFile(path, content.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
		file, err := ReadFile(path)
		report := CheckFile(path, file, err, "")
		if len(report.Findings) != 1 || report.Findings[0].Kind != Loop || report.Findings[0].Place == "" {
			t.Errorf("%s:\n%s", name, report.Report())
		}
	}
}
