package wiring

import (
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"keyup/actors/edge"
	"keyup/actors/edge/token"
	"keyup/actors/user"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// security is what the edge needs in order to authorise clients.
type security struct {
	tokens  *token.Verifier // Nil if there is no identity provider.
	keyring func() *keys.Keyring
	keyless bool
}

// openSecurity reads files, and asks nothing of the provider: a node must start while that is down.
func openSecurity(options Options) (s security, err error) {
	settings := options.Settings
	if oidc := settings.OIDC; oidc.Issuer != "" {
		roots, err := authorities("oidc.tls_ca", oidc.TLSCA)
		if err != nil {
			return s, err
		}
		s.tokens = token.New(token.Config{Issuer: oidc.Issuer, Audience: oidc.Audience, RootCAs: roots, Log: options.Log})
	}
	switch {
	case settings.Keyring != "":
		file := &keyringFile{path: settings.Keyring, psi: settings.SIP.PSI, log: options.Log}
		s.keyring, err = file.current, file.refresh()
	case settings.Dev:
		s.keyring = sync.OnceValue(func() *keys.Keyring {
			keyring, _ := kms.Trial().Issue(keys.Identity(settings.SIP.PSI), time.Now()) // It serves every identity.
			return keyring
		})
	default:
		s.keyring, s.keyless = func() *keys.Keyring { return nil }, true
	}
	return s, err
}

// warnOfMissingKeyring speaks up if no MCPTT client could meet what the service requires.
func (n *Node) warnOfMissingKeyring() {
	if n.security.keyless && n.Directory.Service().Protection.NeedsCSK() {
		n.Host.Log.Error("service.protection requires clients to have a CSK, and this node can open none: set keyring")
	}
}

// authorities returns those in the file of a setting, or nil for the host's own.
func authorities(setting, path string) (*x509.CertPool, error) {
	pool, err := config.ReadAuthorities(path)
	if err != nil {
		return nil, fmt.Errorf("cannot use %s: %w", setting, err)
	}
	return pool, nil
}

// borrowers follows the stored users, unless no token could make a borrower of one.
func (s security) borrowers(states *store.Table) *edge.Borrowers {
	borrowers := &edge.Borrowers{}
	if s.tokens != nil {
		states.Follow(func(key store.Key, _ []byte) {
			state, _ := user.Saved(states, identity.ID(key))
			borrowers.Follow(identity.ID(key), state.GetClients())
		})
	}
	return borrowers
}

// keyringFile follows the file of the server's keys, which an operator renews every few key periods.
type keyringFile struct {
	path string
	psi  identity.ID
	log  *slog.Logger

	mu      sync.Mutex
	read    os.FileInfo
	keyring *keys.Keyring
}

// current keeps the last good keys if the file has gone bad.
func (k *keyringFile) current() *keys.Keyring {
	k.mu.Lock()
	defer k.mu.Unlock()
	if err := k.refresh(); err != nil {
		k.log.Error("the former keys stay in use", "error", err)
	}
	return k.keyring
}

// refresh reports each fault of the file once.
func (k *keyringFile) refresh() error {
	file, err := os.Open(k.path)
	if err != nil {
		if k.read == nil && k.keyring != nil {
			return nil
		}
		k.read = nil
		return fmt.Errorf("cannot use keyring: %w", err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err == nil && k.read != nil && os.SameFile(info, k.read) && info.ModTime().Equal(k.read.ModTime()) && info.Size() == k.read.Size() {
		return nil
	}
	k.read = info
	keyring, err := keys.ReadKeyring(file)
	if err != nil {
		return fmt.Errorf("cannot use keyring %s: %w", k.path, err)
	}
	if k.keyring = keyring; keyring.Owner() != keys.Identity(k.psi) {
		k.log.Warn("the keyring is not the service identity's: clients must encrypt their CSKs to its owner", "file", k.path, "owner", keyring.Owner(), "psi", k.psi)
	}
	if expires := keyring.Expires(); time.Until(expires) < keyringWarning {
		k.log.Warn("the server's keys run out soon, or have: issue a new keyring", "file", k.path, "expires", expires)
	}
	return nil
}

// keyringWarning is how long before their end keys are warned of.
const keyringWarning = 7 * 24 * time.Hour
