package operator

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"keyup/actors/admin"
	"keyup/actors/admin/activity"
	"keyup/actors/admin/events"
	"keyup/actors/radio"
	"keyup/test/rig"
	"keyup/test/tools"
)

const aliceAndBob = `
users:
  - {id: sip:alice@example.org, password: alice-secret}
  - {id: sip:bob@example.org, password: bob-secret}
`

// converse has alice call bob, talk and hang up.
func converse(t *testing.T, alice, bob *radio.Radio, mode radio.Mode) {
	t.Helper()
	call := alice.Call(bob.User(), radio.CallOptions{Mode: mode})
	await[radio.Connected](t, alice)
	alice.Talk(call, 3)
	await[radio.Heard](t, bob)
	alice.HangUp(call)
	await[radio.Ended](t, bob)
}

func TestOneNodeShowsWhatHappensOnAnother(t *testing.T) {
	t.Parallel()
	nodes := rig.StartCluster(t, 2, aliceAndBob)
	busy, client := nodes.Members[1], rig.API(t, nodes.Members[0].HTTP)
	alice, bob := switchOn(t, busy.SIP, "alice"), switchOn(t, busy.SIP, "bob", answering)
	converse(t, alice, bob, radio.Automatic)
	converse(t, alice, bob, radio.Manual) // It rings, and how long is not the server's doing.

	rig.AtLeisure(t, func() error {
		var calls, setUps, grants, batches uint64
		for _, p := range fetch[activity.Activity](t, client, "activity?minutes=1").Points {
			calls += p.Answered
			for sum, latency := range map[*uint64]*activity.Percentiles{&setUps: p.SetUp, &grants: p.Floor, &batches: p.Relay} {
				if latency != nil && latency.P50 > 0 {
					*sum += latency.Count
				}
			}
		}
		if calls != 2 || setUps != 1 || grants != 2 || batches == 0 {
			return fmt.Errorf("the plots have %d calls, %d set-ups, %d grants and %d batches", calls, setUps, grants, batches)
		}
		return nil
	})
	if count := rig.Metric(t, busy.HTTP, `keyup_floor_grant_seconds_bucket{le="+Inf"}`); count != 2 {
		t.Errorf("Prometheus is told of %v grants", count)
	}

	next := listenTo(t, client, "kind=nodes")
	rig.Keyup(t, nodes.Members[0].HTTP, "cluster", "drain", busy.Name).Want(0)
	if event := next(""); event.Kind != events.NodesChanged {
		t.Errorf("got %+v", event)
	}
	if missing := fetch[activity.Activity](t, client, "activity").Missing; !slices.Equal(missing, []string{busy.Name}) {
		t.Errorf("the plots lack %q", missing)
	}
	rig.Keyup(t, nodes.Members[0].HTTP, "cluster", "remove", busy.Name).Want(0)
	busy.Kill()
	rig.AtLeisure(t, func() error {
		if listed := fetch[admin.Status](t, client, "cluster").Nodes; len(listed) != 1 {
			return fmt.Errorf("it still lists %v", listed)
		}
		return nil
	})
}

func sample(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(tools.Root(), "config", "samples", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestAlertsAndDashboardUseOnlyMetricsThatANodeHas(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", aliceAndBob+
		"partners: [{name: county, domains: county.example, link: sip-udp, gateways: 127.0.0.1:9}]"))
	converse(t, switchOn(t, node.SIP, "alice"), switchOn(t, node.SIP, "bob"), radio.Automatic)
	alerts := sample(t, "alerts.yaml")
	dashboard := sample(t, "grafana.json")
	rig.Eventually(t, func() error {
		_, metrics := rig.Get(t, node.HTTP, "/metrics")
		for _, name := range regexp.MustCompile(`\b(keyup|process)_\w+`).FindAllString(alerts+dashboard, -1) {
			// This node has no HTTPS, and the two certificates share their code.
			if name = strings.Replace(name, "http_certificate", "sip_certificate", 1); !regexp.MustCompile(`\n` + name + `[ {]`).MatchString(metrics) {
				return fmt.Errorf("a node has no %s", name)
			}
		}
		return nil
	})
}

func TestPrometheusTakesTheAlertsAndTheDashboardsQueries(t *testing.T) {
	t.Parallel()
	promtool := tools.Need(t, "promtool", "prometheus")
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	text := sample(t, "grafana.json")
	if err := json.Unmarshal([]byte(strings.ReplaceAll(text, "$__rate_interval", "1m")), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatal("the dashboard has no panels: ", err)
	}
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, panel := range dashboard.Panels {
		for j, target := range panel.Targets {
			rules += fmt.Sprintf("  - {record: q_%d_%d, expr: %q}\n", i, j, target.Expr)
		}
	}
	for _, arguments := range [][]string{{"check", "rules", rig.File(t, "rules.yaml", rules)}, {"test", "rules", "testdata/alerts_test.yaml"}} {
		if output, err := exec.CommandContext(t.Context(), promtool, arguments...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", arguments, err, output)
		}
	}
}
