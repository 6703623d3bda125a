package body

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"keyup/media/keys"
)

// An encrypted URI is sip:TEXT;iv=IV;key-id=ID;alg=128-aes-gcm@DOMAIN (TS 33.180 §9.3.4.3).
const (
	keyIDParameter   = ";key-id="
	uriAlgorithm     = "128-aes-gcm"
	protectionDomain = "mc1-encryption.3gppnetwork.org"
	ivSize           = 12
)

var errNoKey = errors.New("no key is shared with the sender")

// valueCipher encrypts and decrypts single values with a hop's confidentiality key.
type valueCipher struct {
	id   keys.KeyID
	aead cipher.AEAD // Its output is the IV, the ciphertext and the tag.
}

func (p Protection) cipher() valueCipher {
	key, _ := p.Key.ForXML(keys.Identity(p.User))
	block, _ := aes.NewCipher(key) // Neither fails with a key of 16 octets.
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return valueCipher{p.Key.ID, aead}
}

func (c valueCipher) seal(text []byte) []byte {
	return c.aead.Seal(nil, nil, text, nil)
}

func (c valueCipher) open(keyName string, sealed []byte) ([]byte, error) {
	if err := checkKeyName(keyName, c.id); err != nil {
		return nil, err
	}
	text, err := c.aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, fmt.Errorf("it was altered, or not encrypted with key %s for this user", c.id)
	}
	return text, nil
}

func (c valueCipher) encryptURI(uri string) string {
	sealed := c.seal([]byte(uri))
	return "sip:" + toBase64(sealed[ivSize:]) + ";iv=" + toBase64(sealed[:ivSize]) +
		keyIDParameter + toBase64(c.id.MKI()) + ";alg=" + uriAlgorithm + "@" + protectionDomain
}

// isEncryptedURI does not go by the domain, which each system may choose.
func isEncryptedURI(uri string) bool {
	return strings.Contains(uri, keyIDParameter) && strings.Contains(uri, ";iv=")
}

func (c valueCipher) decryptURI(uri string) (string, error) {
	_, user, _ := strings.Cut(uri, ":")
	user, _, _ = strings.Cut(user, "@")
	ciphertext, rest, _ := strings.Cut(user, ";")
	parameters := Part{ContentType: rest} // They have the same form.
	if algorithm := parameters.parameter("alg"); !strings.EqualFold(algorithm, uriAlgorithm) {
		return "", fmt.Errorf("the algorithm is %.40q, not %s", algorithm, uriAlgorithm)
	}
	text, err := c.open(parameters.parameter("key-id"), slices.Concat(fromBase64(parameters.parameter("iv")), fromBase64(ciphertext)))
	return string(text), err
}

// checkKeyName lets content that names no key be tried with the one there is.
func checkKeyName(name string, id keys.KeyID) error {
	if named := parseKeyName(name); name != "" && named != id {
		return fmt.Errorf("it names key %s, not %s", named, id)
	}
	return nil
}

func parseKeyName(name string) keys.KeyID {
	if id := fromBase64(name); len(id) == 4 {
		return keys.KeyID(binary.BigEndian.Uint32(id))
	}
	return 0
}

func toBase64(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

var plainBase64 = strings.NewReplacer("-", "+", "_", "/", "=", "", " ", "", "\t", "")

// fromBase64 takes either alphabet, folded or not, padded or not. Anything else gives nil.
func fromBase64(text string) []byte {
	data, err := base64.RawStdEncoding.DecodeString(plainBase64.Replace(text))
	if err != nil {
		return nil
	}
	return data
}
