package directory

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// An Import puts a file's entries in place of the stored ones, whatever a file has said before.
type Import struct {
	File  *config.Provisioning
	Realm string
	// Prune also removes what the file does not name, of each kind of which it has any.
	Prune  bool
	DryRun bool
	// Checked, if not nil, is told how many of the file's entries are compared with the store so far.
	Checked func(entries int)
	// Storing, if not nil, is told how many records are about to be written.
	Storing func(records int)
}

// Import stores all of an import or nothing, and returns what that changes, or would. Once
// the changes are on their way it waits for the outcome, even if ctx ends. A file that does not fit
// what is stored fails with [ErrClash].
func (d *Directory) Import(ctx context.Context, i Import) (differences []Difference, err error) {
	if err := d.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer d.endTurn()
	if err := d.store.Sync(ctx); err != nil {
		return nil, err
	}
	err = d.commit(context.WithoutCancel(ctx), func(b *batch) error {
		if d.hidden() {
			return ErrRestoring
		}
		if err := d.planImport(b, i); err != nil {
			return err
		}
		if err := errors.Join(b.err, ctx.Err(), d.store.Check(append(slices.Clip(b.changes), d.newEdition()))); err != nil {
			return err
		}
		if differences = d.differences(b.changes, i.File); i.DryRun {
			b.changes = nil
		} else if i.Storing != nil {
			i.Storing(len(b.changes))
		}
		return nil
	})
	return differences, err
}

func (d *Directory) planImport(b *batch, i Import) error {
	i.File = d.withStoredKeys(*i.File)
	view := pruned{stored: stored{d, i.Realm}}
	if i.Prune {
		view.prune(i.File)
	}
	if err := i.File.Check(view); err != nil {
		return fmt.Errorf("%w: %w", ErrClash, view.explain(err))
	}
	if len(view.IDs)+len(view.Roles) > 0 {
		if _, err := d.remove(b, view.Removal); err != nil {
			return err
		}
	}
	// A change to an entry of the file, or to a partner that goes, is overruled.
	overruled := d.placesOf(i.File)
	for name := range view.partners {
		overruled[place{d.partners, store.Key(name)}] = true
	}
	b.changes = slices.DeleteFunc(b.changes, func(c store.Change) bool { return overruled[place{c.Table, c.Key}] })
	for name := range view.partners {
		b.changes = append(b.changes, store.Change{Table: d.partners, Key: store.Key(name)})
	}
	b.watch = i.Checked
	d.putAll(b, i.File, i.Realm)
	return nil
}

// withStoredKeys gives the file's partners the keys that an export without secrets lacks.
func (d *Directory) withStoredKeys(file config.Provisioning) *config.Provisioning {
	file.Partners = slices.Clone(file.Partners)
	for i := range file.Partners {
		p := &file.Partners[i]
		old := d.Partner(p.Name)
		if old != nil && p.FloorKey.IsZero() {
			p.FloorKey = old.FloorKey
		}
		if old != nil && p.Key.IsZero() && p.Certificate == old.Certificate {
			p.Key = old.Key
		}
	}
	return &file
}

type place struct {
	table *store.Table
	key   store.Key
}

func (d *Directory) placesOf(file *config.Provisioning) map[place]bool {
	places := make(map[place]bool, len(file.Users))
	for i := range file.Users {
		places[place{d.users, store.Key(file.Users[i].ID)}] = true
	}
	for i := range file.Roles {
		places[place{d.roles, store.Key(file.Roles[i].Name)}] = true
	}
	for i := range file.Aliases {
		places[place{d.aliases, store.Key(file.Aliases[i].ID)}] = true
	}
	for i := range file.Partners {
		places[place{d.partners, store.Key(file.Partners[i].Name)}] = true
	}
	places[place{d.settings, serviceKey}] = file.Service != nil
	return places
}

