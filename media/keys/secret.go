package keys

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Limits on a passphrase.
const (
	MinPassphrase = 8    // Characters.
	MaxPassphrase = 1024 // Octets.
)

// stretchRounds slows the guessing of a passphrase, which anyone who sees an
// offer, the server included, can try at leisure.
const stretchRounds = 100_000

// Secret is shared by radios, outside the server, and yields a new PCK for each
// call. It stands in for MIKEY-SAKKE: whoever has it can open any call made
// with it. It never changes, so goroutines may share it, and it never prints.
type Secret struct {
	root func() []byte // A function for the same reason as in PCK.
}

// NewSecret makes the secret that a passphrase stands for. A byte order mark,
// white space at either end and the Unicode form make no difference. It is slow
// on purpose, so call it once and give every radio the result.
func NewSecret(passphrase string) (Secret, error) {
	if len(passphrase) > MaxPassphrase {
		return Secret{}, fmt.Errorf("keys: the passphrase is longer than %d octets", MaxPassphrase)
	}
	passphrase = norm.NFC.String(strings.TrimSpace(strings.TrimPrefix(passphrase, "\uFEFF")))
	if utf8.RuneCountInString(passphrase) < MinPassphrase {
		return Secret{}, fmt.Errorf("keys: the passphrase is shorter than %d characters", MinPassphrase)
	}
	root, err := pbkdf2.Key(sha256.New, passphrase, []byte(Protocol), stretchRounds, sha256.Size)
	if err != nil {
		return Secret{}, fmt.Errorf("keys: stretching the passphrase: %w", err)
	}
	return Secret{root: func() []byte { return root }}, nil
}

// RandomSecret makes a secret for radios in one process.
func RandomSecret() Secret {
	root := make([]byte, sha256.Size)
	rand.Read(root)
	return Secret{root: func() []byte { return root }}
}

// IsZero reports whether the secret is not set.
func (s Secret) IsZero() bool { return s.root == nil }

// String never gives the secret.
func (Secret) String() string { return "(secret)" }

// GoString is the same as String.
func (s Secret) GoString() string { return s.String() }

// LogValue is the same as String.
func (s Secret) LogValue() slog.Value { return slog.StringValue(s.String()) }
