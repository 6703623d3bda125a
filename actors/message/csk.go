package message

import "keyup/media/keys"

// NewClientServerKey returns a CSK in the form that is passed on and stored.
func NewClientServerKey(csk keys.HopKey) *ClientServerKey {
	key, random := csk.Reveal()
	return &ClientServerKey{Id: uint32(csk.ID), Key: key, Rand: random}
}

// HopKey returns the key for use. It is zero if there is none.
func (x *ClientServerKey) HopKey() keys.HopKey {
	key, _ := keys.NewHopKey(keys.KeyID(x.GetId()), x.GetKey(), x.GetRand())
	return key
}
