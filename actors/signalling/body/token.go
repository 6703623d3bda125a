package body

import "log/slog"

// Token is an access token (TS 33.180 annex B). It never prints.
type Token struct {
	text *string // Even where fmt cannot call a method, it does not follow a pointer.
}

// NewToken wraps a token's text. No text gives the zero value.
func NewToken(text string) Token {
	if text == "" {
		return Token{}
	}
	return Token{&text}
}

// IsZero reports whether there is no token.
func (t Token) IsZero() bool { return t.text == nil }

// Reveal returns the text, to be sent or verified.
func (t Token) Reveal() string {
	if t.IsZero() {
		return ""
	}
	return *t.text
}

// String says only whether there is a token.
func (t Token) String() string {
	if t.IsZero() {
		return ""
	}
	return "(token)"
}

// GoString is the same as String.
func (t Token) GoString() string { return t.String() }

// LogValue is the same as String.
func (t Token) LogValue() slog.Value { return slog.StringValue(t.String()) }

func parseToken(text string) (Token, error) { return NewToken(text), nil }
