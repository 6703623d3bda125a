package directory

import (
	"cmp"
	"encoding/json"
	"fmt"

	"keyup/cluster/store"
	"keyup/config"
)

// format is the version of the records that are written. Format 1 reads as
// format 2, but a version that knows no roles would give their users the defaults.
const format = 2

const (
	serviceKey store.Key = "service"
	// editionKey gets a new random value with each provisioning.
	editionKey store.Key = "edition"
)

// Account is a user's profile, with what is kept in place of the password.
type Account struct {
	Profile config.Profile `json:"profile"`
	Digest  Digest         `json:"digest"`
}

// Digest holds the hashes of "username:realm:password" (RFC 7616 §3.4.2). The
// password is not kept, so a hash that is not made now can never be made.
type Digest struct {
	Realm  string `json:"realm"`
	MD5    string `json:"md5"`
	SHA256 string `json:"sha256"`
}

// newAccount gives an account no digest if the profile has neither a password nor a hash.
func newAccount(profile config.Profile, realm string) *Account {
	account := &Account{Profile: profile.Own()} // So that a change of role rewrites no user.
	if hash := profile.Login.HashFor(realm); profile.PasswordLogin {
		account.Digest = Digest{Realm: hash.Realm, MD5: hash.MD5, SHA256: hash.SHA256}
	}
	return account
}

// accountFor is newAccount, with the stored credentials where the profile has none.
func (d *Directory) accountFor(profile config.Profile, realm string) *Account {
	account := newAccount(profile, realm)
	if old := d.Account(profile.ID); old != nil && keepsPassword(&profile) {
		account.Digest = old.Digest
	}
	return account
}

func keepsPassword(p *config.Profile) bool { return p.PasswordLogin && !p.Login.Given() }

// WithHash returns the profile as an export has it, from which the account can be made again.
func (a *Account) WithHash() config.Profile {
	profile := a.Profile
	if profile.PasswordLogin {
		profile.Login.Hash = config.PasswordHash{Username: profile.Login.Username, Realm: a.Digest.Realm, MD5: a.Digest.MD5, SHA256: a.Digest.SHA256}
	}
	return profile
}

type record struct {
	Format int             `json:"format"`
	Value  json.RawMessage `json:"value"`
}

type storable interface {
	*Account | *config.Role | *config.Alias | *partnerRecord | *config.Service
}

func encode[T storable](value T) ([]byte, error) {
	text, err := marshal(value)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, `{"format":%d,"value":%s}`, format, text), nil
}

// marshal leaves out a user's defaults, which would be three quarters of the store.
// So a change to a value of [config.DefaultProfile] needs a new format.
func marshal[T storable](value T) ([]byte, error) {
	if account, ok := any(value).(*Account); ok {
		return sparse(account, &Account{Profile: config.DefaultProfile(account.Profile.ID)})
	}
	return json.Marshal(value)
}

// read reads a record over the defaults that value holds.
func read[T storable](text []byte, value T) error {
	var stored record
	if err := json.Unmarshal(text, &stored); err != nil {
		return err
	}
	if stored.Format < 1 || stored.Format > format {
		return fmt.Errorf("it has format %d, and this version reads up to format %d", stored.Format, format)
	}
	return json.Unmarshal(stored.Value, value)
}

// decode is read for a record in the store, and reports whether it could.
func decode[T storable](d *Directory, key store.Key, text []byte, value T) bool {
	err := read(text, value)
	if err != nil {
		d.log.Error("a stored record cannot be read", "key", key, "error", err)
		d.mu.Lock()
		defer d.mu.Unlock()
		d.unreadable = cmp.Or(d.unreadable, fmt.Errorf("the stored record of %s cannot be read: %w", key, err))
	}
	return err == nil
}
