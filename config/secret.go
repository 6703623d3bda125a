package config

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"io"
	"strings"
)

// The bounds of a secret, in octets.
const (
	minSecretSize = 16
	maxSecretSize = 4096
)

// What dev mode uses in place of secrets. It stays on loopback.
const (
	devClusterSecret = "keyup-dev-cluster-secret"
	// DevAdminToken is the admin token of a node in dev mode.
	DevAdminToken = "dev"
)

const secretRecipe = "make one with: openssl rand -base64 32"

// A Secret is text that no log or error shows. The zero value is no secret.
type Secret struct {
	// A pointer, because fmt calls no method of a value in an unexported field.
	text *string
}

// NewSecret returns text as a secret, or the zero value if it is empty.
func NewSecret(text string) Secret {
	if text == "" {
		return Secret{}
	}
	return Secret{&text}
}

// ReadSecret reads a file that holds only a secret. Its encoding, its kind of
// line end and the space around it make no difference, so that the same secret
// may be saved by a different editor on each host.
func ReadSecret(path string) (Secret, error) {
	raw, err := readFile(path)
	if err != nil {
		return Secret{}, err
	}
	clean, err := cleanText(path, raw)
	text := strings.TrimSpace(string(clean))
	switch {
	case err != nil:
		return Secret{}, fmt.Errorf("%s does not hold plain text: %s", path, secretRecipe)
	case text == "":
		return Secret{}, fmt.Errorf("%s is empty", path)
	case len(text) > maxSecretSize:
		return Secret{}, fmt.Errorf("%s holds more than the limit of %d octets", path, maxSecretSize)
	}
	return NewSecret(text), nil
}

// IsZero reports whether there is no secret.
func (s Secret) IsZero() bool { return s.text == nil }

// Reveal returns the secret itself, or "" if there is none.
func (s Secret) Reveal() string {
	if s.IsZero() {
		return ""
	}
	return *s.text
}

// Bytes returns the secret itself, or nil if there is none.
func (s Secret) Bytes() []byte {
	if s.IsZero() {
		return nil
	}
	return []byte(*s.text)
}

// Matches reports whether guess is the secret, in a time that tells nothing of
// how near it came. Nothing matches the zero value.
func (s Secret) Matches(guess string) bool {
	want, got := sha256.Sum256(s.Bytes()), sha256.Sum256([]byte(guess))
	return subtle.ConstantTimeCompare(want[:], got[:]) == 1 && !s.IsZero()
}

// String says only whether there is a secret.
func (s Secret) String() string {
	if s.IsZero() {
		return "(none)"
	}
	return "(hidden)"
}

// Format hides the secret from every verb.
func (s Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, s.String()) }

// MarshalText hides the secret from logs in JSON.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// secretInto reads a key's value into target. It may be left empty.
func secretInto(target *Secret) field {
	return field{read: func(v value) {
		text, ok := v.text()
		if text = strings.TrimSpace(text); len(text) > maxSecretSize {
			v.fail("is longer than the limit of %d octets", maxSecretSize)
		} else if ok {
			*target = NewSecret(text)
		}
	}}
}

// settleSecret chooses between the key called name and its twin name_file, and
// reads the file. It returns the key that it chose, and false after a mistake.
func (l *settingsLoader) settleSecret(name string, secret *Secret, path string) (chosen string, ok bool) {
	twin := name + "_file"
	inFile := func(key string) bool { return l.given[key].line > 0 }
	switch {
	case path == "" || !secret.IsZero() && inFile(twin) && !inFile(name):
		return name, true
	case !secret.IsZero() && inFile(twin) == inFile(name):
		l.mistakes.add(l.given[twin], "%s and %s are both set: keep one", name, twin)
		return twin, false
	}
	var err error
	if *secret, err = ReadSecret(path); err != nil {
		l.mistakes.add(l.given[twin], "%s: %v", twin, err)
	}
	return twin, err == nil
}

func (l *settingsLoader) completeClusterSecret() {
	secret := &l.Cluster.Secret
	switch name, ok := l.settleSecret("cluster.secret", secret, l.Cluster.SecretFile); {
	case !ok:
	case secret.IsZero() && l.Dev:
		*secret = NewSecret(devClusterSecret)
	case secret.IsZero() && len(l.Join) > 0:
		l.mistakes.add(l.given["join"], "join needs the cluster's secret: give every node the same cluster.secret_file or %s",
			variableFor("cluster.secret"))
	case !secret.IsZero() && len(secret.Reveal()) < minSecretSize:
		l.mistakes.add(l.given[name], "%s: the secret is shorter than %d octets: %s", name, minSecretSize, secretRecipe)
	case !l.Dev && secret.Matches(devClusterSecret):
		l.mistakes.add(l.given[name], "%s: the secret of dev mode is known to all: %s", name, secretRecipe)
	}
}

func (l *settingsLoader) completeTokens() {
	h := &l.HTTP
	l.completeToken("http.admin_token", &h.AdminToken, h.AdminTokenFile, DevAdminToken)
	l.completeToken("http.read_token", &h.ReadToken, h.ReadTokenFile, "")
	if !h.ReadToken.IsZero() && h.ReadToken.Matches(h.AdminToken.Reveal()) {
		l.mistakes.add(cmp.Or(l.given["http.read_token"], l.given["http.read_token_file"]),
			"the read-only token is the same as the admin token, and would change things: %s", secretRecipe)
	}
}

func (l *settingsLoader) completeToken(key string, token *Secret, file, inDev string) {
	switch name, ok := l.settleSecret(key, token, file); {
	case !ok:
	case token.IsZero():
		if l.Dev && inDev != "" {
			*token = NewSecret(inDev)
		}
	case !FitsHeader(*token):
		l.mistakes.add(l.given[name], "%s: a token is one word of ASCII, as it goes into an HTTP header: %s", name, secretRecipe)
	case !l.Dev && len(token.Reveal()) < minSecretSize:
		l.mistakes.add(l.given[name], "%s: the token is shorter than %d octets: %s", name, minSecretSize, secretRecipe)
	}
}

// FitsHeader reports whether a secret can be sent as a bearer token.
func FitsHeader(token Secret) bool {
	return !strings.ContainsFunc(token.Reveal(), func(r rune) bool { return r <= ' ' || r > '~' })
}
