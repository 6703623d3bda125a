// Package procedures plays the forwarding and transfer procedures of TS 23.379
// §10.7.5 and §10.7.6, and the races within them, between real radios and the built
// binary, in one system and across partners. Alice is the standard's client 1, Bob
// its client 2 and Carol its client 3.
package procedures

import (
	"cmp"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/config/identity"
	"keyup/test/rig"
	"keyup/test/tools"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "3") // Each has many scenes. More at once only slow the radios, most of all under the race detector.
	tools.RunInTurn(m)
}

// stages bounds the scenes that play at once. With more, a slow host would keep the
// radios waiting for longer than the timers under test.
var stages = make(chan struct{}, 24)

// name is a part in a script: a user, or the alias.
type name string

const (
	alice name = "alice"
	bob   name = "bob"
	carol name = "carol"
	dave  name = "dave"
	erin  name = "erin"
	duty  name = "duty" // The alias, which Carol and Dave may hold.
)

// given holds the provisioning keys of the parts, in which $bob stands for Bob's ID.
// Alice may call only Bob unless she has keys here, so it takes a grant to reach the others.
type given map[name]string

// A script is one way through a procedure.
type script struct {
	name    string
	service string // The keys of the service settings.
	given   given
	play    func(*scene)
}

// perform plays each script with floor control and without. A scene's keys cost several times
// as much as all the rest of it, so one take of each script has them, in turns.
func perform(t *testing.T, scripts ...script) {
	t.Parallel()
	var scenes []*scene
	for turn, s := range scripts {
		scenes = append(scenes,
			&scene{script: s, take: "with floor control", clear: turn%2 == 1 && !*everyTake},
			&scene{script: s, take: "without floor control", noFloor: true, clear: turn%2 == 0 && !*everyTake})
	}
	playAll(t, scenes)
}

// playAll plays the scenes at once, each with users of its own. Those with the same venue share its nodes.
func playAll(t *testing.T, scenes []*scene) {
	byVenue, keyed := map[venue][]*scene{}, 0
	for number, s := range scenes {
		if s.number = number; !s.clear {
			if keyed++; keyed%3 == 0 { // The other two have every protection.
				s.without = radio.CSK
			}
		}
		byVenue[s.venue()] = append(byVenue[s.venue()], s)
	}
	var playing sync.WaitGroup
	for v, scenes := range byVenue {
		playing.Go(func() {
			t.Run(v.String(), func(t *testing.T) { playAt(t, v.open(t, scenes), scenes) })
		})
	}
	playing.Wait()
}

func playAt(t *testing.T, nodes map[home]node, scenes []*scene) {
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }))
	defer system.Shutdown()

	var playing sync.WaitGroup
	for _, s := range scenes {
		s.nodes, s.system = nodes, system
		defer s.abandon()
		playing.Go(func() { t.Run(s.name+"/"+s.take, s.run) })
	}
	if playing.Wait(); t.Failed() {
		return
	}
	// Logging off would end a call that was left over, so the calls are counted first.
	awaitNone(t, nodes, rig.Calls, rig.Legs, rig.Trunks, rig.Routes)
	for _, s := range scenes {
		s.logOff(t)
	}
	awaitNone(t, nodes, rig.Users, `keyup_actors{kind="alias"}`, `keyup_actors{kind="flow"}`, rig.Partners,
		"keyup_actor_timers", "keyup_actor_panics_total")
}

func (s *scene) run(t *testing.T) {
	time.Sleep(s.delay)
	stages <- struct{}{}
	defer func() { <-stages }()
	s.T, s.ctx = t, rig.Context(t)
	if s.play(s); s.epilogue != nil {
		s.epilogue()
	}
}

func awaitNone(t *testing.T, nodes map[home]node, series ...string) {
	t.Helper()
	for at, n := range nodes {
		for _, s := range series {
			rig.AtLeisure(t, func() error {
				if count := rig.Metric(t, n.http, s); count != 0 {
					return fmt.Errorf("%s is still %v in %s", s, count, at.domain())
				}
				return nil
			})
		}
	}
}

// provisioning has the parts that are at home in one system.
func provisioning(at home, service string, scenes []*scene) string {
	var users, aliases strings.Builder
	for _, s := range scenes {
		expand := func(keys string) string {
			return os.Expand(keys, func(n string) string { return fmt.Sprintf("%q", s.id(name(n))) })
		}
		for _, n := range []name{alice, bob, carol, dave, erin} {
			keys := s.given[n]
			if n == alice {
				keys = cmp.Or(keys, "may_call: [$bob]")
			}
			if s.home(n) == at {
				fmt.Fprintf(&users, "{id: %q, name: %s, password: secret, %s},\n  ", s.id(n), n.display(), expand(keys))
			}
		}
		if s.home(duty) == at {
			fmt.Fprintf(&aliases, "{id: %q, name: %s, %s},\n  ", s.id(duty), duty.display(), expand("users: [$carol, $dave], "+s.given[duty]))
		}
	}
	return fmt.Sprintf("service: {%s}\nusers: [%s]\naliases: [%s]\n", service, &users, &aliases)
}

func (n name) display() string { return strings.ToUpper(string(n)) }

// id returns this scene's own ID for a part, and none for none.
func (s *scene) id(n name) identity.ID {
	if n == "" {
		return ""
	}
	return identity.ID(fmt.Sprintf("sip:%s-%d@%s", n, s.number, s.home(n).domain()))
}
