// Package radio is an MCPTT client for private calls (TS 24.379 §11.1, TS 24.380
// §6.2): an actor that speaks SIP, floor control and SRTP over real sockets. It
// sends test patterns in place of audio, and checks those that it hears.
package radio

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/media/keys"
)

// A radio's limits.
const (
	// MaxCalls is how many calls a radio is in at once. One more of its own
	// fails; one more from the server gets 486.
	MaxCalls = 64
	// MaxEvents is how many events wait to be read. See [Radio.Next].
	MaxEvents = 256
	// MaxWaiting is how many changes to one call, and how many requests about
	// aliases, may wait their turn. One more fails.
	MaxWaiting = 16
	// CloseTimeout is how long [Radio.Close] waits for the server.
	CloseTimeout = 3 * time.Second

	// maxBacklog is how many messages from the network may wait for the actor.
	// One more request gets 503; one more floor message is dropped.
	maxBacklog      = 1024
	maxTransactions = 20_000
)

// ErrClosed means that the radio has been closed.
var ErrClosed = errors.New("the radio is closed")

// Radio is the handle of a radio actor. Any goroutine may use it. Its commands
// return at once, and their outcomes come as events.
type Radio struct {
	config    Config
	nodes     []netip.AddrPort
	instance  string          // Its +sip.instance and client ID.
	hop       body.Protection // The CSK, if there is one, and what XML has of it.
	numbering *keys.Numbering
	root      *actor.RootContext
	pid       *actor.PID
	stack     *stack.Stack
	queue     eventQueue
	calls     atomic.Uint32
	backlog   atomic.Int32

	life    context.Context // Ends when the actor has stopped.
	endLife context.CancelFunc
	close   func() error
}

// Start returns a radio that has registered, or the reason why it could not.
// The context bounds only that wait.
func Start(ctx context.Context, system *actor.ActorSystem, config Config) (*Radio, error) {
	if err := config.complete(); err != nil {
		return nil, fmt.Errorf("cannot start the radio: %w", err)
	}
	r := &Radio{config: config, nodes: config.nodes(), instance: config.instance(), hop: config.newHop(), numbering: keys.NewNumbering(), root: system.Root}
	sockets, err := stack.Listen(config.stack(network{r}.pong))
	if err != nil {
		return nil, fmt.Errorf("cannot start the radio: %w", err)
	}
	r.stack, r.queue.events = sockets, make(chan Event, MaxEvents)
	r.life, r.endLife = context.WithCancel(context.Background())
	r.close = sync.OnceValue(r.logOff)

	h := &handset{Radio: r, answerMode: Unstated, opened: openedKeys{}, subscription: subscription{wanted: config.WatchAliases}}
	r.pid = system.Root.Spawn(actor.PropsFromProducer(func() actor.Actor { return h }, actor.WithDispatcher(startRunner(r.life))))
	sockets.Serve(network{r})
	registered := make(chan error, 1)
	r.post(func(h *handset) { h.switchOn(registered) })
	select {
	case err = <-registered:
	case <-ctx.Done():
		err = fmt.Errorf("no answer: %w", context.Cause(ctx))
	}
	if err != nil {
		r.stop()
		return nil, fmt.Errorf("%s cannot register at %v over %s: %w", config.User, config.where(), config.Transport, err)
	}
	return r, nil
}

// User returns the radio's MCPTT ID.
func (r *Radio) User() identity.ID { return r.config.User }

// Call places a call, which leads to [Connected] or [Failed]. One to an alias
// goes on to its holder under the same number, after [Resolved].
func (r *Radio) Call(to identity.ID, options CallOptions) CallID {
	id := r.newCallID()
	r.post(func(h *handset) { h.newCall(id, to, options).originate() })
	return id
}

// CallFirstToAnswer rings several users, or all the holders of an alias.
// [Connected] names the one who answers.
func (r *Radio) CallFirstToAnswer(candidates []identity.ID, options CallOptions) CallID {
	id, candidates := r.newCallID(), slices.Clone(candidates)
	r.post(func(h *handset) { h.newCall(id, "", options).originateFirstToAnswer(candidates) })
	return id
}

// Answer takes a call that rings.
func (r *Radio) Answer(id CallID) { r.command(id, "answer", (*call).answer) }

// Decline refuses a call that rings.
func (r *Radio) Decline(id CallID) { r.command(id, "decline", (*call).decline) }

// HangUp ends a call in any state: it cancels or declines one that is not
// answered. A forwarding or transfer of that call is then not followed.
func (r *Radio) HangUp(id CallID) { r.post(func(h *handset) { h.hangUp(id) }) }

// Press asks for the floor, and holds it in silence until [Radio.Talk] or [Radio.Release].
func (r *Radio) Press(id CallID) { r.command(id, "press", (*call).press) }

// Release gives up the floor or the request for it, and cuts a burst short.
func (r *Radio) Release(id CallID) { r.command(id, "release", (*call).release) }

// Talk waits for the call to connect and for the floor, sends a burst of frames,
// and releases the floor. It always leads to one [Talked].
func (r *Radio) Talk(id CallID, frames int) {
	r.post(func(h *handset) {
		if err := h.inCall(id, func(c *call) error { return c.talk(frames) }); err != nil {
			h.emit(Talked{Call: id, Cut: err.Error()})
		}
	})
}

// Close hangs up, logs off and frees the sockets. An error means that the server
// may still think the radio registered. Events can be read afterwards.
func (r *Radio) Close() error { return r.close() }

func (r *Radio) logOff() error {
	defer r.stop()
	done := make(chan error, 1)
	r.post(func(h *handset) { h.switchOff(done) })
	select {
	case err := <-done:
		return err
	case <-r.life.Done():
		return ErrClosed
	case <-time.After(CloseTimeout):
		return fmt.Errorf("%s could not log off: no answer from %v in %v", r.User(), r.config.where(), CloseTimeout)
	}
}

// Abandon stops the radio without a word to the server, as a flat battery does.
func (r *Radio) Abandon() { r.stop() }

func (r *Radio) stop() {
	r.root.Stop(r.pid)
	<-r.life.Done()
	r.stack.Close()
}

func (r *Radio) newCallID() CallID { return CallID(r.calls.Add(1)) }

func (r *Radio) command(id CallID, name string, do func(*call) error) {
	r.post(func(h *handset) {
		if err := h.inCall(id, do); err != nil {
			h.emit(Ignored{Call: id, Command: name, Reason: err.Error()})
		}
	})
}
