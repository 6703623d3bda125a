package desk

import (
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/host"
	"keyup/cluster"
	"keyup/cluster/trust"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// twoDesks returns those of north and south, once each knows that the other serves.
func twoDesks(t *testing.T) (north, south *Desk) {
	keys, err := trust.New([]byte("sixteen octets at the least"), nil)
	must(t, err)
	start := func(name cluster.NodeName, seeds ...netip.AddrPort) (*Desk, <-chan struct{}) {
		node, err := cluster.New(cluster.Config{Name: name, Trust: keys, Timing: cluster.WAN})
		must(t, err)
		t.Cleanup(node.Stop)
		whole, cancel := context.WithCancel(context.Background())
		node.OnChange(func(change cluster.Change) {
			if len(change.Members) == 2 {
				cancel()
			}
		})
		d := New(&host.Host{Node: node, Log: slog.New(slog.DiscardHandler)})
		must(t, node.Join(seeds...))
		must(t, node.Start(d.Kind()))
		return d, whole.Done()
	}
	north, northWhole := start("north")
	south, southWhole := start("south", north.host.Self().Gossip)
	<-northWhole
	<-southWhole
	return north, south
}

func TestQuestionsToAnotherNode(t *testing.T) {
	north, south := twoDesks(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	// A part is no whole number of these, so parts that are out of order show.
	const digits = "0123456"
	text := func(_ context.Context, size int) (string, error) {
		if size < 0 {
			return "", api.Refusal(http.StatusConflict, "no such size")
		}
		return strings.Repeat(digits, size/len(digits)+1)[:size], nil
	}
	Serve(south, "text", text)
	texts := Serve(north, "text", text)

	t.Run("an answer in parts comes whole", func(t *testing.T) {
		const quotes = 2
		for _, size := range []int{0, partSize - quotes, partSize - quotes + 1, MaxAnswer - quotes} {
			want, _ := text(ctx, size)
			if got, err := texts.Ask(ctx, "south", size); err != nil || got != want {
				t.Errorf("of %d octets, got %d and %v", size, len(got), err)
			}
		}
		if _, err := texts.Ask(ctx, "south", MaxAnswer); err == nil || !strings.Contains(err.Error(), "limit of 8 MiB") {
			t.Errorf("past the limit, got %v", err)
		}
	})
	t.Run("a refusal keeps its status", func(t *testing.T) {
		if _, err := texts.Ask(ctx, "south", -1); api.StatusOf(err) != http.StatusConflict || err.Error() != "no such size" {
			t.Errorf("got %v", err)
		}
	})
	t.Run("a node that goes while it is asked is missing", func(t *testing.T) {
		Serve(south, "stop", func(context.Context, int) (string, error) {
			south.host.Stop()
			<-ctx.Done()
			return "", nil
		})
		if _, err := Serve(north, "stop", text).Ask(ctx, "south", 0); api.StatusOf(err) != http.StatusBadGateway {
			t.Errorf("got %v", err)
		}
		if answers, missing := texts.AskAll(ctx, 2); len(answers) != 1 || answers["north"] != "01" || !slices.Equal(missing, []string{"south"}) {
			t.Errorf("got %v, and %v missing", answers, missing)
		}
	})
	if len(north.waiting) > 0 {
		t.Errorf("%d addresses are left open", len(north.waiting))
	}
}
