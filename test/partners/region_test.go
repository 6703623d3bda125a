package partners

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/partner"
	"keyup/actors/radio"
	"keyup/config"
	"keyup/test/rig"
)

// bothKinds has a Keyup link, and SIP with and without connections.
var bothKinds = []config.Link{config.LinkKeyup, config.LinkSIPUDP, config.LinkSIPTLS}

// A region holds the radios of several systems. Only the test's goroutine may use it.
type region struct {
	testing.TB
	link   config.Link
	actors *actor.ActorSystem
	clear  bool // Its radios have no keys.
}

func newRegion(t testing.TB, link config.Link) *region {
	quiet := actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) })
	r := &region{TB: t, link: link, actors: actor.NewActorSystem(quiet)}
	t.Cleanup(r.actors.Shutdown)
	return r
}

// overEach runs a test once for each link, all at once.
func overEach(t *testing.T, links []config.Link, test func(*region)) {
	t.Parallel()
	for _, link := range links {
		t.Run(string(link), func(t *testing.T) {
			t.Parallel()
			test(newRegion(t, link))
		})
	}
}

func (r *region) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// system returns one that has yet to start. A user is a name, then perhaps more keys, as in
// "bob, max_calls: 1". No timer of the service ends a call, as that would hide one that is stuck.
func (r *region) system(name config.PartnerName, nodes int, users ...string) *rig.System {
	s := rig.NewSystem(r, name, nodes, `
service: {calls: {ring_timeout: 10m, hang_time: 24h}}
roles: [{name: crew, may_forward_to: anyone, may_transfer_to: anyone}]
users:
`)
	for _, user := range users {
		name, more, _ := strings.Cut(user, ",")
		s.Provisioning += fmt.Sprintf("- {id: %q, password: secret, role: crew, %s}\n", s.ID(name), more)
	}
	return s
}

// pair returns two systems that run and are linked. The police have Alice and Dave, and the fire service Bob and Carol.
func (r *region) pair(nodes int) (police, fire *rig.System) {
	r.Helper()
	police, fire = r.system("police", nodes, "alice", "dave"), r.system("fire", nodes, "bob", "carol")
	rig.Link(r.link, police, fire)
	rig.StartSystems(police, fire)
	return police, fire
}

// radio registers a user at the first node of its system that runs. It knows the others too.
func (r *region) radio(s *rig.System, user string, adjust ...func(*radio.Config)) *radio.Radio {
	r.Helper()
	home := s.Running()[0]
	settings := radio.Config{User: s.ID(user), Password: "secret", Server: home.SIP}
	if !r.clear {
		settings.Keyring = rig.Keyring(r, settings.User)
	}
	for _, m := range s.Members {
		if m != home {
			settings.Fallbacks = append(settings.Fallbacks, m.SIP)
		}
	}
	for _, change := range adjust {
		change(&settings)
	}
	started, err := radio.Start(rig.Context(r), r.actors, settings)
	r.must(err)
	r.Cleanup(started.Abandon)
	return started
}

func await[E radio.Event](r *region, from *radio.Radio) E {
	r.Helper()
	event, err := radio.Await[E](rig.Context(r), from)
	r.must(err)
	return event
}

// awaitNoCall waits until nothing of any call is left, but for a partner's actor, which lingers.
func awaitNoCall(systems ...*rig.System) {
	for _, s := range systems {
		s.AwaitNone(rig.Calls, rig.Legs, rig.Trunks, rig.Routes)
	}
}

// refusals returns how many of an offence a lone node has counted. A stranger's are from "".
func (r *region) refusals(s *rig.System, from config.PartnerName, offence partner.Offence) int {
	r.Helper()
	return max(0, int(rig.Metric(r, s.Members[0].HTTP, fmt.Sprintf("keyup_partner_refusals_total{offence=%q,partner=%q}", offence, from))))
}

// refuses waits until a lone node has counted and logged what commit does.
func (r *region) refuses(s *rig.System, from config.PartnerName, offence partner.Offence, commit func()) {
	r.Helper()
	before := r.refusals(s, from, offence)
	commit()
	rig.Eventually(r, func() error {
		logged := slices.ContainsFunc(s.Members[0].Logged("refused a partner's request"), func(e rig.Entry) bool {
			return e.Partner == from && e.Offence == offence
		})
		if counted := r.refusals(s, from, offence) > before; !counted || !logged {
			return fmt.Errorf("%s from %q: counted %v, logged %v", offence, from, counted, logged)
		}
		return nil
	})
}
