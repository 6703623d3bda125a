package directory

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
	"keyup/test/etcdtest"
)

// externalEtcd starts one with its default limits, and returns what opens another node on it.
func externalEtcd(t *testing.T) (join func() *Directory) {
	t.Helper()
	client := etcdtest.Start(t)
	return func() *Directory {
		data, err := store.Claim(t.TempDir())
		must(t, err)
		t.Cleanup(data.Release)
		s, err := store.Open(t.Context(), store.Config{Data: data, External: store.External{Endpoints: []string{client}}})
		must(t, err)
		return openOn(t, s)
	}
}

// crowd returns a file of users who all have one name. Some thousands make several pieces.
func crowd(users int, name string) string {
	text := []byte("users:\n")
	for i := range users {
		text = fmt.Appendf(text, "- {id: 'sip:user%d@example.org', password: a, name: %s}\n", i, name)
	}
	return string(text)
}

func wantCrowd(t *testing.T, d *Directory, users int, name string) {
	t.Helper()
	accounts, named := d.Accounts(), 0
	for _, account := range accounts {
		if account.Profile.Name == name {
			named++
		}
	}
	if len(accounts) != users || named != users {
		t.Errorf("%d of %d users are called %s; want all of %d", named, len(accounts), name, users)
	}
}

func TestALargeChangeIsWholeOnAnExternalEtcd(t *testing.T) {
	t.Parallel()
	join := externalEtcd(t)
	a, b := join(), join()
	var partial atomic.Bool
	b.OnChange(Followers{User: func(identity.ID) { partial.CompareAndSwap(false, b.Users() != 2000) }})
	_, err := a.importText(t, false, crowd(2000, "First"))
	must(t, errors.Join(err, b.store.Sync(t.Context())))
	if b.OnChange(Followers{}); partial.Load() {
		t.Error("another node showed a part")
	}
	wantCrowd(t, b, 2000, "First")
	_, err = b.importText(t, true, crowd(300, "First"))
	must(t, errors.Join(err, a.store.Sync(t.Context())))
	wantCrowd(t, a, 300, "First")

	// Each of these finishes a change whose node has died after writing a part.
	was := "First"
	for name, finish := range map[string]func() *Directory{
		"Start":  join,
		"Change": func() *Directory { must(t, b.provision(t, "example.org", "service: {max_clients: 3}")); return b },
		"Export": func() *Directory { _, err := b.Export(t.Context()); must(t, err); return b },
		"Backup": func() *Directory {
			snapshot, err := b.Snapshot(t.Context())
			if must(t, err); !strings.Contains(string(snapshot["users"]["sip:user299@example.org"]), "Backup") {
				t.Error("the snapshot has a part of the change")
			}
			return b
		},
	} {
		file, err := config.ParseProvisioning("users.yaml", []byte(crowd(300, name)))
		must(t, errors.Join(err, a.store.Sync(t.Context())))
		var planned batch
		a.putAll(&planned, file, "example.org")
		edition, _ := a.settings.Get(editionKey)
		checked := store.Condition{Table: a.settings, Key: editionKey, Value: edition}
		must(t, a.stage(t.Context(), checked, planned.changes))
		if err := a.stage(t.Context(), checked, planned.changes); !errors.Is(err, store.ErrConflict) {
			t.Errorf("a rival gave %v", err)
		}
		must(t, errors.Join(a.store.Apply(t.Context(), planned.changes[:100]), b.store.Sync(t.Context())))
		wantCrowd(t, b, 300, was)
		finisher := finish()
		if wantCrowd(t, finisher, 300, name); finisher.staged.Len() > 0 {
			t.Errorf("%s left the copy", name)
		}
		was = name
	}
}
