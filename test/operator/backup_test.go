package operator

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/bulk"
	"keyup/actors/admin/people"
	"keyup/actors/radio"
	"keyup/cluster/store"
	"keyup/test/etcdtest"
	"keyup/test/rig"
)

const bulkSystem = `
service: {max_clients: 3}
roles: [{name: crew, may_forward_to: anyone}]
users:
  - {id: "sip:alice@example.org", name: Alice, password: alice-secret}
  - {id: "sip:bob@example.org", password: bob-secret, role: crew}
  - {id: "sip:carol@example.org", password: carol-secret, may_call: "sip:alice@example.org"}
aliases: [{id: "sip:duty-officer@example.org", users: ["sip:carol@example.org"]}]` + bulkPartner

// bulkUse provisions a system, has alice call bob at each of the nodes, and has bob forward to carol.
func bulkUse(t *testing.T, http netip.AddrPort, sips ...netip.AddrPort) {
	t.Helper()
	rig.Run(t, bulkSystem, "import", "-", "--dev", "--server", http.String()).Want(0)
	for _, sip := range sips {
		var alice, bob *radio.Radio
		rig.Eventually(t, func() (err error) { // This node may hear of them a moment later.
			alice, err = radio.Start(rig.Context(t), radioSystem, radio.Config{User: idOf("alice"), Password: "alice-secret", Server: sip})
			return err
		})
		bob = switchOn(t, sip, "bob", answering)
		converse(t, alice, bob, radio.Automatic)
		if err := errors.Join(alice.Close(), bob.Close()); err != nil {
			t.Fatal(err)
		}
	}
	call := callTo("users/bob/forwarding")
	call.Method, call.JSON = "PUT", people.ForwardingChange{To: "carol", When: []people.Condition{"immediate"}}
	if _, err := api.Do[people.UserForwarding](rig.Context(t), rig.API(t, http), call); err != nil {
		t.Fatal(err)
	}
	rig.AtLeisure(t, func() error {
		if calls := bulkList(t, http, "history"); len(calls) != len(sips) {
			return fmt.Errorf("the history is %q", calls)
		}
		return nil
	})
}

func bulkList(t *testing.T, node netip.AddrPort, path string) (items []string) {
	t.Helper()
	for _, item := range fetch[api.Page[json.RawMessage]](t, rig.API(t, node), path).Items {
		items = append(items, string(item))
	}
	return items
}

// bulkFinds looks for all that bulkUse has left, but for the call records and the audit log.
func bulkFinds(t *testing.T, http, sip netip.AddrPort) {
	t.Helper()
	rig.Keyup(t, http, "import", rig.File(t, "users.yaml", bulkSystem), "--prune", "--dry-run").Want(0, "Nothing differs")
	switchOn(t, sip, "alice")
	if f := fetch[people.UserForwarding](t, rig.API(t, http), "users/bob/forwarding"); f.To != idOf("carol") || len(f.When) != 1 || f.Source != "user" {
		t.Errorf("bob forwards so: %+v", f)
	}
}

