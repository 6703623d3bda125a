// Package directory holds what is provisioned: profiles, aliases and service
// settings. It reads from memory, so that setting up a call never waits for the store.
package directory

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"log/slog"
	"sync"

	"keyup/actors/message"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// Directory follows the store. It is safe for concurrent use, and what it
// returns must not be changed.
type Directory struct {
	store                    *store.Store
	users, aliases, settings *store.Table
	log                      *slog.Logger

	mu            sync.RWMutex
	accounts      map[identity.ID]*Account
	byLogin       map[string]*Account
	bySIPIdentity map[identity.ID]*Account
	aliasByID     map[identity.ID]*config.Alias
	service       *config.Service
	followers     Followers
	unreadable    error
}

// Open loads the directory. It fails on a record that it cannot read, rather
// than serve without it.
func Open(ctx context.Context, s *store.Store, log *slog.Logger) (*Directory, error) {
	users, usersErr := s.Table(ctx, "users")
	aliases, aliasesErr := s.Table(ctx, "aliases")
	settings, settingsErr := s.Table(ctx, "settings")
	if err := errors.Join(usersErr, aliasesErr, settingsErr); err != nil {
		return nil, err
	}
	defaults := config.DefaultService()
	d := &Directory{
		store: s, users: users, aliases: aliases, settings: settings, log: log,
		accounts:      map[identity.ID]*Account{},
		byLogin:       map[string]*Account{},
		bySIPIdentity: map[identity.ID]*Account{},
		service:       &defaults,
		aliasByID:     map[identity.ID]*config.Alias{},
	}
	users.Follow(d.followUser)
	aliases.Follow(d.followAlias)
	settings.Follow(d.followSettings)
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d, d.unreadable
}

// Followers hear of each change once readers can see it. Any may be nil. They
// must be quick, and must not provision.
type Followers struct {
	User    func(identity.ID)
	Alias   func(identity.ID)
	Service func()
}

// OnChange has followers told of each change from now on.
func (d *Directory) OnChange(followers Followers) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.followers = followers
}

func (d *Directory) followAlias(key store.Key, record []byte) {
	id, alias := identity.ID(key), new(config.Alias)
	if record != nil && !decode(d, key, record, alias) {
		return
	}
	d.mu.Lock()
	if d.aliasByID[id] = alias; record == nil {
		delete(d.aliasByID, id)
	}
	changed := d.followers.Alias
	d.mu.Unlock()
	if changed != nil {
		changed(id)
	}
}

func (d *Directory) followUser(key store.Key, record []byte) {
	id := identity.ID(key)
	var account *Account
	if record != nil {
		account = &Account{Profile: config.DefaultProfile(id)}
		if !decode(d, key, record, account) {
			return
		}
	}
	d.mu.Lock()
	if old := d.accounts[id]; old != nil {
		delete(d.accounts, id)
		unindex(d.byLogin, old.Profile.Login.Username, old)
		unindex(d.bySIPIdentity, old.Profile.SIPIdentity, old)
	}
	if account != nil {
		d.accounts[id] = account
		d.byLogin[account.Profile.Login.Username] = account
		d.bySIPIdentity[account.Profile.SIPIdentity] = account
	}
	changed := d.followers.User
	d.mu.Unlock()
	if changed != nil {
		changed(id)
	}
}

// unindex spares an entry that another account has taken, as when two users swap names.
func unindex[K comparable](index map[K]*Account, key K, old *Account) {
	if index[key] == old {
		delete(index, key)
	}
}

func (d *Directory) followSettings(key store.Key, record []byte) {
	service := config.DefaultService()
	if key != serviceKey || record != nil && !decode(d, key, record, &service) {
		return
	}
	d.mu.Lock()
	d.service = &service
	changed := d.followers.Service
	d.mu.Unlock()
	if changed != nil {
		changed()
	}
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

func lookUp[K comparable, V Account | config.Alias](d *Directory, index map[K]*V, key K) *V {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return index[key]
}

// Profile returns a user's profile, or nil.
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
func (d *Directory) Users() int { return d.users.Len() }
