package rig

import (
	"testing"
	"time"

	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// Keyring returns a user's keys from the trial KMS, as `keyup radio --dev` and a dev node have
// theirs. Any goroutine may call it.
func Keyring(t testing.TB, user identity.ID) *keys.Keyring {
	t.Helper()
	return KeyringFrom(t, kms.Trial(), user)
}

// KeyringFrom is [Keyring] for any KMS.
func KeyringFrom(t testing.TB, issuer *kms.KMS, user identity.ID) *keys.Keyring {
	t.Helper()
	now := time.Now()
	keyring, err := issuer.IssueUntil(keys.Identity(user), now, now.Add(24*time.Hour))
	if err != nil {
		t.Error(err)
	}
	return keyring
}
