package edge

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/edge/token"
	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config/identity"
	"keyup/media/keys"
)

// This file has service authorisation (TS 24.379 §7.3): the token and the CSK in a REGISTER or a PUBLISH.

// proof is what such a request has shown.
type proof struct {
	// speaker is the user that a new token names, and else the sender as it was known.
	speaker
	tokenHash []byte
	// csk is the one that it uploads. With dropsCSK it has started afresh, and has none.
	csk      *message.ClientServerKey
	dropsCSK bool
	content  body.Body
}

func (p proof) byToken() bool { return p.tokenHash != nil }

// proved brings a flow the outcome of [flow.prove].
type proved struct {
	request *stack.Request
	proof   proof
	next    func(*flow, time.Time, proof) error
}

func (e *Edge) needsToken(s speaker) bool {
	if e.Tokens == nil {
		return false
	}
	profile := e.Directory.Profile(s.user)
	return profile == nil || profile.NeedsToken || profile.SIPIdentity != s.login
}

// prove checks the evidence in a client's message, and goes on with next. A token or a CSK is
// checked off the actor, since the one may wait for the provider, and the other takes milliseconds.
func (f *flow) prove(now time.Time, req *stack.Request, evidence *sip.Request, s speaker, next func(*flow, time.Time, proof) error) error {
	envelope, err := body.Peek(evidence)
	switch {
	case errors.Is(err, body.ErrUnsupportedType) && req.Method == sip.REGISTER: // It is meant for somebody else.
		return next(f, now, proof{speaker: s})
	case err != nil:
		return err
	case envelope.MIKEY == nil && (f.Tokens == nil || len(evidence.Body()) == 0):
		p, err := f.judge(now, evidence, nil, s)
		if err != nil {
			return err
		}
		return next(f, now, p)
	}
	if !f.proofs.begin(s.login) {
		return refusalFor(message.Cause_NO_RESOURCES)
	}
	go func(e *Edge, self cluster.Address) {
		p, err := e.judge(now, evidence, envelope.MIKEY, s)
		if e.proofs.end(s.login); err != nil {
			e.refuse(req, err)
		} else {
			e.Host.Post(self, proved{req, p, next})
		}
	}(f.Edge, f.flowAddress(f.socket))
	return nil
}

func (e *Edge) judge(now time.Time, evidence *sip.Request, upload []byte, s speaker) (p proof, err error) {
	holder, csk := s.user, s.client.GetCsk()
	if upload != nil {
		if holder, csk, err = e.openCSK(now, upload, s); err != nil {
			return p, err
		}
	}
	p.speaker = s
	if p.content, err = e.protection(holder, csk).Read(evidence); err != nil {
		return p, err
	}
	accessToken, has := cmp.Or(p.content.Info, &body.Info{}).AccessToken, p.content.Security
	usesKey, showsToken := upload != nil || has.Encrypted || has.Signed, e.Tokens != nil && !accessToken.IsZero()
	if p.dropsCSK = !usesKey && (showsToken || startsAfresh(evidence, csk)); p.dropsCSK {
		csk = nil
	}
	if err := e.checkProtection(p.content, csk.GetSigns()); err != nil {
		return p, err
	}
	// A client may repeat in each refresh the token that it is bound by, long after that has expired.
	if hash := sha256.Sum256([]byte(accessToken.Reveal())); showsToken && (s.elsewhere || !bytes.Equal(hash[:], s.client.GetTokenHash())) {
		if p.user, err = e.verify(accessToken); err != nil {
			return p, err
		}
		p.tokenHash = hash[:]
	}
	if usesKey && holder != p.user {
		return p, authorisationFailed("the CSK is another user's")
	}
	if upload != nil {
		p.csk = proto.CloneOf(csk)
		p.csk.Encrypts, p.csk.Signs, p.csk.Registration = csk.GetEncrypts() || has.Encrypted, csk.GetSigns() || has.Signed, ""
		if evidence.Method == sip.REGISTER {
			p.csk.Registration = evidence.CallID().Value()
		}
	}
	return p, nil
}

// startsAfresh finds the first REGISTER after a restart (RFC 3261 §10.2), from a client that would have put a CSK in it.
func startsAfresh(req *sip.Request, csk *message.ClientServerKey) bool {
	return req.Method == sip.REGISTER && csk.GetRegistration() != "" && csk.GetRegistration() != req.CallID().Value()
}

// openCSK returns an uploaded key and who has signed it (TS 33.180 §5.4). One that the client has already is not opened again.
func (e *Edge) openCSK(now time.Time, upload []byte, s speaker) (holder identity.ID, csk *message.ClientServerKey, err error) {
	envelope, err := keys.ReadEnvelope(upload)
	if err != nil {
		return "", nil, cskRefused(err)
	}
	holder, _ = identity.Parse(string(envelope.From))
	if holder = cmp.Or(holder, s.user); holder == s.user && s.client.GetCsk() != nil && s.client.GetCsk().GetId() == uint32(envelope.ID) {
		return holder, s.client.GetCsk(), nil
	}
	keyring := e.Keyring()
	if keyring == nil {
		return "", nil, authorisationFailed("the server has no keyring with which to open a CSK")
	}
	e.pairings <- struct{}{}
	defer func() { <-e.pairings }()
	key, err := keyring.OpenCSK(now, upload, keys.Identity(holder))
	if err != nil {
		return "", nil, cskRefused(err)
	}
	return holder, message.NewClientServerKey(key), nil
}

func cskRefused(err error) error {
	return authorisationFailed("the CSK cannot be opened: " + strings.TrimPrefix(err.Error(), "keys: "))
}

func (e *Edge) verify(accessToken body.Token) (identity.ID, error) {
	ctx, cancel := context.WithTimeout(context.Background(), answerTimeout)
	defer cancel()
	user, err := e.Tokens.Verify(ctx, accessToken.Reveal())
	switch profile := e.Directory.Profile(user); {
	case errors.Is(err, token.ErrUnavailable):
		return "", refusal.Because(sip.StatusServiceUnavailable, 0, "the identity provider cannot be reached")
	case err != nil:
		return "", authorisationFailed(err.Error())
	case profile == nil || !profile.Enabled:
		return "", authorisationFailed("the token's user is unknown or disabled")
	}
	return user, nil
}

func authorisationFailed(reason string) refusal.Response {
	r := refusalFor(message.Cause_NOT_AUTHORISED)
	return refusal.Because(r.Status, r.Warning.Code, r.Warning.Text+": "+reason)
}
