package config

import (
	"iter"
)

// Secrets says whether an export holds passwords, their hashes and the keys of partners.
type Secrets bool

// The choices.
const (
	WithSecrets    Secrets = true
	WithoutSecrets Secrets = false
)

// written yields each entry, in the order of an export.
func (p *Provisioning) written(secrets Secrets) iter.Seq2[Kind, pairs] {
	return func(yield func(Kind, pairs) bool) {
		all := func(k Kind, count int, entry func(int) pairs) bool {
			for i := range count {
				keys := entry(i)
				if !secrets {
					keys = keys.public()
				}
				if !yield(k, keys) {
					return false
				}
			}
			return true
		}
		user := userWriter()
		_ = (p.Service == nil || yield(KindService, p.Service.written())) &&
			all(KindRole, len(p.Roles), func(i int) pairs { return p.Roles[i].written() }) &&
			all(KindUser, len(p.Users), func(i int) pairs { return user(&p.Users[i]) }) &&
			all(KindAlias, len(p.Aliases), func(i int) pairs { return p.Aliases[i].written() }) &&
			all(KindPartner, len(p.Partners), func(i int) pairs { return p.Partners[i].written() })
	}
}