// pruned is the directory as a file is checked against it, less what is to be removed.
type pruned struct {
	stored
	Removal
	partners map[config.PartnerName]bool
}

func (p *pruned) prune(file *config.Provisioning) {
	d := p.Directory
	named := d.placesOf(file)
	p.IDs, p.Roles, p.partners = map[identity.ID]bool{}, map[config.RoleName]bool{}, map[config.PartnerName]bool{}
	for _, account := range d.Accounts() {
		if id := account.Profile.ID; len(file.Users) > 0 && !named[place{d.users, store.Key(id)}] {
			p.IDs[id] = true
		}
	}
	for _, alias := range d.Aliases() {
		if len(file.Aliases) > 0 && !named[place{d.aliases, store.Key(alias.ID)}] {
			p.IDs[alias.ID] = true
		}
	}
	for _, role := range d.Roles() {
		if len(file.Roles) > 0 && !named[place{d.roles, store.Key(role.Name)}] {
			p.Roles[role.Name] = true
		}
	}
	for _, partner := range d.Partners() {
		if len(file.Partners) > 0 && !named[place{d.partners, store.Key(partner.Name)}] {
			p.partners[partner.Name] = true
		}
	}
}

func (p pruned) explain(err error) error {
	if len(p.IDs)+len(p.Roles)+len(p.partners) == 0 {
		return err
	}
	return fmt.Errorf("%w\nwhat is to be pruned does not count as stored", err)
}

func (p pruned) IsUser(id identity.ID) bool { return !p.IDs[id] && p.stored.IsUser(id) }

func (p pruned) Alias(id identity.ID) *config.Alias {
	if p.IDs[id] {
		return nil
	}
	return p.stored.Alias(id)
}

func (p pruned) Partners() []*config.Partner {
	return slices.DeleteFunc(p.stored.Partners(), func(partner *config.Partner) bool { return p.partners[partner.Name] })
}

// Profiles name nobody who is removed, or that one would pass for a former partner's.
func (p pruned) Profiles() []*config.Profile {
	all := p.stored.Profiles()
	for i := range all {
		if len(p.IDs) > 0 {
			all[i] = new(*all[i])
			(&remover{Removal: p.Removal}).fromRights(all[i])
		}
	}
	return all
}

func (p pruned) RolesByName() map[config.RoleName]*config.Role {
	roles := p.stored.RolesByName()
	maps.DeleteFunc(roles, func(name config.RoleName, _ *config.Role) bool { return p.Roles[name] })
	for name, role := range roles {
		roles[name] = new(*role)
		(&remover{Removal: p.Removal}).fromRights(&roles[name].Rights)
	}
	return roles
}

func (p pruned) UserByLogin(username string) (identity.ID, bool) {
	id, taken := p.stored.UserByLogin(username)
	return id, taken && !p.IDs[id]
}

func (p pruned) UserBySIPIdentity(uri identity.ID) (identity.ID, bool) {
	id, taken := p.stored.UserBySIPIdentity(uri)
	return id, taken && !p.IDs[id]
}

// Export returns all that is provisioned at one moment, in order, with the hashes and the partners' keys.
func (d *Directory) Export(ctx context.Context) (*config.Provisioning, error) {
	if err := d.catchUp(ctx); err != nil {
		return nil, err
	} else if d.hidden() {
		return nil, ErrRestoring
	}
	d.publishing.Lock()
	order, partners, service := d.ordered(), d.Partners(), d.Service()
	d.publishing.Unlock()

	all := &config.Provisioning{
		Service: service, Roles: copies(order.roles), Aliases: copies(order.aliases), Partners: copies(partners),
		Users: make([]config.Profile, len(order.accounts)),
	}
	for i, account := range order.accounts {
		all.Users[i] = account.WithHash()
	}
	return all, nil
}

func copies[T any](originals []*T) (all []T) {
	for _, original := range originals {
		all = append(all, *original)
	}
	return all
}
