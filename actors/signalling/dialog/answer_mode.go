package dialog

import (
	"strings"

	"github.com/emiago/sipgo/sip"
)

// AnswerMode is the commencement mode that an INVITE asks for (RFC 5373,
// TS 24.379 §11.1.1.2.1.1).
type AnswerMode uint8

// The modes.
const (
	Manual    AnswerMode = iota // The callee rings.
	Automatic                   // The callee answers by itself.
	Forced                      // It does so whatever its settings.
	Unstated                    // The choice is left to the server.
)

const (
	answerMode     = "Answer-Mode"
	privAnswerMode = "Priv-Answer-Mode"
)

// AnswerModeOf reads the mode of an INVITE.
func AnswerModeOf(invite sip.Message) AnswerMode {
	asks := func(header, mode string) bool {
		asked, _ := tokenOf(invite, header)
		return strings.EqualFold(asked, mode)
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

// AddTo has an INVITE ask for the mode.
func (m AnswerMode) AddTo(invite *sip.Request) {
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

// String names the mode.
func (m AnswerMode) String() string {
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
