package directory

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/user"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// A Removal is a set of users and aliases, and one of roles.
type Removal struct {
	IDs   map[identity.ID]bool
	Roles map[config.RoleName]bool
}

// A Mention is where something that stays names something that is removed.
type Mention struct {
	// Owner is like "user sip:bob@example.org".
	Owner string
	Keys  []string
}

// remove adds a removal to b, with each record that mentioned it as it is without. No right
// is widened: a list that empties allows nobody, and a user keeps what its role gave it.
//
// Registrations and holders are left to their actors, who must also tell the clients.
func (d *Directory) remove(b *batch, removal Removal) ([]Mention, error) {
	r := remover{Directory: d, Removal: removal, batch: b, lostTarget: map[config.RoleName]bool{}}
	for _, role := range d.Roles() {
		r.fromRole(*role)
	}
	for _, alias := range d.Aliases() {
		r.fromAlias(*alias)
	}
	for _, partner := range d.Partners() {
		r.fromPartner(*partner)
	}
	for _, account := range d.Accounts() {
		r.fromUser(*account)
		if err := r.fromSettings(account.Profile.ID); err != nil {
			return nil, err
		}
	}
	return r.mentions, nil
}

// A remover changes copies of records, and clones a list before it changes that.
type remover struct {
	*Directory
	Removal
	batch    *batch
	mentions []Mention
	// lostTarget holds the roles that forwarded to one who is removed.
	lostTarget map[config.RoleName]bool
}

func (r *remover) drop(table *store.Table, key store.Key) {
	if _, stored := table.Get(key); stored {
		r.batch.changes = append(r.batch.changes, store.Change{Table: table, Key: key})
	}
}

func (r *remover) mention(owner string, keys ...string) {
	r.mentions = append(r.mentions, Mention{owner, keys})
}

func (r *remover) fromRole(role config.Role) {
	if r.Removal.Roles[role.Name] {
		r.drop(r.roles, store.Key(role.Name))
		return
	}
	r.lostTarget[role.Name] = r.IDs[role.Rights.Forwarding.To]
	if keys := r.fromRights(&role.Rights); keys != nil {
		r.mention("role "+string(role.Name), keys...)
		put(r.batch, r.roles, store.Key(role.Name), &role)
	}
}

func (r *remover) fromAlias(alias config.Alias) {
	if r.IDs[alias.ID] {
		r.drop(r.aliases, store.Key(alias.ID))
	} else if r.fromList(&alias.Users) {
		r.mention("alias "+string(alias.ID), "users")
		put(r.batch, r.aliases, store.Key(alias.ID), &alias)
	}
}

func (r *remover) fromPartner(partner config.Partner) {
	if r.fromList(&partner.MayReach.IDs) {
		r.mention("partner "+string(partner.Name), "may_reach")
		put(r.batch, r.partners, store.Key(partner.Name), recordOf(&partner))
	}
}

func (r *remover) fromUser(account Account) {
	p := &account.Profile
	if r.IDs[p.ID] {
		r.drop(r.users, store.Key(p.ID))
		return
	}
	var keys []string
	switch when := slices.Index(p.OwnKeys, "forwarding.when"); {
	case r.Removal.Roles[p.Role]:
		p.Role, p.OwnKeys, keys = "", nil, []string{"role"}
	case r.lostTarget[p.Role] && when >= 0 && !slices.Contains(p.OwnKeys, "forwarding.to"): // A user's conditions need a target.
		p.OwnKeys, keys = slices.Delete(slices.Clone(p.OwnKeys), when, when+1), []string{"forwarding.when"}
	}
	*p = p.Own()
	if keys = append(keys, r.fromRights(p)...); keys != nil {
		r.mention("user "+string(p.ID), keys...)
		put(r.batch, r.users, store.Key(p.ID), new(account))
	}
}

// fromSettings sees to the forwarding that a user has set. A record that cannot be read has no effect, and so names nobody.
func (r *remover) fromSettings(id identity.ID) error {
	if r.IDs[id] {
		r.drop(r.forwarding, store.Key(id))
		return nil
	}
	settings, _ := user.SavedForwarding(r.forwarding, id)
	if !r.IDs[settings.GetTarget().GetId()] {
		return nil
	}
	r.mention("user "+string(id), "its own forwarding")
	record, err := proto.Marshal(user.WithoutTarget(settings))
	r.batch.changes = append(r.batch.changes, store.Change{Table: r.forwarding, Key: store.Key(id), Value: record})
	return err
}

// fromRights returns the keys that it has changed.
func (r *remover) fromRights(p *config.Profile) (keys []string) {
	note := func(key string, changed bool) {
		if changed {
			keys = append(keys, key)
		}
	}
	note("may_call", r.fromList(&p.MayCall.IDs))
	note("may_receive_from", r.fromList(&p.MayReceiveFrom.IDs))
	note("may_forward_to", r.fromList(&p.MayForwardTo.IDs))
	note("may_forward_manually_to", r.fromList(&p.MayForwardManuallyTo.IDs))
	note("may_set_forwarding_for", r.fromList(&p.MaySetForwardingFor.IDs))
	note("may_transfer_to", r.fromList(&p.MayTransferTo.IDs))
	note("aliases", r.fromUses(&p.Aliases))
	if r.IDs[p.Forwarding.To] {
		p.Forwarding.To, keys = "", append(keys, "forwarding.to")
	}
	return keys
}

func (r *remover) fromUses(uses *[]config.AliasUse) (changed bool) {
	var kept []config.AliasUse
	for _, use := range *uses {
		if r.IDs[use.Alias] {
			changed = true
			continue
		}
		calls, receives := r.fromList(&use.MayCall.IDs), r.fromList(&use.MayReceiveFrom.IDs)
		kept, changed = append(kept, use), changed || calls || receives
	}
	*uses = kept
	return changed
}

func (r *remover) fromList(ids *[]identity.ID) (changed bool) {
	removed := func(id identity.ID) bool { return r.IDs[id] }
	if changed = slices.ContainsFunc(*ids, removed); changed {
		*ids = slices.DeleteFunc(slices.Clone(*ids), removed)
	}
	return changed
}
