package edge

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"keyup/actors/directory"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

const nonceLifetime = 5 * time.Minute

// realm checks digest credentials (RFC 3261 §22). It keeps nothing per
// challenge: a nonce carries its own time, and is good only on the flow that it
// was given to, so credentials that are overheard are of no use elsewhere.
type realm struct {
	name      string
	directory *directory.Directory
	secret    []byte
}

func newRealm(name string, d *directory.Directory) *realm {
	return &realm{name: name, directory: d, secret: []byte(rand.Text())}
}

type verdict uint8

const (
	noCredentials verdict = iota
	staleNonce
	wrongPassword
	authenticated
)

// verify returns the account that the request's credentials prove, if they do.
func (r *realm) verify(now time.Time, req *stack.Request) (*directory.Account, verdict) {
	credentials := r.credentials(req)
	if credentials == nil {
		return nil, noCredentials
	}
	if !r.fresh(now, req.Flow, credentials.Nonce) {
		return nil, staleNonce
	}
	account := r.directory.AccountByLogin(credentials.Username)
	if account == nil || !hmac.Equal([]byte(strings.ToLower(credentials.Response)), []byte(response(account, req.Method, credentials))) {
		return nil, wrongPassword
	}
	return account, authenticated
}

func (r *realm) credentials(req *stack.Request) *digest.Credentials {
	for _, name := range []string{"Authorization", "Proxy-Authorization"} {
		for _, header := range req.GetHeaders(name) {
			// An IMS client's first REGISTER has credentials with an empty nonce.
			if c, err := digest.ParseCredentials(header.Value()); err == nil && c.Realm == r.name && c.Nonce != "" {
				return c
			}
		}
	}
	return nil
}

// response computes RFC 2617 §3.2.2.1, or without qop the older form of RFC 2069.
func response(account *directory.Account, method sip.RequestMethod, c *digest.Credentials) string {
	request := md5Hex(string(method) + ":" + c.URI)
	if c.QOP == "" {
		return md5Hex(account.Digest.MD5 + ":" + c.Nonce + ":" + request)
	}
	return md5Hex(fmt.Sprintf("%s:%s:%08x:%s:%s:%s", account.Digest.MD5, c.Nonce, c.Nc, c.Cnonce, c.QOP, request))
}

func md5Hex(text string) string {
	sum := md5.Sum([]byte(text))
	return hex.EncodeToString(sum[:])
}

// challenge asks for credentials: as a registrar for REGISTER, else as a proxy would.
func (r *realm) challenge(now time.Time, req *stack.Request, v verdict) refusal.Response {
	value := fmt.Sprintf(`Digest realm="%s", nonce="%s", algorithm=MD5, qop="auth"`, r.name, r.nonce(now, req.Flow))
	if v == staleNonce {
		value += ", stale=true"
	}
	if req.Method == sip.REGISTER {
		return refusal.Response{Status: sip.StatusUnauthorized, Header: sip.NewHeader("WWW-Authenticate", value)}
	}
	return refusal.Response{Status: sip.StatusProxyAuthRequired, Header: sip.NewHeader("Proxy-Authenticate", value)}
}

const stampLength = 8

func (r *realm) nonce(issued time.Time, flow stack.Flow) string {
	stamp := binary.BigEndian.AppendUint64(nil, uint64(issued.UnixNano()))
	mac := hmac.New(sha256.New, r.secret)
	mac.Write(stamp)
	mac.Write([]byte(flow.String()))
	return hex.EncodeToString(mac.Sum(stamp)[:stampLength+16])
}

func (r *realm) fresh(now time.Time, flow stack.Flow, nonce string) bool {
	raw, err := hex.DecodeString(nonce)
	if err != nil || len(raw) < stampLength {
		return false
	}
	issued := time.Unix(0, int64(binary.BigEndian.Uint64(raw)))
	return now.Sub(issued) < nonceLifetime && hmac.Equal([]byte(nonce), []byte(r.nonce(issued, flow)))
}
