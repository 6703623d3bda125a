package keys

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/pion/srtp/v3"
)

// Suite is a crypto suite of SDES, by its name in SDP (RFC 4568 §6.2, RFC 7714 §14.1).
type Suite string

// The suites that are supported.
const (
	AES256GCM   Suite = "AEAD_AES_256_GCM"
	AES128GCM   Suite = "AEAD_AES_128_GCM"
	AES128Tag80 Suite = "AES_CM_128_HMAC_SHA1_80"
	AES128Tag32 Suite = "AES_CM_128_HMAC_SHA1_32"
)

// Suites returns them all, strongest first.
func Suites() []Suite { return []Suite{AES256GCM, AES128GCM, AES128Tag80, AES128Tag32} }

type suiteTraits struct {
	profile   srtp.ProtectionProfile
	key, salt int
	rtcpTag   int // What follows the MKI in SRTCP.
}

var traits = map[Suite]suiteTraits{
	AES256GCM:   {srtp.ProtectionProfileAeadAes256Gcm, 32, 12, 0},
	AES128GCM:   {srtp.ProtectionProfileAeadAes128Gcm, 16, 12, 0},
	AES128Tag80: {srtp.ProtectionProfileAes128CmHmacSha1_80, 16, 14, 10},
	AES128Tag32: {srtp.ProtectionProfileAes128CmHmacSha1_32, 16, 14, 10},
}

// Limits on the keys of one direction.
const (
	MaxMasterKeys = 8
	MaxMKISize    = 128
)

// MasterKey is one inline key of SDES. It prints as nothing of what it holds.
type MasterKey struct {
	// KeyAndSalt are the two, joined.
	KeyAndSalt []byte
	// MKI is empty if the packets have none.
	MKI []byte
}

// String hides the key.
func (MasterKey) String() string { return "master key" }

// GoString is the same as String.
func (k MasterKey) GoString() string { return k.String() }

// LogValue is the same as String.
func (k MasterKey) LogValue() slog.Value { return slog.StringValue(k.String()) }

// Keying is what one end of an SDES hop sends with. Its zero value means no SDES.
type Keying struct {
	Suite Suite
	Keys  []MasterKey
}

// NewKeying makes a random key for a suite that is supported.
func NewKeying(suite Suite) Keying {
	key := make([]byte, traits[suite].key+traits[suite].salt)
	rand.Read(key)
	return Keying{Suite: suite, Keys: []MasterKey{{KeyAndSalt: key}}}
}

// IsZero reports whether there is no key.
func (k Keying) IsZero() bool { return len(k.Keys) == 0 }

// Equal reports whether the two have the same suite and keys.
func (k Keying) Equal(other Keying) bool {
	return k.Suite == other.Suite && slices.EqualFunc(k.Keys, other.Keys, func(a, b MasterKey) bool {
		return slices.Equal(a.KeyAndSalt, b.KeyAndSalt) && slices.Equal(a.MKI, b.MKI)
	})
}

// Check says why the keys cannot be used, if they cannot. It never quotes one.
func (k Keying) Check() error {
	t, supported := traits[k.Suite]
	if !supported {
		return errors.New("its suite is not supported")
	}
	if len(k.Keys) == 0 || len(k.Keys) > MaxMasterKeys {
		return fmt.Errorf("it has %d keys, not from 1 to %d", len(k.Keys), MaxMasterKeys)
	}
	for i, key := range k.Keys {
		sameMKI := func(other MasterKey) bool { return slices.Equal(other.MKI, key.MKI) }
		switch {
		case len(key.KeyAndSalt) != t.key+t.salt:
			return fmt.Errorf("a key and salt have %d octets, not %d", len(key.KeyAndSalt), t.key+t.salt)
		case len(key.MKI) != len(k.Keys[0].MKI) || slices.ContainsFunc(k.Keys[:i], sameMKI):
			return errors.New("several keys need different MKIs of one length")
		}
	}
	return nil
}

// context makes one that sends with the first key, and opens any. It keeps no replay list.
func (k Keying) context() (*srtp.Context, error) {
	if err := k.Check(); err != nil {
		return nil, fmt.Errorf("keys: SDES: %w", err)
	}
	t, first := traits[k.Suite], k.Keys[0]
	context, err := srtp.CreateContext(first.KeyAndSalt[:t.key], first.KeyAndSalt[t.key:], t.profile, srtp.MasterKeyIndicator(first.MKI))
	for _, key := range k.Keys[1:] {
		if err == nil {
			err = context.AddCipherForMKI(key.MKI, key.KeyAndSalt[:t.key], key.KeyAndSalt[t.key:])
		}
	}
	return context, err
}
