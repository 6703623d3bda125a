package radio_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/test/rig"
)

const users = `
users:
  - {id: "sip:alice@example.org", password: alice-secret, commencement: [manual, automatic, forced]}
  - id: sip:bob@example.org
    password: bob-secret
    may_transfer_to: [sip:carol@example.org]
    floor: {max_priority: 9, may_override: true}
  - {id: "sip:carol@example.org", name: Carol, password: carol-secret}
  - id: sip:dave@example.org
    name: Dave
    password: dave-secret
    may_forward_to: anyone
    forwarding: {to: "sip:carol@example.org", when: [immediate]}
`

var automatic = radio.CallOptions{Mode: radio.Automatic}

func id(name string) identity.ID { return identity.ID("sip:" + name + "@example.org") }

// world is a real node, and what its radios share.
type world struct {
	t      *testing.T
	node   *wiring.Node
	system *actor.ActorSystem
}

func newWorld(t *testing.T, adjust ...func(*wiring.Options)) *world {
	t.Parallel()
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger {
		return slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	}))
	t.Cleanup(system.Shutdown)
	return &world{t: t, node: rig.Node(t, users, adjust...), system: system}
}

// run runs a subtest, whose radios are closed before the next begins.
func (w *world) run(name string, test func(*world)) {
	w.t.Run(name, func(t *testing.T) {
		sub := *w
		sub.t = t
		test(&sub)
	})
}

func (w *world) server() netip.AddrPort { return w.node.SIP.Local(stack.UDP) }

// config leaves XML unprotected, so that tests can read and change it on the wire.
func (w *world) config(name string) radio.Config {
	return radio.Config{User: id(name), Password: name + "-secret", Server: w.server(), Keyring: rig.Keyring(w.t, id(name)), Without: radio.XML}
}

// party is a radio, and all that it has sent and received.
type party struct {
	*radio.Radio
	t      *testing.T
	mu     sync.Mutex
	traces []radio.Trace
}

func (w *world) radio(name string, adjust ...func(*radio.Config)) *party {
	w.t.Helper()
	p := &party{t: w.t}
	config := w.config(name)
	config.Tap = p.record
	for _, f := range adjust {
		f(&config)
	}
	var err error
	if p.Radio, err = radio.Start(rig.Context(w.t), w.system, config); err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { _ = p.Close() })
	return p
}

func (p *party) record(trace radio.Trace) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.traces = append(p.traces, trace)
}

func overTCP(c *radio.Config)    { c.Transport = stack.TCP }
func autoAnswer(c *radio.Config) { c.AutoAnswer = true }

// seen returns the SIP messages that hold all the texts.
func (p *party) seen(sent bool, parts ...string) (messages []sip.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, trace := range p.traces {
		if trace.SIP != nil && trace.Sent == sent && hasAll(trace.SIP.String(), parts...) {
			messages = append(messages, trace.SIP)
		}
	}
	return messages
}

func hasAll(text string, parts ...string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}

const sent, received = true, false

// awaitSeen waits for that many SIP messages that hold all the texts, and returns the last.
func (p *party) awaitSeen(count int, sent bool, parts ...string) sip.Message {
	p.t.Helper()
	rig.Eventually(p.t, func() error {
		if got := len(p.seen(sent, parts...)); got < count {
			return fmt.Errorf("%s has seen %d messages with %q, not %d", p.User(), got, parts, count)
		}
		return nil
	})
	return p.seen(sent, parts...)[count-1]
}

func (p *party) sentFloor(kind floor.Type) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.ContainsFunc(p.traces, func(trace radio.Trace) bool { return trace.Sent && trace.Floor != nil && trace.Floor.Type == kind })
}

func await[E radio.Event](p *party) E {
	p.t.Helper()
	e, err := radio.Await[E](rig.Context(p.t), p.Radio)
	if err != nil {
		p.t.Fatal(err)
	}
	return e
}

func (p *party) awaitFloor(kind floor.NoticeKind) radio.FloorNotice {
	p.t.Helper()
	notice, err := radio.AwaitWhere(rig.Context(p.t), p.Radio, func(e radio.FloorNotice) bool { return e.Kind == kind })
	if err != nil {
		p.t.Fatal(err)
	}
	return notice
}

// connect makes a call that the callee answers by itself, and returns each one's name for it.
func connect(caller, callee *party, options radio.CallOptions) (ours, theirs radio.CallID) {
	caller.t.Helper()
	ours = caller.Call(callee.User(), options)
	equal(caller.t, await[radio.Connected](caller).Call, ours)
	return ours, await[radio.Connected](callee).Call
}

// speak checks that a burst gets through intact.
func speak(talker *party, call radio.CallID, listener *party) {
	talker.t.Helper()
	const frames = 3
	talker.Talk(call, frames)
	equal(talker.t, await[radio.Talked](talker), radio.Talked{Call: call, Sent: frames})
	heard := await[radio.Heard](listener)
	equal(talker.t, heard.From, talker.User())
	equal(talker.t, heard.Speech, radio.Speech{Heard: frames})
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

// same is equal for events that hold lists.
func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %#v, want %#v", got, want)
	}
}

func mentions(t *testing.T, got any, parts ...string) {
	t.Helper()
	if text := fmt.Sprint(got); !hasAll(text, parts...) {
		t.Fatalf("%q does not mention all of %q", text, parts)
	}
}
