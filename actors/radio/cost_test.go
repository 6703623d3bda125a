package radio_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/test/rig"
)

// It is not parallel, so that the only goroutines that start are its own.
func TestAStoppedRadioLeavesNothingRunning(t *testing.T) {
	w := &world{t: t, node: rig.Node(t, users), system: actor.NewActorSystem()}
	defer w.system.Shutdown()
	alice, bob, carol := w.radio("alice"), w.radio("bob", overTCP), w.radio("carol")
	toBob, _ := connect(alice, bob, automatic)
	connect(carol, bob, automatic)
	alice.Talk(toBob, endless)
	running := func() error {
		stacks := make([]byte, 1<<22)
		if stacks = stacks[:runtime.Stack(stacks, true)]; strings.Contains(string(stacks), "keyup/actors/radio.") {
			return errors.New("a goroutine of a radio is running")
		}
		return nil
	}
	equal(t, running() == nil, false)

	equal(t, alice.Close(), nil)
	equal(t, bob.Close(), nil)
	carol.Abandon()
	equal(t, carol.Close(), radio.ErrClosed)
	equal(t, len(carol.seen(sent, "Expires: 0")), 0)
	rig.Eventually(t, running)
}

// BenchmarkIdleRadio reports what a registered radio holds, with the node's share.
func BenchmarkIdleRadio(b *testing.B) {
	const count = 500
	var file strings.Builder
	file.WriteString("users:\n")
	for i := range count {
		fmt.Fprintf(&file, "  - {id: \"%s\", password: secret}\n", id(fmt.Sprint("user", i)))
	}
	server, system := rig.Node(b, file.String()).SIP.Local(stack.UDP), actor.NewActorSystem()
	defer system.Shutdown()
	held := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc + stats.StackInuse)
	}
	for b.Loop() {
		before, goroutines := held(), runtime.NumGoroutine()
		radios := make([]*radio.Radio, count)
		for i := range radios {
			var err error
			if radios[i], err = radio.Start(b.Context(), system, radio.Config{User: id(fmt.Sprint("user", i)), Password: "secret", Server: server}); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric((held()-before)/count, "B/radio")
		b.ReportMetric(float64(runtime.NumGoroutine()-goroutines)/count, "goroutines/radio")
		for _, r := range radios {
			r.Abandon()
		}
	}
}
