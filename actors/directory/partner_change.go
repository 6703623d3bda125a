package directory

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"keyup/cluster/store"
	"keyup/config"
)

// ErrClash is the cause of a change that does not fit what is stored.
var ErrClash = errors.New("nothing is changed")

// ChangePartner stores what change makes of a partner, where nil is none. It calls
// change again if another node gets in first. Once it returns, readers here see the change.
func (d *Directory) ChangePartner(ctx context.Context, name config.PartnerName, realm string, change func(old *config.Partner) (*config.Partner, error)) error {
	return d.Edit(ctx, realm, func(e Edit) error {
		b := e.batch
		partner, err := change(d.Partner(name))
		if err != nil {
			return err
		}
		if partner == nil {
			b.changes = append(b.changes, store.Change{Table: d.partners, Key: store.Key(name)})
			return nil
		}
		if err := (&config.Provisioning{Partners: []config.Partner{*partner}}).Check(stored{d, realm}); err != nil {
			return fmt.Errorf("%w: %w", ErrClash, err)
		}
		put(b, d.partners, store.Key(name), recordOf(partner))
		return nil
	})
}

// Domains returns those of this system's users and aliases, sorted, less any that is a partner's.
func (d *Directory) Domains() []string {
	d.mu.RLock()
	defer d.mu.RUnlock()
	domains := map[string]bool{}
	for id := range d.accounts {
		domains[id.Domain()] = true
	}
	for id := range d.aliasByID {
		domains[id.Domain()] = true
	}
	maps.DeleteFunc(domains, func(domain string, _ bool) bool { return !config.IsDomain(domain) || d.partnerByDomain[domain] != nil })
	return slices.Sorted(maps.Keys(domains))
}
