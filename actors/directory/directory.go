// Package directory holds what is provisioned: profiles, roles, aliases, partners and
// service settings. It reads from memory, so that setting up a call never waits for the store.
package directory

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// Directory follows the store. It is safe for concurrent use, and what it
// returns must not be changed.
type Directory struct {
	store                                     *store.Store
	users, roles, aliases, partners, settings *store.Table
	log                                       *slog.Logger
	// forwarding holds what users have set, which a removal takes with it.
	forwarding *store.Table
	staged     *store.Table

	// turn keeps this node's changes from spoiling each other's checks. It is full while one is made.
	turn chan struct{}

	// publishing guards the four below, and is taken before mu.
	publishing sync.Mutex
	news       news
	heard      bool   // Whether the news has grown since it was last published.
	withheld   []byte // The name of a staged change that is half written.
	followers  Followers

	// mu guards the rest. The maps change only under publishing too, so either is enough to read them.
	mu              sync.RWMutex
	accounts        map[identity.ID]*Account
	byLogin         map[string]*Account
	bySIPIdentity   map[identity.ID]*Account
	roleByName      map[config.RoleName]*config.Role
	aliasByID       map[identity.ID]*config.Alias
	partnerByName   map[config.PartnerName]*config.Partner
	partnerByDomain map[string]*config.Partner
	order           order
	service         *config.Service
	edition         []byte
	unreadable      error
}

// Open loads the directory. It fails on a record that it cannot read, rather
// than serve without it.
func Open(ctx context.Context, s *store.Store, log *slog.Logger) (*Directory, error) {
	users, usersErr := s.Table(ctx, "users")
	roles, rolesErr := s.Table(ctx, "roles")
	aliases, aliasesErr := s.Table(ctx, "aliases")
	partners, partnersErr := s.Table(ctx, "partners")
	settings, settingsErr := s.Table(ctx, "settings")
	forwarding, forwardingErr := s.Table(ctx, user.ForwardingTable)
	staged, stagedErr := s.Table(ctx, stagedTable)
	if err := errors.Join(usersErr, rolesErr, aliasesErr, partnersErr, settingsErr, forwardingErr, stagedErr); err != nil {
		return nil, err
	}
	d := &Directory{
		store: s, users: users, roles: roles, aliases: aliases, partners: partners, settings: settings, forwarding: forwarding, staged: staged, log: log,
		turn:            make(chan struct{}, 1),
		news:            noNews(),
		accounts:        map[identity.ID]*Account{},
		byLogin:         map[string]*Account{},
		bySIPIdentity:   map[identity.ID]*Account{},
		roleByName:      map[config.RoleName]*config.Role{},
		aliasByID:       map[identity.ID]*config.Alias{},
		partnerByName:   map[config.PartnerName]*config.Partner{},
		partnerByDomain: map[string]*config.Partner{},
		service:         new(config.DefaultService()),
	}
	users.Follow(d.followUser)
	roles.Follow(d.followRole)
	aliases.Follow(d.followAlias)
	partners.Follow(d.followPartner)
	settings.Follow(d.followSettings)
	s.AfterChanges(d.publish)
	if err := d.finishStaged(ctx); err != nil {
		return nil, err
	}
	return d, d.incomplete()
}

// incomplete says why a stored record is not in force, if one is not.
func (d *Directory) incomplete() error {
	d.publishing.Lock()
	defer d.publishing.Unlock()
	d.mu.RLock()
	defer d.mu.RUnlock()
	if d.unreadable != nil {
		return d.unreadable
	}
	if d.hidden() || d.withheld != nil {
		return nil
	}
	for id, account := range d.news.accounts {
		return fmt.Errorf("the stored record of %s names the role %q, which is not stored", id, account.Profile.Role)
	}
	return nil
}

// Account returns a user's account, or nil.
func (d *Directory) Account(id identity.ID) *Account { return lookUp(d, d.accounts, id) }

// AccountByLogin returns the account with this digest user name, or nil.
func (d *Directory) AccountByLogin(username string) *Account { return lookUp(d, d.byLogin, username) }

// Addressee returns the account that a From or To header names, by SIP identity
// or else by MCPTT ID, or nil.
func (d *Directory) Addressee(uri identity.ID) *Account {
	if account := lookUp(d, d.bySIPIdentity, uri); account != nil {
		return account
	}
	return d.Account(uri)
}

func lookUp[K comparable, V any](d *Directory, index map[K]*V, key K) *V {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return index[key]
}

// Profile returns a user's profile, with its role's keys in it, or nil.
func (d *Directory) Profile(id identity.ID) *config.Profile {
	if account := d.Account(id); account != nil {
		return &account.Profile
	}
	return nil
}

// Login returns the stamp of a user's credentials, or "".
func (d *Directory) Login(id identity.ID) message.LoginStamp {
	account := d.Account(id)
	if account == nil {
		return ""
	}
	stamp := sha256.Sum256([]byte(account.Digest.SHA256))
	return message.LoginStamp(hex.EncodeToString(stamp[:8]))
}

// Alias returns a functional alias, or nil.
func (d *Directory) Alias(id identity.ID) *config.Alias { return lookUp(d, d.aliasByID, id) }

// IsAlias reports whether id is a functional alias.
func (d *Directory) IsAlias(id identity.ID) bool { return d.Alias(id) != nil }

// Service returns the service settings.
func (d *Directory) Service() *config.Service {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.service
}

// Users counts the accounts.
func (d *Directory) Users() int {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return len(d.accounts)
}
