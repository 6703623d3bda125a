package password

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/icholy/digest"

	"keyup/actors/directory"
	"keyup/config"
)

// algorithm is a hash function of digest authentication (RFC 8760).
type algorithm string

const (
	withMD5    algorithm = "MD5"
	withSHA256 algorithm = "SHA-256"
)

// algorithms are in the order in which they are offered. A client that knows only
// MD5 often looks no further than the first challenge.
var algorithms = map[config.DigestChoice][]algorithm{
	config.DigestBoth: {withMD5, withSHA256}, config.DigestSHA256: {withSHA256}, config.DigestMD5: {withMD5},
}

func (a algorithm) hash(parts ...string) string {
	text := []byte(strings.Join(parts, ":"))
	if a == withSHA256 {
		sum := sha256.Sum256(text)
		return hex.EncodeToString(sum[:])
	}
	sum := md5.Sum(text)
	return hex.EncodeToString(sum[:])
}

// response computes RFC 7616 §3.4.1, or without qop the older form of RFC 2069.
func (a algorithm) response(stored directory.Digest, method string, c *digest.Credentials) string {
	secret, request := stored.MD5, a.hash(method, c.URI)
	if a == withSHA256 {
		secret = stored.SHA256
	}
	if c.QOP == "" {
		return a.hash(secret, c.Nonce, request)
	}
	return a.hash(secret, c.Nonce, fmt.Sprintf("%08x", c.Nc), c.Cnonce, c.QOP, request)
}

func algorithmOf(c *digest.Credentials) algorithm {
	if c.Algorithm == "" {
		return withMD5
	}
	return algorithm(strings.ToUpper(c.Algorithm))
}
