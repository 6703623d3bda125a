package config

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// PasswordHash is what is kept in place of a password: the hashes, in hexadecimal,
// of "username:realm:password" (RFC 7616 §3.4.2). The zero value is none.
type PasswordHash struct{ Username, Realm, MD5, SHA256 string }

// IsZero reports whether there is no hash.
func (h PasswordHash) IsZero() bool { return h == PasswordHash{} }

// Reveal returns the hash as the key password_hash has it. Whoever knows it can log in.
func (h PasswordHash) Reveal() string {
	if h.IsZero() {
		return ""
	}
	return h.Username + ":" + h.Realm + ":" + h.MD5 + ":" + h.SHA256
}

// String hides the hash from logs.
func (h PasswordHash) String() string { return NewSecret(h.MD5).String() }

// Given reports whether there is a password or its hash.
func (l Login) Given() bool { return l.Password != "" || !l.Hash.IsZero() }

// HashFor returns the hash of the password if there is one, and otherwise l.Hash.
func (l Login) HashFor(realm string) PasswordHash {
	if l.Password == "" {
		return l.Hash
	}
	secret := []byte(l.Username + ":" + realm + ":" + l.Password)
	md5Sum, sha256Sum := md5.Sum(secret), sha256.Sum256(secret)
	return PasswordHash{l.Username, realm, hex.EncodeToString(md5Sum[:]), hex.EncodeToString(sha256Sum[:])}
}

// passwordHash counts from the right, since a user name may hold a colon.
func passwordHash(text string) (PasswordHash, error) {
	isHex := func(digits string, size int) bool {
		return len(digits) == 2*size && strings.Trim(digits, "0123456789abcdef") == ""
	}
	parts := strings.Split(text, ":")
	if n := len(parts) - 3; n > 0 && isHex(parts[n+1], md5.Size) && isHex(parts[n+2], sha256.Size) && checkText(parts[n]) == nil {
		return PasswordHash{strings.Join(parts[:n], ":"), parts[n], parts[n+1], parts[n+2]}, nil
	}
	return PasswordHash{}, errors.New("is not USERNAME:DOMAIN:MD5:SHA256, as keyup export writes it: a password itself goes under password")
}

// readPassword takes the text exactly, but for composing its accents as a keyboard
// does (RFC 7616 §4). It puts none of it in an error.
func (l *Login) readPassword(v value) {
	text, ok := v.text()
	text = norm.NFC.String(text)
	switch err := checkText(text); {
	case !ok:
	case text == "":
		v.fail("has no value: if it starts with # or &, or is the word null, put it in quotes")
	case err != nil:
		v.fail("%v", err)
	case v.node.Style == 0 && strings.TrimSpace(text) != text:
		v.fail("starts or ends with a no-break or other special space: remove it, or put the password in quotes")
	default:
		l.Password = text
	}
}

// settlePassword lets a password replace a hash, so that one can be typed into an export.
func (r *provisioningReader) settlePassword(p *Profile, seen given) {
	for _, name := range []string{"password", "password_hash"} {
		if seen.has(name) && !p.PasswordLogin {
			r.mistakes.add(seen[name], "%s has no use with password_login: false: remove one of them", name)
		}
	}
	if seen.has("password") {
		p.Login.Hash = PasswordHash{}
	}
	if hash := p.Login.Hash; !hash.IsZero() && hash.Username != p.Login.Username {
		r.mistakes.add(seen["password_hash"], "password_hash: it was made for another user name than %q: give the password itself", p.Login.Username)
	}
}

// checkPassword sees to it that a user who logs in by password is left with one that works.
func (c *checker) checkPassword(p *Profile) {
	o := userOwner(p.ID)
	if hash, own := p.Login.Hash, c.stored.Domain(); !hash.IsZero() && hash.Realm != own {
		c.fail(mention{owner: o, key: "password_hash"},
			"password_hash: it was made for the domain %s, and this system's is %s: give the password itself", quote(hash.Realm), own)
	}
	if !p.PasswordLogin || p.Login.Given() {
		return
	}
	switch old := c.stored.Profile(p.ID); {
	case old == nil || !old.PasswordLogin:
		c.fail(mention{owner: o}, "password is missing: give one, or password_login: false if a SIP core or a token vouches for the user")
	case old.Login.Username != p.Login.Username:
		c.fail(mention{owner: o, key: "username"},
			"the stored password works only with the user name %q: keep that with the username key, or give the password again", old.Login.Username)
	}
}
