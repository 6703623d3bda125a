package config

import "keyup/config/identity"

// Provisioning is the content of a provisioning file.
type Provisioning struct {
	// Service is nil if the file has no service section.
	Service *Service
	Users   []Profile
	Aliases []Alias
}

// Stored is what [Provisioning.Check] needs to know of the store.
type Stored interface {
	// Exists reports whether id is a stored user or alias.
	Exists(id identity.ID) bool
	UserByLogin(username string) (identity.ID, bool)
	UserBySIPIdentity(sipIdentity identity.ID) (identity.ID, bool)
}
