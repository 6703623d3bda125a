package simulation

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/test/stage"
)

// The course of a run.
const (
	// Until calmAt the clients act, and the store may fail.
	calmAt = 60 * time.Second
	// By restAt every timer that an attempt can depend on has run out.
	restAt = calmAt + 60*time.Second
	// By closingAt every registration has run out too.
	closingAt = restAt + 10*time.Second
	endAt     = closingAt + 20*time.Second

	// maxSteps is far more than any run takes, unless the machines are in a loop.
	maxSteps = 100_000
)

// run is the play of one seed.
type run struct {
	*stage.Stage
	dice
	directory *directory
	network
	oracle

	clients []*client
	flows   map[message.FlowID]*flow
	legs    []*leg // Oldest first.
	legByID map[message.LegID]*leg
	relays  map[message.CallID]*route

	start time.Time
	steps int
	tally tally
	trace io.Writer // Nil unless one is wanted.
}

// violation is what a run panics with when an invariant does not hold.
type violation struct{ error }

func newRun(seed uint64, tally tally, trace io.Writer) *run {
	r := &run{
		dice: dice{rand.New(rand.NewPCG(seed, seed))}, oracle: newOracle(), tally: tally, trace: trace,
		flows: map[message.FlowID]*flow{}, legByID: map[message.LegID]*leg{}, relays: map[message.CallID]*route{},
	}
	r.directory, r.network = drawDirectory(r.dice), drawNetwork(r.dice)
	r.Stage = stage.New(r.directory, r)
	r.Now = r.Now.Add(opening)
	r.start = r.Now
	return r
}

func (r *run) play() (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case violation:
			err = fmt.Errorf("at %v, on a network that %s: %w", r.elapsed(), r.manner, cause)
		default:
			err = fmt.Errorf("at %v: panic: %v\n%s", r.elapsed(), cause, debug.Stack())
		}
	}()
	r.sawKind("network", r.manner)
	r.traceProvisioning(nil)
	r.drawClients()
	r.drawActions()
	r.advanceTo(restAt)
	r.judgeRest()
	r.advanceTo(endAt)
	r.judgeEnd()
	return nil
}

// advanceTo lets everything happen that is due by then. A timer goes before a message of the same instant.
func (r *run) advanceTo(elapsed time.Duration) {
	for end := r.start.Add(elapsed); r.Now.Before(end); {
		deadline := r.Deadline()
		if next := host.Earliest(end, deadline, r.agenda.next(r.start)); next.After(r.Now) {
			r.Now = next
		}
		if host.Due(r.Now, deadline) {
			r.step(r.Tick)
		}
		for host.Due(r.Now, r.agenda.next(r.start)) {
			r.step(r.agenda.take())
		}
	}
}

func (r *run) step(happen func()) {
	if r.steps++; r.steps > maxSteps {
		r.failf("the machines never come to rest")
	}
	happen()
	if r.inFlight == 0 {
		r.judgeDrained()
	}
}

func (r *run) elapsed() time.Duration { return r.Now.Sub(r.start) }

func (r *run) calm() bool { return r.elapsed() >= calmAt }

// after has something happen, if the clients are still acting by then.
func (r *run) after(pause time.Duration, act func()) {
	if at := r.elapsed() + pause; at < calmAt {
		r.agenda.add(at, act)
	}
}

var brevity = strings.NewReplacer("sip:", "", domain, "", "node/", "")

func (r *run) failf(format string, arguments ...any) {
	panic(violation{fmt.Errorf("%s", brevity.Replace(fmt.Sprintf(format, arguments...)))})
}

func (r *run) tracef(format string, arguments ...any) {
	if r.trace != nil {
		fmt.Fprintf(r.trace, "%7.2f  %s\n", r.elapsed().Seconds(), brevity.Replace(fmt.Sprintf(format, arguments...)))
	}
}
