package radio

import (
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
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
}

// Claim is what an INVITE says has led to it.
type Claim uint8

// The claims. A [Referred] event has one of the last two as its kind.
const (
	NoClaim Claim = iota
	Forwarding
	Transfer
)

// Mode is a commencement mode (TS 24.379 §11.1.1.2.1.1).
type Mode uint8

// The modes.
const (
	Manual    Mode = iota // The callee rings.
	Automatic             // The callee answers by itself.
	Forced                // It does so whatever its settings.
	Unstated              // The choice is left to the server.
)

// String names the mode.
func (m Mode) String() string {
	switch m {
	case Manual:
		return "manual"
	case Automatic:
		return "automatic"
	case Forced:
		return "forced"
	default:
		return "unstated"
	}
}

// The headers of RFC 5373.
const (
	answerMode     = "Answer-Mode"
	privAnswerMode = "Priv-Answer-Mode"
)

func (m Mode) addTo(invite *sip.Request) {
	switch m {
	case Manual:
		invite.AppendHeader(sip.NewHeader(answerMode, "Manual"))
	case Automatic:
		invite.AppendHeader(sip.NewHeader(answerMode, "Auto"))
	case Forced:
		invite.AppendHeader(sip.NewHeader(privAnswerMode, "Auto"))
	case Unstated:
	}
}

func modeOf(invite sip.Message) Mode {
	asks := func(header, mode string) bool {
		value, _ := dialog.Value(invite, header)
		value, _, _ = strings.Cut(value, ";")
		return strings.EqualFold(strings.TrimSpace(value), mode)
	}
	switch {
	case asks(privAnswerMode, "Auto"):
		return Forced
	case asks(privAnswerMode, "Manual"), asks(answerMode, "Manual"):
		return Manual
	case asks(answerMode, "Auto"):
		return Automatic
	}
	return Unstated
}
