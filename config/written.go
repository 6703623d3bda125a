package config

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

// Keys returns the keys from which the profile is read again: those that differ
// from the defaults or, with a role, its own. They hold no password and no hash.
func (p Profile) Keys() Keys { return p.written().public().nested() }

// AllKeys returns each key with its value in force, for display. They hold no password and no hash.
func (p Profile) AllKeys() Keys {
	return new(provisioningReader).userKeys(&p).written().public().nested()
}

// Keys returns the role's name, and the keys that differ from the defaults.
func (r Role) Keys() Keys { return r.written().nested() }

// AllKeys returns each key with its value, for display.
func (r Role) AllKeys() Keys { return new(provisioningReader).roleKeys(&r).written().nested() }

// Keys returns the alias's ID, and the keys that differ from the defaults.
func (a Alias) Keys() Keys { return a.written().nested() }

// AllKeys returns each key with its value, for display.
func (a Alias) AllKeys() Keys {
	a.Selection = cmp.Or(a.Selection, SelectFirst)
	return new(provisioningReader).aliasKeys(&a).written().nested()
}

// Keys returns what a file has under service: the keys that differ from the defaults.
func (s Service) Keys() Keys { return s.written().nested() }

// AllKeys returns each key with its value, for display.
func (s Service) AllKeys() Keys { return s.keys().written().under("service").nested() }

// PublicKeys returns the keys that differ from the defaults, less the private key and the floor key.
func (p Partner) PublicKeys() Keys { return p.written().public().nested() }

var userDefaults = sync.OnceValue(func() pairs {
	return new(provisioningReader).userKeys(new(DefaultProfile(""))).written()
})

func (p Profile) written() pairs { return userWriter()(&p) }

// userWriter returns a function, for one goroutine, that writes many users with one table.
func userWriter() func(*Profile) pairs {
	var p Profile
	table := new(provisioningReader).userKeys(&p)
	needed := func(name string) bool {
		if p.Role != "" {
			return slices.Contains(p.OwnKeys, name)
		}
		return name == "forwarding.to" && p.Forwarding.When != 0 // Conditions need a target, if only nobody.
	}
	return func(user *Profile) pairs {
		p = user.Own()
		if p.Login.Username == p.ID.User() {
			p.Login.Username = ""
		}
		if p.SIPIdentity == p.ID {
			p.SIPIdentity = ""
		}
		return table.changed(userDefaults(), needed)
	}
}

func (r Role) written() pairs {
	var reader provisioningReader
	return reader.roleKeys(&r).changed(reader.roleKeys(new(DefaultRole(""))).written(), nil)
}

func (p Partner) written() pairs {
	if !p.Link.Certified() { // What a change of link has left behind would be refused.
		p.Trust, p.Certificate, p.Key, p.CertifiedAs = "", "", Secret{}, ""
	}
	var r provisioningReader
	return r.partnerKeys(&p).changed(r.partnerKeys(new(DefaultPartner(""))).written(), nil)
}

func (a Alias) written() pairs {
	var r provisioningReader
	return r.aliasKeys(&a).changed(r.aliasKeys(new(Alias)).written(), nil)
}

func (s Service) written() pairs {
	return s.keys().changed(new(DefaultService()).keys().written(), nil).under("service")
}

// A pair is a dotted key and its value.
type pair struct {
	name  string
	value any
}

// pairs are the keys of one entry, in the order of their table.
type pairs []pair

func (table keys) written() pairs { return table.changed(nil, nil) }

// changed returns the keys that differ from the defaults, and those that needed, if not nil, asks for.
func (table keys) changed(defaults pairs, needed func(name string) bool) (all pairs) {
	for _, k := range table {
		if k.write == nil {
			continue
		}
		var byDefault any
		if len(defaults) > 0 && defaults[0].name == k.name {
			byDefault, defaults = defaults[0].value, defaults[1:]
		}
		if value := k.write(); value != nil && (!reflect.DeepEqual(value, byDefault) || needed != nil && needed(k.name)) {
			all = append(all, pair{k.name, value})
		}
	}
	return all
}

// under takes a section's name off its keys.
func (all pairs) under(section string) pairs {
	for i := range all {
		all[i].name = strings.TrimPrefix(all[i].name, section+".")
	}
	return all
}

// public leaves out the secrets.
func (all pairs) public() pairs {
	return slices.DeleteFunc(all, func(p pair) bool {
		return slices.Contains([]string{"password", "password_hash", "key"}, p.name) || strings.HasPrefix(p.name, "floor_key.")
	})
}

func (all pairs) nested() Keys {
	top := Keys{}
	for _, p := range all {
		top.set(p.name, p.value)
	}
	return top
}

// fieldOf returns the field that read fills.
func fieldOf[T any](target *T, read func(value)) field {
	f := field{read: read, write: func() any { return plain(*target) }}
	switch any(target).(type) {
	case *bool:
		f.shape = aFlag
	case *int, *uint8:
		f.shape = aNumber
	case *Allowed, *Conditions:
		f.shape = aList
	case *[]AliasUse:
		f.shape = aStructure
	}
	return f
}

func listField[T any](target *[]T, read func(value)) field {
	return field{read, func() any {
		return each(*target, func(item T) string { return fmt.Sprint(item) })
	}, aList}
}

// writing returns the field with another way to write it.
func (f field) writing(write func() any) field { return field{f.read, write, f.shape} }

// each returns an empty list, and not nil, for no items: JSON tells the two apart.
func each[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

// plain returns the content of a field as one of the values of [Keys].
func plain(content any) any {
	v := reflect.ValueOf(content)
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return nil
	}
	switch content := content.(type) {
	case Allowed:
		if len(content.IDs) == 0 {
			return content.Words()[0]
		}
		return content.Words()
	case Conditions:
		return content.words()
	case []AliasUse:
		return each(content, AliasUse.written)
	case *Area:
		return content.written()
	case Position:
		return []float64{content.Latitude, content.Longitude}
	case []Position:
		return each(content, func(p Position) []float64 { return []float64{p.Latitude, p.Longitude} })
	case time.Duration:
		return spell(content)
	case Zone:
		return content.location.String()
	case PasswordHash:
		return content.Reveal()
	case uint8:
		return int(content)
	case bool, int, string:
		return content
	}
	if v.Kind() == reflect.String {
		return v.String()
	}
	return fmt.Sprint(content)
}
