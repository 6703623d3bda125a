package keys

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"keyup/media/keys/eccsi"
	"keyup/media/keys/sakke"
)

// MaxPeriods is for how many key periods a keyring may hold keys.
const MaxPeriods = 64

// UserKeys is what a KMS issues to one identity for one key period. It never prints its secrets.
type UserKeys struct {
	Receiver *sakke.ReceiverKey
	Signer   *eccsi.SigningKey
}

// Keyring holds one identity's keys for a run of key periods, and the certificates
// of the KMSs that it trusts. It never changes, so goroutines may share it, and it
// prints as its owner alone.
type Keyring struct {
	owner Identity
	trust trust
	first Period
	keys  []UserKeys
}

// NewKeyring is for a KMS. The first certificate is that KMS's, and issue makes
// its keys for the UID of each period from first to last.
func NewKeyring(owner Identity, certificates []Certificate, first, last Period, issue func(uid []byte) (UserKeys, error)) (*Keyring, error) {
	r, err := emptyKeyring(owner, certificates)
	if err != nil {
		return nil, err
	}
	if last < first || last-first >= MaxPeriods {
		return nil, fmt.Errorf("a keyring holds from 1 to %d key periods, not %d", MaxPeriods, int64(last)-int64(first)+1)
	}
	r.first, r.keys = first, make([]UserKeys, last-first+1)
	for i := range r.keys {
		if r.keys[i], err = issue(r.home().UID(owner, first+Period(i))); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func emptyKeyring(owner Identity, certificates []Certificate) (*Keyring, error) {
	if len(certificates) == 0 {
		return nil, errors.New("a keyring needs its KMS's certificate")
	}
	t, err := newTrust(certificates)
	if err != nil {
		return nil, err
	}
	if _, err := t.serving(owner, t[0].URI); err != nil {
		if isWord(string(owner)) && domainOf(owner) != "" {
			err = fmt.Errorf("KMS %s has no keys for %s: it serves %s", t[0].URI, owner, strings.Join(t[0].Domains, ", "))
		}
		return nil, err
	}
	return &Keyring{owner: owner, trust: t}, nil
}

// Owner is the identity that the keys were issued to.
func (r *Keyring) Owner() Identity { return r.owner }

// Begins is the start of the first key period.
func (r *Keyring) Begins() time.Time { return r.home().Periods.Start(r.first) }

// Expires is the end of the last key period.
func (r *Keyring) Expires() time.Time { return r.home().Periods.Start(r.first + Period(len(r.keys))) }

// Certificates lists the trusted KMSs, beginning with the owner's.
func (r *Keyring) Certificates() []Certificate {
	all := slices.Clone(r.trust)
	for i := range all {
		all[i] = all[i].clone()
	}
	return all
}

func (r *Keyring) home() *Certificate { return &r.trust[0] }

func (r *Keyring) keysAt(t time.Time) (UserKeys, error) {
	if t.Before(r.Begins()) || !t.Before(r.Expires()) {
		return UserKeys{}, fmt.Errorf("%w: those of %s run from %s to %s, and the time is %s", ErrExpired, r.owner,
			r.Begins().Format(time.RFC3339), r.Expires().Format(time.RFC3339), t.UTC().Format(time.RFC3339))
	}
	return r.keys[r.home().Periods.At(t)-r.first], nil
}

// String gives the owner, never a key.
func (r *Keyring) String() string {
	if r == nil {
		return "no keyring"
	}
	return "keyring of " + string(r.owner)
}

// GoString is the same as String.
func (r *Keyring) GoString() string { return r.String() }

// LogValue is the same as String.
func (r *Keyring) LogValue() slog.Value { return slog.StringValue(r.String()) }
