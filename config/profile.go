package config

import (
	"slices"
	"time"

	"keyup/config/identity"
)

// Profile is what an administrator has set for one user (TS 23.379 annex A.3).
//
// Its JSON form is stored. Decode it into [DefaultProfile], so that a field
// newer than the record keeps its default.
type Profile struct {
	ID      identity.ID `json:"id"`
	Name    string      `json:"name"`
	Enabled bool        `json:"enabled"`
	Login   Login       `json:"login"`
	// SIPIdentity is what the user's clients put in From and To.
	SIPIdentity identity.ID `json:"sip_identity"`

	MayMakeCalls   bool    `json:"may_make_calls"`   // P3
	MayTakeCalls   bool    `json:"may_take_calls"`   // P4
	MayCall        Allowed `json:"may_call"`         // P3
	MayReceiveFrom Allowed `json:"may_receive_from"` // P4
	MayForwardTo   Allowed `json:"may_forward_to"`   // F11
	MayTransferTo  Allowed `json:"may_transfer_to"`  // T1

	// The commencement modes for which the user may ask (P3).
	MayAutomatic      bool `json:"may_automatic"`
	MayManual         bool `json:"may_manual"`
	MayForceAutomatic bool `json:"may_force_automatic"`

	Forwarding Forwarding  `json:"forwarding"`
	Floor      FloorRights `json:"floor"`
}

// Login holds a user's digest credentials.
type Login struct {
	Username string `json:"username"`
	// Password is never stored, and so is empty in a profile read from the store.
	Password string `json:"-"`
}

// Forwarding says where a user's calls go, and when (F11). The zero value
// forwards nothing.
type Forwarding struct {
	To   identity.ID `json:"to"`
	When Conditions  `json:"when"`
	// After is the no-answer timeout. Zero means [ForwardingRules.NoAnswerAfter].
	After time.Duration `json:"after_ns"`
}

// FloorRights are a user's rights in floor control (P9).
type FloorRights struct {
	MaxPriority uint8 `json:"max_priority"`
	MayOverride bool  `json:"may_override"`
	ReceiveOnly bool  `json:"receive_only"`
}

// DefaultProfile returns the profile of a user of whom only the ID is known:
// they may call and be called by anyone, and forward or transfer to nobody.
func DefaultProfile(id identity.ID) Profile {
	return Profile{
		ID:             id,
		Enabled:        true,
		Login:          Login{Username: id.User()},
		SIPIdentity:    id,
		MayMakeCalls:   true,
		MayTakeCalls:   true,
		MayCall:        Allowed{Anyone: true},
		MayReceiveFrom: Allowed{Anyone: true},
		MayAutomatic:   true,
		MayManual:      true,
		Floor:          FloorRights{MaxPriority: MaxFloorPriority},
	}
}

// Allowed is the set of users and aliases to which a right extends. The zero
// value is nobody. IDs may be shared between profiles: never change it in place.
type Allowed struct {
	Anyone bool          `json:"anyone"`
	IDs    []identity.ID `json:"ids,omitempty"`
}

// Includes reports whether the right extends to id.
func (a Allowed) Includes(id identity.ID) bool {
	return a.Anyone || slices.Contains(a.IDs, id)
}

// Alias is a functional alias, with the users who may hold it (A1).
type Alias struct {
	ID    identity.ID   `json:"id"`
	Users []identity.ID `json:"users"`
}

// MaxFloorPriority is the most that the two digits of SDP's mc_priority hold (TS 24.380 §12.1.2.3).
const MaxFloorPriority = 99
