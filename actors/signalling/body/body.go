// Package body reads and writes the bodies of MCPTT's SIP messages: SDP, the
// MCPTT information of TS 24.379 annex F.1, a list of targets, a location report,
// a set of functional aliases and a client's settings, alone or as the parts of a
// multipart body. It reads the many forms that clients send, and writes one.
// A [Protection] does the same with XML that is encrypted or signed.
package body

import (
	"errors"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
)

// The media types that [Read] understands.
const (
	TypeSDP        = "application/sdp"
	TypeInfo       = "application/vnd.3gpp.mcptt-info+xml"
	TypeTargets    = "application/resource-lists+xml"
	TypeLocation   = "application/vnd.3gpp.mcptt-location-info+xml"
	TypePresence   = "application/pidf+xml"
	TypeSettings   = "application/poc-settings+xml"
	TypeSignatures = "application/vnd.3gpp.mcptt-signed+xml"
	TypeMIKEY      = "application/mikey"
	TypeMultipart  = "multipart/mixed"

	// Accept is the value of the Accept header in a 415 or an answer to OPTIONS.
	Accept = TypeSDP + ", " + TypeInfo + ", " + TypeTargets + ", " + TypeLocation + ", " +
		TypePresence + ", " + TypeSettings + ", " + TypeSignatures + ", " + TypeMIKEY + ", " + TypeMultipart
)

// The media types that MCPTT also uses, which [Read] leaves in [Body.Other].
const (
	TypeMessage  = "message/sip"
	TypeFragment = "message/sipfrag"
)

// Past these limits [Read] returns [ErrTooLarge].
const (
	MaxParts   = 16 // In a body, nested multiparts and their parts included.
	MaxDepth   = 16 // Of XML elements.
	MaxEntries = 64 // In a target list, a forwarding history or a set of aliases.
	// MaxSignedNodes counts the elements, attributes and texts of the signatures, or of a part that is signed in canonical form.
	MaxSignedNodes = 512
)

// The most octets in what is passed on to another client, or back to the same one.
const (
	MaxPublicationID   = 255   // A longer p-id-fa is malformed.
	MaxReport          = 8192  // A longer location report is left out.
	MaxEncryptedReport = 16384 // And so is one that is longer than this when encrypted.
)

// Any other error from [Read] means a malformed body, whose answer is 400.
var (
	// ErrUnsupportedType is answered with 415.
	ErrUnsupportedType = errors.New("unsupported body")
	// ErrEncrypted is answered with 403 and warning 140.
	ErrEncrypted = errors.New("unable to decrypt XML content")
	// ErrIntegrity is answered with 403 and warning 139.
	ErrIntegrity = errors.New("integrity protection check failed")
	// ErrTooLarge is answered with 413.
	ErrTooLarge = errors.New("body too large")
)

// Body is what a message carries. Each field is nil if that part is absent.
type Body struct {
	SDP     []byte
	Info    *Info
	Targets []identity.ID // The entries of the resource list (RFC 5366).
	// Location has a report even if that is unreadable, but then no position.
	// The report is in clear: one that cannot be decrypted is left out.
	Location *message.Location
	Presence *Presence
	Settings *Settings
	MIKEY    []byte // The I_MESSAGE that uploads a CSK.
	Other    []Part
	Security Security // How it came. Writing ignores this.
}

// Part is a part of a body, as it travels.
type Part struct {
	ContentType string // With any parameters.
	Content     []byte
	ID          string // Its Content-ID in a multipart body, without the angle brackets.
}

// Write makes b the body of a message, and sets Content-Type and Content-Length.
func (b Body) Write(msg sip.Message) {
	setBody(msg, b.parts())
}

func setBody(msg sip.Message, parts []Part) {
	headers := msg.(interface{ RemoveHeader(name string) bool })
	headers.RemoveHeader("Content-Type")
	headers.RemoveHeader("Content-Length")
	if len(parts) == 0 {
		msg.SetBody(nil)
		return
	}
	whole := parts[0]
	if len(parts) > 1 {
		whole = joinMultipart(parts)
	}
	contentType := sip.ContentTypeHeader(dialog.Printable(whole.ContentType))
	msg.AppendHeader(&contentType)
	msg.SetBody(whole.Content)
}

func (b Body) parts() []Part {
	parts := make([]Part, 0, 3)
	if len(b.SDP) > 0 {
		parts = append(parts, Part{ContentType: TypeSDP, Content: b.SDP})
	}
	if b.Info != nil {
		parts = append(parts, Part{ContentType: TypeInfo, Content: writeInfo(b.Info)})
	}
	if b.Targets != nil {
		parts = append(parts, Part{ContentType: TypeTargets, Content: writeTargets(b.Targets)})
	}
	if report := b.Location.GetReport(); len(report) > 0 {
		parts = append(parts, Part{ContentType: TypeLocation, Content: report})
	}
	if b.Presence != nil {
		parts = append(parts, Part{ContentType: TypePresence, Content: writePresence(b.Presence)})
	}
	if b.Settings != nil {
		parts = append(parts, Part{ContentType: TypeSettings, Content: writeSettings(b.Settings)})
	}
	if len(b.MIKEY) > 0 {
		parts = append(parts, Part{ContentType: TypeMIKEY, Content: b.MIKEY})
	}
	return append(parts, b.Other...)
}

// MediaType returns the part's type in lower case, without parameters.
func (p Part) MediaType() string {
	mediaType, _, _ := strings.Cut(p.ContentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// parameter returns a boundary or a charset, neither of which can hold a
// semicolon. Unlike package mime it does not insist on quotes round a value
// such as ----=_Part_1.
func (p Part) parameter(name string) string {
	for param := range strings.SplitSeq(p.ContentType, ";") {
		if key, value, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(strings.TrimSpace(value), `"`)
		}
	}
	return ""
}
