// Package load runs many calls through one node, between real radios.
package load

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"go.uber.org/goleak"

	"keyup/actors/message"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
	"keyup/test/tools"
)

// teams is how many calls end in each way, all at once.
const teams = 50

func TestMain(m *testing.M) {
	stack.SetT1(100 * time.Millisecond) // So that a transaction gives up after 6.4 s.
	tools.RunInTurn(m)
}

func TestNothingIsLeftOfAThousandCalls(t *testing.T) {
	if len(ways)*teams < 1000 {
		t.Fatalf("only %d calls", len(ways)*teams)
	}
	node := rig.Node(t, provisioning(way{}), func(o *wiring.Options) { o.MinSession = time.Second })
	radios := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }))
	defer radios.Shutdown()
	atRest := goleak.IgnoreCurrent()

	for _, w := range ways {
		t.Run(w.name, func(t *testing.T) {
			if err := node.Directory.Provision(t.Context(), rig.Provisioning(t, provisioning(w)), "example.org"); err != nil {
				t.Fatal(err)
			}
			before := ended(t, node, w.cause)
			var playing sync.WaitGroup
			for number := range teams {
				playing.Go(func() {
					ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
					defer cancel()
					team := &team{ctx: ctx, t: t, node: node, system: radios, protected: number == 0, suffix: w.suffix(number)}
					defer team.close()
					w.play(team)
				})
			}
			playing.Wait()
			rig.Eventually(t, func() error {
				if count := ended(t, node, w.cause) - before; w.cause != message.Cause_NO_CAUSE && count < teams {
					return fmt.Errorf("%v calls ended as %s; want %d", count, w.cause.Label(), teams)
				}
				return nil
			})
		})
	}

	rig.Eventually(t, func() error {
		for what, count := range map[string]int{
			"actors": node.Host.Processes(), "timers": node.Host.Alarms(),
			"routes": node.Relays.Forwarder.Routes(), "extra port sets": node.Relays.Forwarder.Stats().PortSets - 1,
			"transactions": node.SIP.Transactions(), "connections": node.SIP.Connections(),
		} {
			if count != 0 {
				return fmt.Errorf("%d %s are left; users: %v; aliases: %v",
					count, what, node.Host.Residents(message.UserKind), node.Host.Residents(message.AliasKind))
			}
		}
		return goleak.Find(atRest)
	})
}

func ended(t *testing.T, node *wiring.Node, cause message.Cause) float64 {
	return max(0, rig.Metric(t, node.HTTP(), fmt.Sprintf(`keyup_calls_ended_total{cause=%q}`, cause.Label())))
}

// provisioning gives each team of a way users of its own.
func provisioning(w way) string {
	var users, aliases strings.Builder
	for number := range teams {
		suffix := w.suffix(number)
		own := strings.NewReplacer("BOB", string(idOf(bob+suffix)), "CAROL", string(idOf(carol+suffix)), "DUTY", string(idOf(duty+suffix)))
		for _, name := range []string{alice, bob, carol} {
			fmt.Fprintf(&users, "- {id: %q, password: secret, %s}\n", idOf(name+suffix), own.Replace(w.keys[name]))
		}
		fmt.Fprintf(&aliases, own.Replace("- {id: 'DUTY', users: ['BOB', 'CAROL'], %s}\n"), w.keys[duty])
	}
	return fmt.Sprintf("service: {%s}\nusers:\n%saliases:\n%s", w.service, &users, &aliases)
}
