package radio

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio/speech"
	"keyup/actors/signalling/refusal"
	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/sdp"
)

const (
	keyManagement = "key-mgmt"
	// maxOpenedKeys bounds the keys that a radio takes in twice [keys.TimeWindow]. One more call is refused.
	maxOpenedKeys = 16384
)

// openedKeys has the keys of recent calls, each until its message would be refused as stale.
// A key that served twice would let an old call be played again, and repeat our nonces.
type openedKeys map[openedKey]time.Time

type openedKey struct {
	from identity.ID
	id   keys.KeyID
}

func (o openedKeys) add(now time.Time, key openedKey) error {
	if len(o) == maxOpenedKeys {
		maps.DeleteFunc(o, func(_ openedKey, expiry time.Time) bool { return now.After(expiry) })
	}
	switch expiry, seen := o[key]; {
	case seen && !now.After(expiry):
		return fmt.Errorf("key %v has been used for a call before", key.id)
	case len(o) == maxOpenedKeys:
		return errors.New("the radio has taken too many keys of late")
	}
	o[key] = now.Add(2 * keys.TimeWindow)
	return nil
}

// sendsKey reports whether the call's key is ours to make. In a first-to-answer
// call the caller cannot know whom to encrypt it to, so the callee does (TS 33.180 §7.2.4.2).
func (c *call) sendsKey() bool { return c.config.protects(EndToEnd) && c.ours != c.firstToAnswer }

func (c *call) awaitsKey() bool { return c.config.protects(EndToEnd) && c.ours == c.firstToAnswer }

// makeKey makes a new key for the peer, and puts it in our description.
func (c *call) makeKey() error {
	key, message, err := c.config.Keyring.SendPCK(time.Now(), keys.Identity(c.peer), string(c.peersKMS))
	if err != nil {
		return fmt.Errorf("cannot make the call's key: %w", err)
	}
	c.keying = keys.FormatKeyMgmt(message)
	c.local.Speech.Attributes = slices.DeleteFunc(c.local.Speech.Attributes, func(a string) bool { return strings.HasPrefix(a, keyManagement+":") })
	c.local.Speech.Attributes = append(c.local.Speech.Attributes, keyManagement+":"+c.keying)
	return c.useKey(&key)
}

// openKey takes the key that the peer has put in its description.
func (c *call) openKey(d sdp.Description) error {
	var present bool
	if c.keying, present = d.Speech.Attribute(keyManagement); !present {
		return unauthentic(errors.New("the SDP has no key"))
	}
	message, err := keys.ParseKeyMgmt(c.keying)
	if err != nil {
		return unauthentic(err)
	}
	key, err := c.config.Keyring.OpenPCK(time.Now(), message, keys.Identity(c.peer))
	if err == nil {
		err = c.opened.add(c.now, openedKey{c.peer, key.ID})
	}
	if err != nil {
		return unauthentic(err)
	}
	return c.useKey(&key)
}

func unauthentic(cause error) refusal.Response {
	return refusal.Because(sip.StatusNotAcceptableHere, warningBadKey, "authentication of the MIKEY-SAKKE I_MESSAGE failed: "+cause.Error())
}

// useKey readies speech under the key, or in clear if that is nil.
func (c *call) useKey(key *keys.PCK) error {
	ours, theirs := keys.CalleeStream, keys.CallerStream
	if c.ours {
		ours, theirs = theirs, ours
	}
	if key != nil {
		c.keyID = key.ID
	}
	var failures [2]error
	c.talker, failures[0] = speech.NewTalker(key, ours)
	c.listener, failures[1] = speech.NewListener(key, theirs)
	return errors.Join(failures[:]...)
}
