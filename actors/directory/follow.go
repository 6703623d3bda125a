package directory

import (
	"cmp"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// Followers hear of each change once readers can see it. Any may be nil. They
// must be quick, and must not provision.
type Followers struct {
	// User is also told of each user whose role has changed, and of the SIP identity of one who is removed.
	User  func(identity.ID)
	Alias func(identity.ID)
	// Partner is told of each one that is added, changed or removed.
	Partner func(config.PartnerName)
	Service func()
}

// OnChange has followers told of each change from now on.
func (d *Directory) OnChange(followers Followers) {
	d.publishing.Lock()
	defer d.publishing.Unlock()
	d.followers = followers
}

// news is what the store has told and readers cannot see yet. A nil entry is a deletion.
type news struct {
	accounts map[identity.ID]*Account
	roles    map[config.RoleName]*config.Role
	aliases  map[identity.ID]*config.Alias
	partners map[config.PartnerName]*config.Partner
	service  *config.Service
	edition  []byte
}

func noNews() news {
	return news{
		accounts: map[identity.ID]*Account{},
		roles:    map[config.RoleName]*config.Role{},
		aliases:  map[identity.ID]*config.Alias{},
		partners: map[config.PartnerName]*config.Partner{},
	}
}

func (d *Directory) followUser(key store.Key, record []byte) {
	id := identity.ID(key)
	hear(d, key, record, &Account{Profile: config.DefaultProfile(id)}, func(a *Account) { d.news.accounts[id] = a })
}

func (d *Directory) followRole(key store.Key, record []byte) {
	name := config.RoleName(key)
	hear(d, key, record, new(config.DefaultRole(name)), func(r *config.Role) { d.news.roles[name] = r })
}

func (d *Directory) followAlias(key store.Key, record []byte) {
	id := identity.ID(key)
	hear(d, key, record, &config.Alias{ID: id}, func(a *config.Alias) { d.news.aliases[id] = a })
}

func (d *Directory) followSettings(key store.Key, record []byte) {
	switch key {
	case editionKey:
		d.publishing.Lock()
		defer d.publishing.Unlock()
		d.news.edition, d.heard = record, true
	case serviceKey:
		service := new(config.DefaultService()) // A deletion leaves the defaults.
		hear(d, key, record, service, func(*config.Service) { d.news.service = service })
	}
}

// hear reads a record over the defaults in value, and has note add it to the
// news. One that cannot be read leaves in force what was known before.
func hear[T storable](d *Directory, key store.Key, record []byte, value T, note func(T)) {
	if record == nil {
		value = nil
	} else if !decode(d, key, record, value) {
		return
	}
	d.publishing.Lock()
	defer d.publishing.Unlock()
	note(value)
	d.heard = true
}

// publish shows readers the news, and then tells the followers. The store calls it
// between transactions, so a file appears whole whichever node it came from.
func (d *Directory) publish() {
	d.publishing.Lock()
	defer d.publishing.Unlock()
	if d.withheld, _ = d.settings.Get(stagedKey); !d.heard || d.withheld != nil || d.hidden() {
		return
	}
	d.heard = false
	n := d.news
	d.news = noNews()
	d.resolve(n)
	d.dropUnchanged(n.partners)
	order, vacated := d.order.with(n), d.vacated(n)

	d.mu.Lock()
	d.order = order
	for id, account := range n.accounts {
		d.setAccount(id, account)
	}
	for name, role := range n.roles {
		set(d.roleByName, name, role)
	}
	for id, alias := range n.aliases {
		set(d.aliasByID, id, alias)
	}
	d.setPartners(n.partners)
	if n.service != nil {
		d.service = n.service
	}
	if n.edition != nil {
		d.edition = n.edition
	}
	d.mu.Unlock()

	d.followers.tell(n)
	tellEach(d.followers.User, vacated)
}

// vacated returns the SIP identities of the users who are removed. Others may have logged in under them.
func (d *Directory) vacated(n news) map[identity.ID]*Account {
	former := map[identity.ID]*Account{}
	for id, account := range n.accounts {
		if old := d.accounts[id]; account == nil && old != nil && old.Profile.SIPIdentity != id {
			former[old.Profile.SIPIdentity] = old
		}
	}
	return former
}

// resolve gives each account of n its role's keys, having added to n the users
// whose role it changes. An account whose role is yet to come goes back to wait.
func (d *Directory) resolve(n news) {
	if len(n.roles) > 0 {
		for id, account := range d.accounts {
			if _, replaced := n.accounts[id]; !replaced && n.roles[account.Profile.Role] != nil {
				n.accounts[id] = new(*account)
			}
		}
	}
	for id, account := range n.accounts {
		if account == nil || account.Profile.Role == "" {
			continue
		}
		if role := cmp.Or(n.roles[account.Profile.Role], d.roleByName[account.Profile.Role]); role != nil {
			account.Profile = account.Profile.In(role)
		} else {
			d.news.accounts[id] = account
			delete(n.accounts, id)
		}
	}
}

func (d *Directory) setAccount(id identity.ID, account *Account) {
	if old := d.accounts[id]; old != nil {
		unindex(d.byLogin, old.Profile.Login.Username, old)
		unindex(d.bySIPIdentity, old.Profile.SIPIdentity, old)
	}
	if set(d.accounts, id, account); account != nil {
		d.byLogin[account.Profile.Login.Username] = account
		d.bySIPIdentity[account.Profile.SIPIdentity] = account
	}
}

// unindex spares an entry that another account has taken, as when two users swap names.
func unindex[K comparable](index map[K]*Account, key K, old *Account) {
	if index[key] == old {
		delete(index, key)
	}
}

func set[K comparable, V any](index map[K]*V, key K, value *V) {
	if value == nil {
		delete(index, key)
	} else {
		index[key] = value
	}
}

func (f Followers) tell(n news) {
	if n.service != nil && f.Service != nil {
		f.Service()
	}
	tellEach(f.Partner, n.partners)
	tellEach(f.Alias, n.aliases)
	tellEach(f.User, n.accounts)
}

func tellEach[K comparable, V any](follower func(K), changed map[K]*V) {
	if follower == nil {
		return
	}
	for id := range changed {
		follower(id)
	}
}
