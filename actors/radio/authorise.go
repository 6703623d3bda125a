package radio

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/media/keys"
)

const (
	// uploadLifetime leaves most of the time window to a server whose clock is not ours.
	uploadLifetime = keys.TimeWindow / 5
	// tokenTimeout is how long [Config.Token] may take.
	tokenTimeout = 10 * time.Second
	// A SIP core tells the server of a registration only after it has told us, so a
	// PUBLISH that finds us unknown is tried again, so often and so soon.
	maxEarlyPublications = 5
	publicationPause     = 100 * time.Millisecond
)

// proof is what a radio offers for service authorisation (TS 24.379 §7.2).
type proof struct {
	token  body.Token
	upload []byte    // The I_MESSAGE with the CSK.
	madeAt time.Time // Of that.
}

func (p proof) uploadIsFresh(csk keys.HopKey) bool {
	return csk.IsZero() || time.Since(p.madeAt).Abs() < uploadLifetime
}

// authorisation is how far the radio has come with it.
type authorisation struct {
	proof     proof
	accepted  proof     // What the server last took in a PUBLISH.
	attempt   int       // Rises when a node is left, so that what was under way for it comes to nothing.
	publish   *exchange // The PUBLISH that is under way, if any.
	early     int       // How many have found us unknown.
	publishAt time.Time
}

// prove goes on once the proof is up to date. That may be slow, so the actor does not do it.
func (h *handset) prove(then func()) {
	r := &h.registration
	// Speech waits for a move in mid-call, and the server knows its clients' CSKs by their IDs. If it refuses, the next try renews.
	renew := !r.proof.uploadIsFresh(h.hop.Key) && (!r.moving || len(h.active) == 0)
	if h.config.Token == nil && !renew {
		then()
		return
	}
	attempt, old := r.attempt, r.proof
	go func() {
		fresh, err := h.renewProof(old, renew)
		h.post(func(h *handset) {
			switch {
			case attempt != r.attempt, r.closing && !r.moving:
			case err != nil:
				h.registrationFailed(err)
			default:
				r.proof = fresh
				then()
			}
		})
	}()
}

func (r *Radio) renewProof(p proof, upload bool) (_ proof, err error) {
	if upload {
		p.madeAt = time.Now().Round(0) // By the wall clock, which runs on while the host sleeps.
		if p.upload, err = r.config.Keyring.SendCSK(p.madeAt, keys.Identity(r.config.ServerIdentity), r.hop.Key); err != nil {
			return p, fmt.Errorf("cannot upload the CSK: %w", err)
		}
	}
	if r.config.Token == nil {
		return p, nil
	}
	ctx, cancel := context.WithTimeout(r.life, tokenTimeout)
	defer cancel()
	token, err := r.config.Token(ctx)
	if err == nil && token == "" {
		err = errors.New("it is empty")
	}
	if err != nil {
		return p, fmt.Errorf("no access token: %w", err)
	}
	p.token = body.NewToken(token)
	return p, nil
}

// proofBody has no part if there is nothing to offer. The CSK goes with each, as after a
// failover the server may have lost it; and with XML, which shows what protection we want.
func (h *handset) proofBody() body.Body {
	p := h.registration.proof
	if p.token.IsZero() && p.upload == nil {
		return body.Body{}
	}
	return body.Body{Info: &body.Info{ClientID: h.instance, AccessToken: p.token}, MIKEY: p.upload}
}

// authorise follows each 200 to a REGISTER. The radio counts as registered only once it is authorised too.
func (h *handset) authorise() {
	r := &h.registration
	if !h.config.AuthoriseByPublish || r.registered && r.accepted.token.Reveal() == r.proof.token.Reveal() {
		h.registrationSucceeded()
		return
	}
	r.early = 0
	h.publishProof()
}

func (h *handset) publishProof() {
	content := h.proofBody()
	content.Settings = h.settings()
	h.registration.publishAt = time.Time{}
	h.registration.publish = h.start(&exchange{
		request: h.publication(dialog.SettingsEvent, content), report: final(h.proofAnswered), once: true, registers: true,
	})
}

func (h *handset) proofAnswered(result stack.Result) {
	r := &h.registration
	r.publish = nil
	switch status, warning := outcome(result); {
	case result.Succeeded():
		r.accepted = r.proof
		h.registrationSucceeded()
	case status == sip.StatusNotFound && warning.Code == warningUnknownUser && r.early < maxEarlyPublications:
		r.early++
		r.publishAt = h.now.Add(publicationPause)
	default:
		h.registrationRefused(result)
	}
}

// dropAuthorisation forgets what was under way with a node that we leave.
func (h *handset) dropAuthorisation() {
	r := &h.registration
	if r.publish != nil {
		h.withdraw(r.publish)
	}
	r.attempt++
	r.publish, r.publishAt = nil, time.Time{}
}
