package directory

import (
	"cmp"
	"maps"
	"slices"

	"keyup/config"
	"keyup/config/identity"
)

// order holds the lists that are read page by page. A change replaces a list, so a reader may keep one.
type order struct {
	accounts []*Account
	roles    []*config.Role
	aliases  []*config.Alias
}

func (o order) with(n news) order {
	return order{
		accounts: merged(o.accounts, n.accounts, func(a *Account) identity.ID { return a.Profile.ID }),
		roles:    merged(o.roles, n.roles, func(r *config.Role) config.RoleName { return r.Name }),
		aliases:  merged(o.aliases, n.aliases, func(a *config.Alias) identity.ID { return a.ID }),
	}
}

// merged sorts only what has changed. A nil change is a deletion.
func merged[K cmp.Ordered, V any](rest []*V, changed map[K]*V, keyOf func(*V) K) []*V {
	if len(changed) == 0 {
		return rest
	}
	all := make([]*V, 0, len(rest)+len(changed))
	for _, key := range slices.Sorted(maps.Keys(changed)) {
		i, replaces := slices.BinarySearchFunc(rest, key, func(v *V, key K) int { return cmp.Compare(keyOf(v), key) })
		if all, rest = append(all, rest[:i]...), rest[i:]; replaces {
			rest = rest[1:]
		}
		if value := changed[key]; value != nil {
			all = append(all, value)
		}
	}
	return slices.Clip(append(all, rest...))
}

func (d *Directory) ordered() order {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.order
}

// Accounts returns them all, in the order of their IDs.
func (d *Directory) Accounts() []*Account { return d.ordered().accounts }

// Roles returns them all, in the order of their names.
func (d *Directory) Roles() []*config.Role { return d.ordered().roles }

// Aliases returns them all, in the order of their IDs.
func (d *Directory) Aliases() []*config.Alias { return d.ordered().aliases }

// Role returns a role, or nil.
func (d *Directory) Role(name config.RoleName) *config.Role { return lookUp(d, d.roleByName, name) }
