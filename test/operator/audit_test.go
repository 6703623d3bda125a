package operator

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/audit"
	"keyup/actors/admin/events"
	"keyup/test/rig"
)

func TestTheAuditLogHasEveryNodesChangesAndOutlivesAKill(t *testing.T) {
	t.Parallel()
	nodes := rig.StartCluster(t, 2, "")
	first, second := nodes.Members[0], nodes.Members[1]
	client := rig.API(t, first.HTTP)
	next := listenTo(t, client, "kind=changed")
	file := rig.File(t, "county.yaml", "partners: [{name: county, domains: county.example, link: sip-udp, gateways: 127.0.0.1:9, enabled: false}]")
	rig.Keyup(t, first.HTTP, "partner", "add", file).Want(0)
	rig.Keyup(t, second.HTTP, "partner", "set", "county", "max_calls=5").Want(0)
	if statusOf(t, rig.API(t, second.HTTP), api.Call{Method: http.MethodDelete, Path: []string{"partners", "rail"}}) != http.StatusNotFound {
		t.Fatal("a partner that is not there was removed")
	}
	for seen := map[string]bool{}; !seen[first.Name] || !seen[second.Name]; {
		event := next(events.Changed)
		if seen[string(event.Node)] = true; event.Subject != "/api/v1/partners/county" {
			t.Fatalf("got %+v", event)
		}
	}

	second.Kill()
	rig.Keyup(t, first.HTTP, "audit").Want(6, "putPartner", "no answer from "+second.Name)
	second.Start()
	second.AwaitReady()
	nodes.AwaitWhole()
	entries := fetch[api.Page[audit.Entry]](t, client, "audit?q=PARTNER").Items
	if len(entries) != 3 {
		t.Fatalf("got %+v", entries)
	}
	refused, changed, added := entries[0], entries[1], entries[2]
	if !strings.Contains(refused.Refusal, "no partner is called rail") || added.Node != first.Name ||
		changed.Node != second.Name || changed.By != "admin" || !strings.HasPrefix(changed.From, "127.") || changed.Detail != "max_calls: unset -> 5" {
		t.Errorf("got %+v", entries)
	}
	if later := fetch[api.Page[audit.Entry]](t, client, "audit?since="+changed.Time.UTC().Format(time.RFC3339Nano)).Items; len(later) != 2 {
		t.Errorf("since the change there are %+v", later)
	}
	rig.Keyup(t, second.HTTP, "audit", "county", "--limit", "1").Want(0, "max_calls", "raise --limit")
	rig.Keyup(t, second.HTTP, "audit", "refused", "--since", "1h").Want(0, "refused: no partner is called rail")
	rig.Keyup(t, second.HTTP, "audit", "--until", "1h").Want(0, "No changes.")
	rig.Keyup(t, second.HTTP, "audit", "--limit", "0").Want(2, "--limit")
}
