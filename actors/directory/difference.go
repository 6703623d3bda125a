package directory

import (
	"bytes"
	"fmt"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// A Difference is a change to one user, role, alias or partner, or to the service settings.
type Difference struct {
	Kind config.Kind
	Name string
	// Added and Removed are both false for an entry that is altered.
	Added, Removed bool
	// InFile is false for one that is removed, or altered because it named such a one.
	InFile bool

	table         store.TableName
	key           store.Key
	before, after []byte
}

// An Entry is one side of a [Difference]. The zero value is none.
type Entry struct {
	// Keys hold no secret.
	Keys config.Keys
	// Secrets are by the names of their keys.
	Secrets map[string]config.Secret
}

// Sides returns the entry before and after. It is costly, and so left until it is wanted.
func (d Difference) Sides() (before, after Entry) {
	side := func(record []byte) Entry {
		if record == nil {
			return Entry{}
		}
		r, err := readAny(d.table, d.key, record)
		if err != nil { // An import may replace a record that cannot be read.
			return Entry{}
		}
		return r.entry()
	}
	return side(d.before), side(d.after)
}

// differences leaves out the changes to what users have set for themselves.
func (d *Directory) differences(changes []store.Change, file *config.Provisioning) []Difference {
	kinds := map[*store.Table]config.Kind{
		d.users: config.KindUser, d.roles: config.KindRole, d.aliases: config.KindAlias, d.partners: config.KindPartner, d.settings: config.KindService,
	}
	named := d.placesOf(file)
	all := make([]Difference, 0, len(changes))
	for _, c := range changes {
		difference := Difference{Kind: kinds[c.Table], Name: string(c.Key), table: c.Table.Name(), key: c.Key, after: c.Value}
		if difference.before, _ = c.Table.Get(c.Key); c.Table == d.settings {
			difference.before, _ = encode(d.Service()) // The defaults are in force without a record. They were read from JSON.
		}
		difference.Added, difference.Removed, difference.InFile = difference.before == nil, c.Value == nil, named[place{c.Table, c.Key}]
		if difference.Kind != "" && !difference.onlyInForm() {
			all = append(all, difference)
		}
	}
	return all
}

// onlyInForm reports whether the two sides say the same, as when an earlier version wrote the first.
func (d Difference) onlyInForm() bool {
	if d.Added || d.Removed {
		return false
	}
	r, err := readAny(d.table, d.key, d.before)
	if err != nil {
		return false
	}
	again, err := r.again()
	return err == nil && bytes.Equal(again, d.after)
}

// A reading is a record that has been read. The zero value is that of one which is no entry.
type reading struct {
	entry func() Entry
	// again returns the record as this version writes it.
	again func() ([]byte, error)
}

func readingOf[T storable](record []byte, value T, entry func() Entry) (reading, error) {
	return reading{entry, func() ([]byte, error) { return encode(value) }}, read(record, value)
}

func readAny(table store.TableName, key store.Key, record []byte) (reading, error) {
	switch {
	case table == "users":
		a := &Account{Profile: config.DefaultProfile(identity.ID(key))}
		return readingOf(record, a, func() Entry {
			return Entry{a.Profile.Keys(), map[string]config.Secret{"password": config.NewSecret(a.Digest.MD5 + a.Digest.SHA256)}}
		})
	case table == "roles":
		role := new(config.DefaultRole(config.RoleName(key)))
		return readingOf(record, role, func() Entry { return Entry{Keys: role.Keys()} })
	case table == "aliases":
		alias := &config.Alias{ID: identity.ID(key)}
		return readingOf(record, alias, func() Entry { return Entry{Keys: alias.Keys()} })
	case table == "partners":
		r := &partnerRecord{Partner: config.DefaultPartner(config.PartnerName(key))}
		return readingOf(record, r, func() Entry {
			floorKey := config.Secret{}
			if r.FloorKey != nil {
				floorKey = config.NewSecret(fmt.Sprintf("%d %x %x", r.FloorKeyID, r.FloorKey, r.FloorRAND))
			}
			return Entry{r.Partner.PublicKeys(), map[string]config.Secret{"key": config.NewSecret(r.Key), "floor_key": floorKey}}
		})
	case table == "settings" && key == serviceKey:
		service := new(config.DefaultService())
		return readingOf(record, service, func() Entry { return Entry{Keys: service.Keys()} })
	}
	return reading{}, nil
}
