package radio

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"keyup/actors/signalling/dialog"
)

const (
	// maxChallenges allows for a proxy's, a registrar's, and one nonce gone stale.
	maxChallenges = 3
	// maxNonces is how many nonces' counts are kept. One that is forgotten costs another challenge at worst.
	maxNonces = 32
)

// The headers that carry credentials.
const authorization, proxyAuthorization = "Authorization", "Proxy-Authorization"

// strengths lists the digest algorithms that we use, weakest first (RFC 8760). None named means MD5.
var strengths = []string{"", "MD5", "SHA-256", "SHA-512-256"}

// challenge is one that a request has met, and the header that answers it.
type challenge struct {
	*digest.Challenge
	answer string
}

// nonceCounts has the nonces last used, oldest first. A server may give one out more than once.
type nonceCounts []nonceCount

type nonceCount struct {
	nonce string
	uses  int
}

// next returns the count for one more use of a nonce (RFC 7616 §3.4).
func (n *nonceCounts) next(nonce string) int {
	i := slices.IndexFunc(*n, func(c nonceCount) bool { return c.nonce == nonce })
	if i < 0 {
		*n = append((*n)[max(len(*n)-maxNonces+1, 0):], nonceCount{nonce: nonce})
		i = len(*n) - 1
	}
	(*n)[i].uses++
	return (*n)[i].uses
}

// answerChallenge sends a request again with credentials (RFC 3261 §22), and
// reports whether it has.
func (h *handset) answerChallenge(x *exchange, res *sip.Response) bool {
	var met challenge
	switch res.StatusCode {
	case sip.StatusUnauthorized:
		met = challenge{strongest(res.GetHeaders("WWW-Authenticate")), authorization}
	case sip.StatusProxyAuthRequired:
		met = challenge{strongest(res.GetHeaders("Proxy-Authenticate")), proxyAuthorization}
	}
	if met.Challenge == nil || h.config.Password == "" {
		return false
	}
	if x.challenged++; x.cancelled || x.challenged > maxChallenges {
		return false
	}
	x.challenges = slices.DeleteFunc(x.challenges, func(old challenge) bool { return old.answer == met.answer && old.Realm == met.Realm })
	x.challenges = append(x.challenges, met)
	x.request = dialog.Again(x.request)
	if x.dialog != nil {
		x.dialog.LocalCSeq++
		x.request.CSeq().SeqNo = x.dialog.LocalCSeq
	}
	h.transmit(x)
	return true
}

// strongest returns the best challenge that we can meet, whatever their order, or nil.
func strongest(headers []sip.Header) (best *digest.Challenge) {
	bestStrength := -1
	for _, header := range headers {
		c, err := digest.ParseChallenge(header.Value())
		if err != nil || !digest.CanDigest(c) {
			continue
		}
		if strength := slices.Index(strengths, strings.ToUpper(c.Algorithm)); strength > bestStrength {
			best, bestStrength = c, strength
		}
	}
	return best
}

// addCredentials answers each challenge afresh, as those that a copy of the request inherits would be a replay.
func (h *handset) addCredentials(x *exchange) {
	req := x.request
	removeHeaders(req, authorization, proxyAuthorization)
	for _, c := range x.challenges {
		credentials, err := digest.Digest(c.Challenge, digest.Options{
			Method: string(req.Method), URI: req.Recipient.String(), Count: h.nonces.next(c.Nonce),
			Username: h.config.Username, Password: h.config.Password,
			GetBody: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(req.Body())), nil },
		})
		if err == nil { // It is one that we can meet.
			req.AppendHeader(sip.NewHeader(c.answer, credentials.String()))
		}
	}
}

func removeHeaders(req *sip.Request, names ...string) {
	for _, name := range names {
		for req.RemoveHeader(name) {
			continue
		}
	}
}
