// Package kms is a key management server (TS 33.180 §5.3) without the server: it
// issues keyrings, for trials. It is the only package that knows master secrets,
// with which every call of every user can be opened.
package kms

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"keyup/media/keys"
	"keyup/media/keys/eccsi"
	"keyup/media/keys/internal/keyfile"
	"keyup/media/keys/sakke"
)

// KeyPeriod is how long one set of a user's keys serves.
const KeyPeriod = 30 * 24 * time.Hour

// TrialURI names the KMS that [Trial] returns.
const TrialURI = "kms.trial.invalid"

const seedSize = 32

// KMS never changes, so goroutines may share it. It prints as its URI alone.
type KMS struct {
	certificate keys.Certificate
	seed        func() [seedSize]byte // A function, so that fmt cannot print it.
	encryption  *sakke.MasterKey
	signing     *eccsi.MasterKey
}

// New makes a KMS with random master secrets. If its URI or domains are not valid,
// its certificate's Check says so, and it issues nothing.
func New(uri string, domains ...string) *KMS {
	var seed [seedSize]byte
	rand.Read(seed[:])
	return fromSeed(uri, domains, seed)
}

// Trial returns a KMS for every domain whose master secrets are PUBLIC, so that
// processes on one machine agree with no set-up. Its keys protect nothing.
func Trial() *KMS { return trial() }

var trial = sync.OnceValue(func() *KMS {
	return fromSeed(TrialURI, []string{keys.AnyDomain}, [seedSize]byte([]byte("Keyup's trial KMS has no secret.")))
})

func fromSeed(uri string, domains []string, seed [seedSize]byte) *KMS {
	k := &KMS{
		seed:       func() [seedSize]byte { return seed },
		encryption: sakke.DeriveMasterKey(append([]byte("SAKKE"), seed[:]...)),
		signing:    eccsi.DeriveMasterKey(append([]byte("ECCSI"), seed[:]...)),
	}
	k.certificate = keys.Certificate{
		URI: uri, Periods: keys.Periods{Length: uint32(KeyPeriod / time.Second)},
		Encryption: k.encryption.Public(), Signing: k.signing.Public(),
	}
	for _, domain := range domains {
		k.certificate.Domains = append(k.certificate.Domains, strings.ToLower(domain))
	}
	return k
}

// Certificate returns what others need to trust the KMS.
func (k *KMS) Certificate() keys.Certificate {
	c := k.certificate
	c.Domains = slices.Clone(c.Domains)
	return c
}

// Issue makes a keyring that serves for at least [KeyPeriod] from now, and also trusts others.
func (k *KMS) Issue(owner keys.Identity, now time.Time, others ...keys.Certificate) (*keys.Keyring, error) {
	return k.IssueUntil(owner, now, now.Add(KeyPeriod), others...)
}

// IssueUntil makes a keyring with each key period that has a part between two times.
// It reaches back by [keys.TimeWindow], for senders whose clocks are behind.
func (k *KMS) IssueUntil(owner keys.Identity, from, until time.Time, others ...keys.Certificate) (*keys.Keyring, error) {
	periods := k.certificate.Periods
	certificates := append([]keys.Certificate{k.certificate}, others...)
	return keys.NewKeyring(owner, certificates, periods.At(from.Add(-keys.TimeWindow)), periods.At(until),
		func(uid []byte) (keys.UserKeys, error) {
			receiver, err := k.encryption.Issue(uid)
			return keys.UserKeys{Receiver: receiver, Signer: k.signing.Issue(uid)}, err
		})
}

// Marshal gives the KMS's file, master secret included.
func (k *KMS) Marshal() []byte {
	seed := k.seed()
	w := keyfile.NewWriter(keyfile.Master, "Secret: whoever has this file can open every call. Keep it off the call servers.")
	w.Words("kms", k.certificate.URI)
	w.Words("domains", k.certificate.Domains...)
	w.Octets("seed", seed[:])
	return w.End()
}

// Parse reads a KMS's file, in UTF-8 or UTF-16.
func Parse(data []byte) (*KMS, error) {
	file := keyfile.NewReader(keyfile.Master, data)
	uri, domains, seed := file.Word("kms"), file.Words("domains"), file.Octets("seed")
	if len(seed) != seedSize {
		file.Check(fmt.Errorf("the seed has %d octets, not %d", len(seed), seedSize))
	}
	if err := file.End(); err != nil {
		return nil, err
	}
	k := fromSeed(uri, domains, [seedSize]byte(seed))
	if err := k.certificate.Check(); err != nil {
		return nil, err
	}
	return k, nil
}

// String gives the URI, never a secret.
func (k *KMS) String() string { return "KMS " + k.certificate.URI }

// GoString is the same as String.
func (k *KMS) GoString() string { return k.String() }

// LogValue is the same as String.
func (k *KMS) LogValue() slog.Value { return slog.StringValue(k.String()) }
