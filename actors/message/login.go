package message

import (
	"keyup/config"
	"keyup/config/identity"
)

// Accounts say who may log in, and with what.
type Accounts interface {
	// Profile returns nil for an ID that is no user's.
	Profile(identity.ID) *config.Profile
	Login(identity.ID) LoginStamp
}

// LoginRevoked reports whether the account that a client has logged in with has since been disabled, or given another password.
func (x *Client) LoginRevoked(accounts Accounts) bool {
	if x.GetAccount() == "" {
		return false
	}
	profile := accounts.Profile(x.GetAccount())
	return profile == nil || !profile.Enabled || accounts.Login(x.GetAccount()) != x.GetLogin()
}
