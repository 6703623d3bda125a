package keys

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"keyup/media/keys/mikey"
)

// TimeWindow is how far a message's time may be from ours, either way. Within
// it, a keyring cannot tell that it has seen a message before.
const TimeWindow = 5 * time.Minute

// The ways in which sending and opening a key fail. Each error wraps one, and adds the details.
var (
	ErrNoKeyring  = errors.New("there is no keyring")
	ErrBadMessage = errors.New("bad key message")
	ErrStale      = errors.New("the key message is out of date")
	ErrExpired    = errors.New("the keyring has no keys for this time")
	ErrUnknownKMS = errors.New("no trusted KMS")
	ErrSender     = errors.New("the key message is not from the expected sender")
	ErrRecipient  = errors.New("the key message is not for this keyring")
)

// SendPCK makes the key of a new call, and the I_MESSAGE from which only to can get
// it (§7.2.2). The callee's domain decides the KMS; a kmsURI that is not empty must
// agree, since it comes from a server, which is not trusted with the key.
func (r *Keyring) SendPCK(now time.Time, to Identity, kmsURI string) (PCK, []byte, error) {
	m, id := material{rand: make([]byte, randSize)}, make([]byte, 4)
	rand.Read(m.key[:])
	rand.Read(m.rand)
	rand.Read(id)
	pck := newPCK(newKeyID(PurposePCK, binary.BigEndian.Uint32(id)), m)
	message, err := r.send(now, to, kmsURI, pck.ID, &m)
	if err != nil {
		return PCK{}, nil, err
	}
	return pck, message, nil
}

// OpenPCK gets a call's key from a message that from has signed.
func (r *Keyring) OpenPCK(now time.Time, message []byte, from Identity) (PCK, error) {
	id, m, err := r.open(now, message, from, PurposePCK)
	if err != nil {
		return PCK{}, err
	}
	return newPCK(id, m), nil
}

// SendCSK makes the I_MESSAGE that uploads a client's key to its server (§5.4).
func (r *Keyring) SendCSK(now time.Time, server Identity, csk HopKey) ([]byte, error) {
	if csk.IsZero() || csk.ID.Purpose() != PurposeCSK {
		return nil, fmt.Errorf("%w: %v is not a CSK", ErrBadMessage, csk)
	}
	return r.send(now, server, "", csk.ID, csk.material())
}

// OpenCSK gets a client's key from a message that from has signed.
func (r *Keyring) OpenCSK(now time.Time, message []byte, from Identity) (HopKey, error) {
	id, m, err := r.open(now, message, from, PurposeCSK)
	if err != nil {
		return HopKey{}, err
	}
	return NewHopKey(id, m.key[:], m.rand)
}

// Envelope is what anybody can read of a message. None of it has been verified.
type Envelope struct {
	ID       KeyID
	From, To Identity // Empty if hidden.
}

// ReadEnvelope needs no keys, and next to no time.
func ReadEnvelope(message []byte) (Envelope, error) {
	m, err := mikey.Parse(message)
	if err != nil {
		return Envelope{}, fmt.Errorf("%w: %w", ErrBadMessage, err)
	}
	return Envelope{KeyID(m.KeyID), Identity(m.Initiator.URI), Identity(m.Responder.URI)}, nil
}

func (r *Keyring) send(now time.Time, to Identity, kmsURI string, id KeyID, key *material) ([]byte, error) {
	if r == nil {
		return nil, ErrNoKeyring
	}
	own, err := r.keysAt(now)
	if err != nil {
		return nil, err
	}
	kms, err := r.trust.serving(to, kmsURI)
	if err != nil {
		return nil, err
	}
	sealed, err := kms.Encryption.Encapsulate(kms.UID(to, kms.Periods.At(now)), key.key)
	if err != nil {
		return nil, err
	}
	m := mikey.Message{
		KeyID: uint32(id), Time: now, Rand: key.rand, SAKKE: sealed,
		Initiator: mikey.Party{URI: string(r.owner), KMS: r.home().URI},
		Responder: mikey.Party{URI: string(to), KMS: kms.URI},
	}
	return m.Marshal(own.Signer.Sign)
}

// open checks all else before the pairing, so that only a signer can make us pay for one.
func (r *Keyring) open(now time.Time, message []byte, from Identity, purpose Purpose) (KeyID, material, error) {
	if r == nil {
		return 0, material{}, ErrNoKeyring
	}
	m, err := mikey.Parse(message)
	if err != nil {
		return 0, material{}, fmt.Errorf("%w: %w", ErrBadMessage, err)
	}
	id := KeyID(m.KeyID)
	if id.Purpose() != purpose {
		return 0, material{}, fmt.Errorf("%w: key %v has the purpose tag %d, not %d", ErrBadMessage, id, id.Purpose(), purpose)
	}
	if now.Sub(m.Time).Abs() > TimeWindow {
		return 0, material{}, fmt.Errorf("%w: its time, %s, is more than %v from ours, %s", ErrStale,
			m.Time.Format(time.RFC3339), TimeWindow, now.UTC().Format(time.RFC3339))
	}
	if err := r.checkSender(m, from); err != nil {
		return 0, material{}, err
	}
	key, err := r.decrypt(m)
	return id, material{key: key, rand: bytes.Clone(m.Rand)}, err
}

func (r *Keyring) checkSender(m *mikey.Signed, from Identity) error {
	kms, err := r.trust.serving(from, "")
	if err != nil {
		return err
	}
	uid := kms.UID(from, kms.Periods.At(m.Time))
	if err := checkParty(m.Initiator, from, uid, kms); err != nil {
		return fmt.Errorf("%w: %w", ErrSender, err)
	}
	if err := kms.Signing.Verify(uid, m.Covered, m.Signature); err != nil {
		return fmt.Errorf("%w, %s of KMS %s: %w", ErrSender, from, kms.URI, err)
	}
	return nil
}

func (r *Keyring) decrypt(m *mikey.Signed) (key [keySize]byte, err error) {
	kms := r.home()
	if err := checkParty(m.Responder, r.owner, kms.UID(r.owner, kms.Periods.At(m.Time)), kms); err != nil {
		return key, fmt.Errorf("%w: %w", ErrRecipient, err)
	}
	own, err := r.keysAt(m.Time)
	if err != nil {
		return key, err
	}
	if key, err = own.Receiver.Decapsulate(m.SAKKE); err != nil {
		return key, fmt.Errorf("%w: %w", ErrRecipient, err)
	}
	return key, nil
}

// checkParty compares what a message says of one end with what we expect. The
// cryptography would fail too, but could not name the cause.
func checkParty(party mikey.Party, user Identity, uid []byte, kms *Certificate) error {
	names := func(value string) bool {
		return value == "" || value == string(user) || value == string(uid) || value == base64.StdEncoding.EncodeToString(uid)
	}
	switch {
	case !names(party.URI):
		return fmt.Errorf("it names %.80q, not %s", party.URI, user)
	case party.KMS != "" && party.KMS != kms.URI:
		return fmt.Errorf("it names the KMS %.80q, but that of %s is %s", party.KMS, user, kms.URI)
	case !names(string(party.UID)):
		return fmt.Errorf("its hidden identity is not that of %s", user)
	}
	return nil
}
