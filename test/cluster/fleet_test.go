package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/test/rig"
)

// duty is an alias that the first [maxHolders] users may hold.
const duty identity.ID = "sip:duty@example.org"

const maxHolders = 50

func userID(number int) identity.ID {
	return identity.ID(fmt.Sprintf("sip:user-%d@example.org", number))
}

// provisioning has so many users, who may do anything. No timer of the service
// ends a call, as that would hide one that is stuck.
func provisioning(users int) string {
	var text strings.Builder
	text.WriteString(`
service:
  grant_lifetime: 10m
  calls: {ring_timeout: 10m, hang_time: 24h, emergency_timeout: 0}
  floor: {talk_limit: 18h}
roles:
  - name: crew
    may_forward_to: anyone
    may_transfer_to: anyone
    may_set_forwarding_for: anyone
    may_raise_emergency: true
    may_cancel_emergency: true
users:
`)
	var holders []string
	for number := range users {
		fmt.Fprintf(&text, "  - {id: %q, password: secret, role: crew}\n", userID(number))
		if number < maxHolders {
			holders = append(holders, fmt.Sprintf("%q", userID(number)))
		}
	}
	fmt.Fprintf(&text, "aliases:\n  - {id: %q, users: [%s]}\n", duty, strings.Join(holders, ", "))
	return text.String()
}

// A fleet is a cluster and its radios. Only the test's goroutine may use it.
type fleet struct {
	*rig.Cluster
	t      testing.TB
	system *actor.ActorSystem
	users  int // How many have been given out.
	radios []*radio.Radio
	traces map[*radio.Radio]*trace
	// clients gives the address that a node's radios bind, if it is not the default.
	clients map[*rig.Member]netip.Addr
}

// newFleet returns a fleet with no node yet.
func newFleet(t testing.TB, users int) *fleet {
	f := &fleet{
		Cluster: rig.NewCluster(t, provisioning(users)), t: t,
		traces: map[*radio.Radio]*trace{}, clients: map[*rig.Member]netip.Addr{},
		system: actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) })),
	}
	t.Cleanup(f.system.Shutdown)
	return f
}

// threeNodes returns a fleet with a whole cluster on loopback.
func threeNodes(t testing.TB, users int) *fleet {
	t.Helper()
	return threeLike(t, users, rig.Spec{})
}

func threeLike(t testing.TB, users int, spec rig.Spec) *fleet {
	t.Helper()
	f := newFleet(t, users)
	for range 3 {
		f.Add(spec)
	}
	f.AwaitWhole()
	return f
}

func (f *fleet) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// newUser returns a user that the test has not yet used.
func (f *fleet) newUser() identity.ID {
	f.users++
	return userID(f.users - 1)
}

// radio registers a new user at a node. It knows all the others too.
func (f *fleet) radio(at *rig.Member, adjust ...func(*radio.Config)) *radio.Radio {
	f.t.Helper()
	messages := &trace{}
	config := radio.Config{User: f.newUser(), Password: "secret", Server: at.SIP, Bind: f.clients[at], Tap: messages.note}
	if !*inClear {
		config.Keyring = rig.Keyring(f.t, config.User)
	}
	home := slices.Index(f.Members, at)
	for _, m := range slices.Concat(f.Members[home+1:], f.Members[:home]) {
		config.Fallbacks = append(config.Fallbacks, m.SIP)
	}
	for _, change := range adjust {
		change(&config)
	}
	r, err := radio.Start(rig.Context(f.t), f.system, config)
	f.must(err)
	f.t.Cleanup(r.Abandon)
	f.radios, f.traces[r] = append(f.radios, r), messages
	return r
}

func (f *fleet) switchOff(radios ...*radio.Radio) {
	for _, r := range radios {
		_ = r.Close() // It gives up sooner than a busy machine may answer.
	}
	f.radios = slices.DeleteFunc(f.radios, func(r *radio.Radio) bool { return slices.Contains(radios, r) })
}

func over(transport stack.Transport) func(*radio.Config) {
	return func(c *radio.Config) { c.Transport = transport }
}

// loyal is for a radio that knows no other node, and so reports a refusal at once.
func loyal(c *radio.Config) { c.Fallbacks = nil }

var transports = []stack.Transport{stack.UDP, stack.TCP}

// pairs returns so many pairs of radios. Each 18 of them have every combination
// of three nodes for the caller and the callee, over both transports.
func (f *fleet) pairs(count int, nodes ...*rig.Member) (pairs []pair) {
	f.t.Helper()
	for i, n := 0, len(nodes); i < count; i++ {
		transport := over(transports[i%2])
		pairs = append(pairs, pair{f.radio(nodes[i/2%n], transport), f.radio(nodes[(i/2+i/2/n+1)%n], transport)})
	}
	return pairs
}

// leaderFirst returns the members, starting with the one that leads the store.
func (f *fleet) leaderFirst() []*rig.Member {
	f.t.Helper()
	leader := slices.Index(f.Members, f.Leader())
	return slices.Concat(f.Members[leader:], f.Members[:leader])
}

func (f *fleet) restart(m *rig.Member) {
	f.t.Helper()
	m.Restart()
	f.AwaitWhole()
}

// awaitRegistered waits until the radios are with nodes that run.
func (f *fleet) awaitRegistered(radios ...*radio.Radio) {
	f.t.Helper()
	for _, r := range radios {
		rig.Eventually(f.t, func() error {
			status := r.Status()
			if !status.Registered || !slices.ContainsFunc(f.Running(), func(m *rig.Member) bool { return m.SIP == status.Node }) {
				return fmt.Errorf("%s is with no running node: %+v", r.User(), status)
			}
			return nil
		})
	}
}

// noCallLeft returns an error if a node or a radio still has anything of a call.
func (f *fleet) noCallLeft() error {
	err := f.Carries(0)
	for _, r := range f.radios {
		if calls := r.Status().Calls; len(calls) > 0 {
			err = errors.Join(err, fmt.Errorf("%s is still in %v, after:\n%v", r.User(), calls, f.traces[r]))
		}
	}
	return err
}

func (f *fleet) awaitNoCall() {
	f.t.Helper()
	rig.Eventually(f.t, f.noCallLeft)
}

func await[E radio.Event](f *fleet, r *radio.Radio) E {
	f.t.Helper()
	event, err := radio.Await[E](rig.Context(f.t), r)
	f.must(err)
	return event
}

// within waits until check returns nil, and else returns its last error.
func within(patience time.Duration, check func() error) error {
	deadline := time.Now().Add(patience)
	for {
		if err := check(); err == nil || time.Now().After(deadline) {
			return err
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// each does something for all items at once, and ends the test if it fails for any.
func each[T any](f *fleet, items []T, do func(T, context.Context) error) {
	f.t.Helper()
	ctx, errs := rig.Context(f.t), make([]error, len(items))
	var doing sync.WaitGroup
	for i, item := range items {
		doing.Go(func() { errs[i] = do(item, ctx) })
	}
	doing.Wait()
	if cmp.Or(errs...) != nil {
		errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
		f.t.Fatalf("%d of %d failed:\n%v", len(errs), len(items), firstOf(errs))
	}
}

func firstOf(errs []error) error { return errors.Join(errs[:min(len(errs), 10)]...) }

// listed is for the end of a line that has counted some failures.
func listed(errs []error) string {
	if len(errs) == 0 {
		return ""
	}
	return ":\n" + firstOf(errs).Error()
}
