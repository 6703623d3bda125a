package radio

import (
	"strconv"

	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
)

// CallID names a call of one radio. They count from 1.
type CallID uint32

// String gives "call 1".
func (id CallID) String() string { return "call " + strconv.FormatUint(uint64(id), 10) }

// CallOptions say what kind of call to make. The zero value rings, and has floor control.
type CallOptions struct {
	Mode           Mode
	NoFloorControl bool
	// ImplicitRequest asks for the floor in the INVITE.
	ImplicitRequest bool
	// Claim sets an indicator unasked, which a server should refuse without a grant.
	Claim Claim

	// ToAlias says that an alias is called. Keyup's server knows without being told.
	ToAlias bool
	// As is an alias of ours to call under.
	As        identity.ID
	Priority  uint32 // Of the call. That of floor requests is in [Config].
	Emergency bool
	// WithLocation sends the position last given to [Radio.ReportLocation].
	WithLocation bool
	// AnnouncesTransfer marks the second call of an announced transfer. See [Radio.TransferInto].
	AnnouncesTransfer bool
}

// Claim is what an INVITE says has led to it.
type Claim uint8

// The claims. A [Referred] event has one of the last two as its kind.
const (
	NoClaim Claim = iota
	Forwarding
	Transfer
)

// Mode is a commencement mode.
type Mode = dialog.AnswerMode

// The modes.
const (
	Manual    = dialog.Manual
	Automatic = dialog.Automatic
	Forced    = dialog.Forced
	Unstated  = dialog.Unstated
)
