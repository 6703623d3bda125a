package directory

import (
	"cmp"
	"maps"
	"reflect"
	"slices"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// Partner returns a partner system, even one that is cut off, or nil. A partner
// keeps its pointer for as long as it is unchanged.
func (d *Directory) Partner(name config.PartnerName) *config.Partner {
	return lookUp(d, d.partnerByName, name)
}

// Partners returns every partner system, in the order of their names.
func (d *Directory) Partners() []*config.Partner {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return slices.SortedFunc(maps.Values(d.partnerByName), func(a, b *config.Partner) int { return cmp.Compare(a.Name, b.Name) })
}

// PartnerOf returns the partner in whose domain an ID is, even one that is cut
// off. It returns nil for a user or alias of this system. It does not allocate.
func (d *Directory) PartnerOf(id identity.ID) *config.Partner {
	d.mu.RLock()
	defer d.mu.RUnlock()
	partner := d.partnerByDomain[id.Domain()]
	if partner == nil || d.accounts[id] != nil || d.aliasByID[id] != nil {
		return nil
	}
	return partner
}

// A partnerRecord is a partner with the keys that its own JSON form leaves out.
type partnerRecord struct {
	Partner    config.Partner `json:"partner"`
	Key        string         `json:"key,omitempty"`
	FloorKeyID uint32         `json:"floor_key_id,omitempty"`
	FloorKey   []byte         `json:"floor_key,omitempty"`
	FloorRAND  []byte         `json:"floor_rand,omitempty"`
}

func recordOf(p *config.Partner) *partnerRecord {
	return &partnerRecord{Partner: *p, Key: p.Key.Reveal(), FloorKeyID: p.FloorKey.ID, FloorKey: p.FloorKey.Key.Bytes(), FloorRAND: p.FloorKey.RAND.Bytes()}
}

func (r *partnerRecord) partner() *config.Partner {
	if r == nil {
		return nil
	}
	p := r.Partner
	p.Key = config.NewSecret(r.Key)
	p.FloorKey = config.FloorKey{ID: r.FloorKeyID, Key: config.NewSecret(string(r.FloorKey)), RAND: config.NewSecret(string(r.FloorRAND))}
	return &p
}

func (d *Directory) followPartner(key store.Key, record []byte) {
	name := config.PartnerName(key)
	hear(d, key, record, &partnerRecord{Partner: config.DefaultPartner(name)}, func(r *partnerRecord) { d.news.partners[name] = r.partner() })
}

// dropUnchanged spares a link the news of a record that was only written again.
func (d *Directory) dropUnchanged(changed map[config.PartnerName]*config.Partner) {
	maps.DeleteFunc(changed, func(name config.PartnerName, p *config.Partner) bool {
		return reflect.DeepEqual(p, d.partnerByName[name])
	})
}

func (d *Directory) setPartners(changed map[config.PartnerName]*config.Partner) {
	if len(changed) == 0 {
		return
	}
	for name, partner := range changed {
		set(d.partnerByName, name, partner)
	}
	clear(d.partnerByDomain)
	for _, partner := range d.partnerByName {
		for _, domain := range partner.Domains {
			d.partnerByDomain[domain] = partner
		}
	}
}
