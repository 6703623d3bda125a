package directory

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"testing"

	"keyup/cluster/store"
	"keyup/cluster/trust"
	"keyup/config/identity"
)

// openPair returns the directories of a store's only voter, and of a client.
func openPair(t *testing.T) (voter, client *Directory) {
	t.Helper()
	t.Parallel()
	keys, err := trust.New([]byte("a secret for the tests"), nil)
	must(t, err)
	join := func(peers ...store.Peer) *Directory {
		data, err := store.Claim(t.TempDir())
		must(t, err)
		t.Cleanup(data.Release)
		s, err := store.Open(t.Context(), store.Config{
			Data: data, Bind: netip.MustParseAddr("127.0.0.1"), Trust: keys,
			Found: len(peers) == 0, Peers: func() []store.Peer { return peers },
		})
		must(t, err)
		t.Cleanup(func() { must(t, s.Close()) })
		d, err := Open(t.Context(), s, slog.New(slog.DiscardHandler))
		must(t, err)
		return d
	}
	voter = join()
	return voter, join(store.Peer{Name: "voter", Client: voter.store.ClientAddr()})
}

func TestAFileShowsWholeOnAnotherNode(t *testing.T) {
	voter, client := openPair(t)
	told := 0
	client.OnChange(Followers{User: func(identity.ID) {
		if told++; client.Users() != 2 || !client.IsAlias(officer) || client.Service().MaxClients != 3 {
			t.Errorf("it shows %d users, %+v and %+v", client.Users(), client.Alias(officer), client.Service())
		}
	}})
	must(t, voter.provision(t, "example.org", fmt.Sprintf(`{service: {max_clients: 3},
users: [{id: %q, password: a}, {id: %q, password: b}], aliases: [{id: %q, users: [%[2]q]}]}`, alice, bob, officer)))
	must(t, client.store.Sync(t.Context()))
	if told != 2 {
		t.Errorf("it was told of %d users", told)
	}
}

func TestNodesProvisionAtOnce(t *testing.T) {
	voter, client := openPair(t)
	atOnce := func(first, second string) (errs [2]error) {
		var both sync.WaitGroup
		both.Go(func() { errs[0] = voter.provision(t, "example.org", first) })
		both.Go(func() { errs[1] = client.provision(t, "example.org", second) })
		both.Wait()
		return errs
	}
	for round := range 10 {
		user := func(name string) string {
			return fmt.Sprintf(`users: [{id: "sip:%s%d@example.org", password: a, username: %s%[2]d}]`, name, round, name[:1])
		}
		if errs := atOnce(user("same"), user("same")); errors.Join(errs[:]...) != nil {
			t.Fatalf("one file on both gave %v", errs)
		}
		if errs := atOnce(user("rival"), user("runner")); (errs[0] == nil) == (errs[1] == nil) {
			t.Fatalf("two users with one login gave %v", errs)
		}
	}
}

func TestOnlyAChangedFileNeedsAQuorum(t *testing.T) {
	voter, client := openPair(t)
	const file = `users: [{id: "sip:alice@example.org", password: %s}]`
	must(t, client.provision(t, "example.org", fmt.Sprintf(file, "old")))
	must(t, voter.store.Close())
	must(t, client.provision(t, "example.org", fmt.Sprintf(file, "old")))
	if err := client.provision(t, "example.org", fmt.Sprintf(file, "new")); !errors.Is(err, store.ErrNoQuorum) {
		t.Errorf("a change gave %v", err)
	}
}
