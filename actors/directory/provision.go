package directory

import (
	"bytes"
	"context"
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

// Provision stores a file's users, roles, aliases, partners and service settings,
// all or nothing, and readers see them all at once. What the file does not name stays as
// it is, and so does an entry that is unchanged since a file last had it.
// An empty file only checks that the stored users can log in to the realm.
// A file that changes nothing needs no quorum.
func (d *Directory) Provision(ctx context.Context, file *config.Provisioning, realm string) error {
	_, err := d.ProvisionListing(ctx, file, realm)
	return err
}

// ProvisionListing is [Directory.Provision], and returns what it has changed.
func (d *Directory) ProvisionListing(ctx context.Context, file *config.Provisioning, realm string) (differences []Difference, err error) {
	if err := d.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer d.endTurn()
	if err := d.store.Sync(ctx); err != nil && !errors.Is(err, store.ErrNoQuorum) {
		return nil, err
	}
	var filed filings
	err = d.commit(ctx, func(b *batch) error {
		filed = filings{Directory: d, batch: b}
		news := filed.news(*file, realm)
		if err := d.checkAndPut(b, news, realm); err != nil {
			return filed.explain(err)
		}
		differences = d.differences(b.changes, news)
		filed.save()
		return nil
	})
	if err != nil {
		return nil, err
	}
	filed.warn()
	return differences, nil
}

// commit stores the batch that plan fills, unless what plan checked against is out of date: then it plans again.
func (d *Directory) commit(ctx context.Context, plan func(*batch) error) error {
	for range maxAttempts {
		if err := d.finishStaged(ctx); err != nil {
			return err
		}
		d.mu.RLock()
		checked := store.Condition{Table: d.settings, Key: editionKey, Value: d.edition}
		d.mu.RUnlock()
		var b batch
		if err := plan(&b); err != nil {
			return err
		}
		if b.err != nil || len(b.changes) == 0 {
			return b.err
		}
		if d.hidden() {
			return ErrRestoring
		}
		if err := d.apply(ctx, checked, b.changes); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return fmt.Errorf("other nodes are provisioning too, and got in first %d times", maxAttempts)
}

func (d *Directory) checkAndPut(b *batch, file *config.Provisioning, realm string) error {
	if err := errors.Join(file.Check(stored{d, realm}), d.checkRealm(realm, file)); err != nil {
		return err
	}
	d.putAll(b, file, realm)
	return nil
}

func (d *Directory) putAll(b *batch, file *config.Provisioning, realm string) {
	for _, profile := range file.Users {
		put(b, d.users, store.Key(profile.ID), d.accountFor(profile, realm))
	}
	for _, role := range file.Roles {
		put(b, d.roles, store.Key(role.Name), &role)
	}
	for _, alias := range file.Aliases {
		put(b, d.aliases, store.Key(alias.ID), &alias)
	}
	for _, partner := range file.Partners {
		put(b, d.partners, store.Key(partner.Name), recordOf(&partner))
	}
	if file.Service != nil {
		put(b, d.settings, serviceKey, file.Service)
	}
}

type batch struct {
	changes []store.Change
	err     error
	// watch, if not nil, is told how many entries have been put.
	watch   func(int)
	entries int
}

// put leaves out what is stored already, so that a restart with the same file writes nothing.
func put[T storable](b *batch, table *store.Table, key store.Key, value T) {
	record, err := encode(value)
	b.err = errors.Join(b.err, err)
	if b.entries++; b.watch != nil {
		b.watch(b.entries)
	}
	if old, _ := table.Get(key); !bytes.Equal(old, record) {
		b.changes = append(b.changes, store.Change{Table: table, Key: key, Value: record})
	}
}

// checkRealm fails if enabled users' passwords were hashed for another domain.
// None of them could log in, and nothing would tell them why.
func (d *Directory) checkRealm(realm string, file *config.Provisioning) error {
	renewed := map[identity.ID]bool{}
	for _, profile := range file.Users {
		renewed[profile.ID] = !keepsPassword(&profile)
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	for id, account := range d.accounts {
		if account.Profile.PasswordLogin && account.Digest.Realm != realm && !renewed[id] && enabledAfter(file, account.Profile) {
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
type stored struct {
	*Directory
	domain string
}

func (s stored) Domain() string { return s.domain }

func (s stored) Profiles() (all []*config.Profile) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, account := range s.accounts {
		all = append(all, &account.Profile)
	}
	return all
}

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
