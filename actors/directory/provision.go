package directory

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// maxAttempts is how often a file is checked again because another got in first.
const maxAttempts = 10

// Provision stores a file's users, roles, aliases and service settings, all or
// nothing, and readers see them all at once. What the file does not name stays as
// it is. An empty file only checks that the stored users can log in to the realm.
// A file that changes nothing needs no quorum.
func (d *Directory) Provision(ctx context.Context, file *config.Provisioning, realm string) error {
	d.provisioning.Lock()
	defer d.provisioning.Unlock()
	if err := d.store.Sync(ctx); err != nil && !errors.Is(err, store.ErrNoQuorum) {
		return err
	}
	for range maxAttempts {
		if err := d.checkAndStore(ctx, file, realm); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return fmt.Errorf("other nodes are provisioning too, and got in first %d times", maxAttempts)
}

// checkAndStore returns store.ErrConflict if what it checked against is out of date.
func (d *Directory) checkAndStore(ctx context.Context, file *config.Provisioning, realm string) error {
	d.mu.RLock()
	checked := []store.Condition{{Table: d.settings, Key: editionKey, Value: d.edition}}
	d.mu.RUnlock()
	if err := errors.Join(file.Check(stored{d}), d.checkRealm(realm, file)); err != nil {
		return err
	}
	var b batch
	for _, profile := range file.Users {
		put(&b, d.users, store.Key(profile.ID), newAccount(profile, realm))
	}
	for _, role := range file.Roles {
		put(&b, d.roles, store.Key(role.Name), &role)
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
	return d.store.ApplyIf(ctx, checked, append(b.changes, store.Change{Table: d.settings, Key: editionKey, Value: []byte(rand.Text())}))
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
func (d *Directory) checkRealm(realm string, file *config.Provisioning) error {
	renewed := map[identity.ID]bool{}
	for _, profile := range file.Users {
		renewed[profile.ID] = true
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	for id, account := range d.accounts {
		if account.Digest.Realm != realm && !renewed[id] && enabledAfter(file, account.Profile) {
			return fmt.Errorf("the password of %s is stored for domain %s, not %s: set the domain back, or provision the user again",
				id, account.Digest.Realm, realm)
		}
	}
	return nil
}

// enabledAfter reports whether a stored user is enabled once the file has changed its role.
func enabledAfter(file *config.Provisioning, profile config.Profile) bool {
	if i := slices.IndexFunc(file.Roles, func(role config.Role) bool { return role.Name == profile.Role }); i >= 0 {
		profile = profile.In(&file.Roles[i])
	}
	return profile.Enabled
}

// stored is the directory as a provisioning file is checked against it.
type stored struct{ *Directory }

func (s stored) IsUser(id identity.ID) bool { return s.Account(id) != nil }

func (s stored) RolesByName() map[config.RoleName]*config.Role {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return maps.Clone(s.roleByName)
}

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