func TestABackupOfThreeNodesRestoresWithNothingMissing(t *testing.T) {
	t.Parallel()
	old := rig.StartCluster(t, 3, "")
	first, second, third := old.Members[0], old.Members[1], old.Members[2]
	bulkUse(t, first.HTTP, first.SIP, second.SIP, third.SIP)
	carol := switchOn(t, third.SIP, "carol")
	hold := callTo("aliases/duty-officer/holders/carol")
	hold.Method = "PUT"
	if _, err := api.Do[json.RawMessage](rig.Context(t), rig.API(t, third.HTTP), hold); err != nil {
		t.Fatal(err)
	}
	rig.Keyup(t, second.HTTP, "import", rig.File(t, "users.yaml", bulkSystem)).Want(0) // Now each node has an audit entry.
	history, audit := bulkList(t, first.HTTP, "history"), bulkList(t, first.HTTP, "audit")
	backup := filepath.Join(t.TempDir(), "keyup.backup")
	var summary bulk.BackupSummary
	tables := []store.TableName{"alias-holders", "aliases", "forwarding", "partners", "roles", "settings", "user-states", "users"}
	if err := json.Unmarshal([]byte(rig.Keyup(t, second.HTTP, "backup", backup, "--json").Want(0).Stdout), &summary); err != nil ||
		!slices.Equal(slices.Sorted(maps.Keys(summary.Records)), tables) {
		t.Fatalf("the backup has %+v, %v", summary, err)
	}
	rig.Keyup(t, first.HTTP, "restore", backup).Want(4, "not empty (users: 3")

	third.Kill()
	rig.Keyup(t, first.HTTP, "backup", backup+".2").Want(6, "node "+third.Name+" would be missing", "--partial")
	if _, err := os.Stat(backup + ".2"); err == nil {
		t.Error("a failed backup left a file")
	}
	rig.Keyup(t, first.HTTP, "backup", backup+".2", "--partial").Want(0, "audit log of node "+third.Name)
	rig.KillAll(first, second)
	carol.Abandon()

	findsAll := func(t *testing.T, http, sip netip.AddrPort) {
		if got := bulkList(t, http, "history"); !slices.Equal(got, history) {
			t.Errorf("the history is\n%q, not\n%q", got, history)
		}
		if got := bulkList(t, http, "audit"); len(audit) < 3 || !slices.Equal(got[max(0, len(got)-len(audit)):], audit) {
			t.Errorf("the audit log is\n%q, not\n%q", got, audit)
		}
		bulkFinds(t, http, sip)
		rig.AtLeisure(t, func() error {
			if holders := fetch[json.RawMessage](t, rig.API(t, http), "aliases/duty-officer/holders"); !bytes.Contains(holders, []byte("sip:carol@")) {
				return fmt.Errorf("the holders are %s", holders)
			}
			return nil
		})
	}
	t.Run("onto two nodes", func(t *testing.T) {
		fresh := rig.StartCluster(t, 2, "")
		rig.Keyup(t, fresh.Members[0].HTTP, "restore", backup).Want(0, "Restored")
		findsAll(t, fresh.Members[1].HTTP, fresh.Members[1].SIP)
	})
	t.Run("onto one, after failures", func(t *testing.T) {
		data := t.TempDir()
		node := rig.Serve(t, data)
		whole, _ := os.ReadFile(backup)
		rig.Keyup(t, node.HTTP, "restore", rig.File(t, "short", string(whole[:len(whole)-20]))).Want(1, "nothing is restored", "truncated")
		rig.Keyup(t, node.HTTP, "restore", rig.File(t, "users.yaml", bulkSystem)).Want(1, "not a backup")
		if users := bulkUsers(t, node.HTTP); users > 0 {
			t.Fatalf("%d users are restored", users)
		}
		calls := filepath.Join(data, "calls")
		if err := os.Remove(calls); err != nil {
			t.Fatal(err)
		}
		rig.Keyup(t, node.HTTP, "restore", backup).Want(1, "unfinished, so run it again")
		node.Kill()
		node = rig.Serve(t, data)
		rig.Keyup(t, node.HTTP, "restore", backup).Want(0, "of the audit entries were here already")
		findsAll(t, node.HTTP, node.SIP)
	})
	t.Run("not in another domain", func(t *testing.T) {
		node := rig.Serve(t, t.TempDir(), "--domain", "example.net")
		rig.Keyup(t, node.HTTP, "restore", backup).Want(1, `of the domain "example.org"`)
	})
}

func TestAnExternalEtcdTakesAnImportAndARestoreBeyondItsLimits(t *testing.T) {
	t.Parallel()
	etcd := func() *rig.Process { return rig.Serve(t, t.TempDir(), "--store-endpoints", etcdtest.Start(t)) }
	imported, restored := etcd(), etcd()
	crowd := rig.File(t, "crowd.csv", bulkCrowd(500))
	rig.Keyup(t, imported.HTTP, "import", crowd).Want(0)

	backup := rig.Keyup(t, imported.HTTP, "backup", "-").Want(0).Stdout
	rig.Run(t, backup, "restore", "-", "--dev", "--server", restored.HTTP.String()).Want(0)
	if got := bulkExport(t, restored.HTTP); got != bulkExport(t, imported.HTTP) || !strings.Contains(got, "user499") {
		t.Errorf("got\n%.500s", got)
	}
	switchOn(t, restored.SIP, "user499")
}
