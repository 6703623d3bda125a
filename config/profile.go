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

	// Role, if any, gives every right and default but those in OwnKeys, which
	// are spelt as in a provisioning file. See [Profile.In].
	Role    RoleName `json:"role,omitempty"`
	OwnKeys []string `json:"own_keys,omitempty"`

	// KMS is the user's key management server, which names its security domain (P4).
	KMS KMS `json:"kms,omitempty"`
	// PasswordLogin is false for a user who has no password, as only a core or a token vouches for it.
	PasswordLogin bool `json:"password_login"`
	// NeedsToken is false for a user, such as a desk phone, whom a login alone authorises even beside an identity provider.
	NeedsToken bool `json:"needs_token"`
	// SDES says whether the user's plain phones protect their hop with SRTP (RFC 4568).
	SDES Demand `json:"sdes"`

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

	// MayForwardManuallyTo adds to MayForwardTo for a target typed while it rings (F7).
	MayForwardManuallyTo Allowed `json:"may_forward_manually_to"`
	// MayForwardWhen holds the conditions that the user may have on (F12).
	MayForwardWhen Conditions `json:"may_forward_when"`
	// MaySetForwardingFor holds the others whose settings the user may read and change (F12).
	MaySetForwardingFor Allowed `json:"may_set_forwarding_for"`

	HideFailureReasons   bool `json:"hide_failure_reasons"`     // P5
	MayRaiseEmergency    bool `json:"may_raise_emergency"`      // P10
	MayCancelEmergency   bool `json:"may_cancel_emergency"`     // P10
	MayCallFirstToAnswer bool `json:"may_call_first_to_answer"` // P11
	MayRequestCallBack   bool `json:"may_request_call_back"`    // P12
	MayCancelCallBack    bool `json:"may_cancel_call_back"`     // P12
	MayInitiateRemotely  bool `json:"may_initiate_remotely"`    // P13
	MayTakeOverAliases   bool `json:"may_take_over_aliases"`    // A1

	// MaxCalls (P7) and MaxClients (P8) are zero where the service's limit applies.
	MaxCalls   int `json:"max_calls"`
	MaxClients int `json:"max_clients"`

	Aliases    []AliasUse  `json:"aliases,omitempty"`
	Forwarding Forwarding  `json:"forwarding"`
	Floor      FloorRights `json:"floor"`

	KeptXML KeptXML `json:"kept_xml,omitempty"`
	// AllowDormant has settings with no effect accepted from a file. It is not stored: see [Provisioning.MarkDormant].
	AllowDormant bool `json:"-"`
}

// KMS is the URI of a key management server. The empty one is the system's own.
type KMS string

// Login holds a user's digest credentials.
type Login struct {
	Username string `json:"username"`
	// Password is never stored, and so is empty in a profile read from the store.
	Password string `json:"-"`
	// Hash stands in for Password in an export. With neither, a stored user keeps its own.
	Hash PasswordHash `json:"-"`
}

// Forwarding says where a user's calls go, and when (F11). The zero value
// forwards nothing.
type Forwarding struct {
	To   identity.ID `json:"to"`
	When Conditions  `json:"when"`
	// Off keeps To as the target, but turns When off until the user turns a condition on.
	Off bool `json:"off,omitempty"`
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
		PasswordLogin:  true,
		NeedsToken:     true,
		SDES:           Optional,
		MayMakeCalls:   true,
		MayTakeCalls:   true,
		MayCall:        Allowed{Anyone: true},
		MayReceiveFrom: Allowed{Anyone: true},
		MayAutomatic:   true,
		MayManual:      true,
		MayForwardWhen: everyCondition,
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

// Nobody reports whether the right extends to no one.
func (a Allowed) Nobody() bool { return !a.Anyone && len(a.IDs) == 0 }

// MaxFloorPriority is the most that the two digits of SDP's mc_priority hold (TS 24.380 §12.1.2.3).
const MaxFloorPriority = 99
