package directory

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"keyup/cluster/store"
	"keyup/config"
)

// ErrClash is the cause of a change of a partner that does not fit what is stored.
var ErrClash = errors.New("nothing is changed")

// ChangePartner stores what change makes of a partner, where nil is none. It calls
// change again if another node gets in first. Once it returns, readers here see the change.
func (d *Directory) ChangePartner(ctx context.Context, name config.PartnerName, realm string, change func(old *config.Partner) (*config.Partner, error)) error {
	d.provisioning.Lock()
	defer d.provisioning.Unlock()
	if err := d.store.Sync(ctx); err != nil {
		return err
	}
	return d.commit(ctx, func(b *batch) error {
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

// A filing is what a provisioning file last said of a partner. It outlives the
// partner, so that the same file does not bring back one that was removed.
type filing struct {
	Digest  []byte `json:"digest"`
	Enabled bool   `json:"enabled"`
}

func filingKey(name config.PartnerName) store.Key { return store.Key("filed-partner/" + name) }

// newlyFiled returns the entries of a file that differ from what it said last time,
// and has b remember them. The others must not undo what was done through the API.
func (d *Directory) newlyFiled(b *batch, entries []config.Partner) (changed []config.Partner) {
	for _, entry := range entries {
		text, err := json.Marshal(recordOf(&entry))
		b.err = errors.Join(b.err, err)
		digest := sha256.Sum256(text)
		last, now, inForce := filing{Enabled: true}, filing{digest[:], entry.Enabled}, d.Partner(entry.Name)
		if record, ok := d.settings.Get(filingKey(entry.Name)); ok {
			decode(d, filingKey(entry.Name), record, &last)
		}
		if slices.Equal(last.Digest, now.Digest) {
			if !reflect.DeepEqual(inForce, &entry) {
				d.log.Warn("a partner stays as keyup partner left it, since its entry in the provisioning file is unchanged", "partner", entry.Name)
			}
			continue
		}
		if inForce != nil && entry.Enabled == last.Enabled {
			entry.Enabled = inForce.Enabled // A renewed certificate must not restore one that is cut off.
		}
		put(b, d.settings, filingKey(entry.Name), &now)
		changed = append(changed, entry)
	}
	return changed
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
