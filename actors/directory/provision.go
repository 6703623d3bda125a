package directory

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// Provision stores a file's users, aliases and service settings, all or
// nothing. What the file does not name stays as it is. An empty file only checks
// that the stored users can log in to the realm.
func (d *Directory) Provision(ctx context.Context, file *config.Provisioning, realm string) error {
	if err := errors.Join(file.Check(stored{d}), d.checkRealm(realm, file.Users)); err != nil {
		return err
	}
	var b batch
	for _, profile := range file.Users {
		put(&b, d.users, store.Key(profile.ID), newAccount(profile, realm))
	}
	for _, alias := range file.Aliases {
		put(&b, d.aliases, store.Key(alias.ID), &alias)
	}
	if file.Service != nil {
		put(&b, d.settings, serviceKey, file.Service)
	}
	if b.err != nil || len(b.changes) == 0 {
		return b.err
	}
	return d.store.Apply(ctx, b.changes)
}

type batch struct {
	changes []store.Change
	err     error
}

// put leaves out what is stored already, so that a restart with the same file writes nothing.
func put[T storable](b *batch, table *store.Table, key store.Key, value T) {
	record, err := encode(value)
	b.err = errors.Join(b.err, err)
	if old, _ := table.Get(key); !bytes.Equal(old, record) {
		b.changes = append(b.changes, store.Change{Table: table, Key: key, Value: record})
	}
}

// checkRealm fails if enabled users' passwords were hashed for another domain.
// None of them could log in, and nothing would tell them why.
func (d *Directory) checkRealm(realm string, provisioned []config.Profile) error {
	renewed := map[identity.ID]bool{}
	for _, profile := range provisioned {
		renewed[profile.ID] = true
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	for id, account := range d.accounts {
		if account.Profile.Enabled && account.Digest.Realm != realm && !renewed[id] {
			return fmt.Errorf("the password of %s is stored for domain %s, not %s: set the domain back, or provision the user again",
				id, account.Digest.Realm, realm)
		}
	}
	return nil
}

// stored is the directory as a provisioning file is checked against it.
type stored struct{ *Directory }

func (s stored) Exists(id identity.ID) bool { return s.Account(id) != nil || s.IsAlias(id) }

func (s stored) UserByLogin(username string) (identity.ID, bool) {
	return owner(s.AccountByLogin(username))
}

func (s stored) UserBySIPIdentity(uri identity.ID) (identity.ID, bool) {
	return owner(lookUp(s.Directory, s.bySIPIdentity, uri))
}

func owner(account *Account) (identity.ID, bool) {
	if account == nil {
		return "", false
	}
	return account.Profile.ID, true
}
