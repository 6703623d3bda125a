// Package body reads and writes the bodies of MCPTT's SIP messages: SDP, the
// MCPTT information of TS 24.379 annex F.1, a list of targets, a location report,
// a set of functional aliases and a client's settings, alone or as the parts of a
// multipart body. It reads the many forms that clients send, and writes one.
package body

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
)

// The media types that [Read] understands.
const (
	TypeSDP       = "application/sdp"
	TypeInfo      = "application/vnd.3gpp.mcptt-info+xml"
	TypeTargets   = "application/resource-lists+xml"
	TypeLocation  = "application/vnd.3gpp.mcptt-location-info+xml"
	TypePresence  = "application/pidf+xml"
	TypeSettings  = "application/poc-settings+xml"
	TypeMultipart = "multipart/mixed"

	// Accept is the value of the Accept header in a 415 or an answer to OPTIONS.
	Accept = TypeSDP + ", " + TypeInfo + ", " + TypeTargets + ", " + TypeLocation + ", " +
		TypePresence + ", " + TypeSettings + ", " + TypeMultipart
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
)

// The most octets in what is passed on to another client, or back to the same one.
const (
	MaxPublicationID = 255  // A longer p-id-fa is malformed.
	MaxReport        = 8192 // A longer location report is left out.
)

// Any other error from [Read] means a malformed body, whose answer is 400.
var (
	// ErrUnsupportedType is answered with 415.
	ErrUnsupportedType = errors.New("unsupported body")
	// ErrEncrypted is answered with 403 and warning 140.
	ErrEncrypted = errors.New("unable to decrypt XML content")
	// ErrTooLarge is answered with 413.
	ErrTooLarge = errors.New("body too large")
)

// Body is what a message carries. Each field is nil if that part is absent.
type Body struct {
	SDP     []byte
	Info    *Info
	Targets []identity.ID // The entries of the resource list (RFC 5366).
	// Location has a report even if that is encrypted or unreadable, but then no position.
	Location *message.Location
	Presence *Presence
	Settings *Settings
	Other    []Part
}

// Part is a part of a body, as it travels.
type Part struct {
	ContentType string // With any parameters.
	Content     []byte
}

// Read returns the body of a message, whose bytes SDP, Location and Other share.
// The text of an error is fit to show to the sender.
func Read(msg sip.Message) (Body, error) {
	content := msg.Body()
	if len(bytes.TrimSpace(content)) == 0 {
		return Body{}, nil
	}
	if coding, _ := dialog.Value(msg, "Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		return Body{}, fmt.Errorf("%w: Content-Encoding %.40q", ErrUnsupportedType, coding)
	}
	contentType, _ := dialog.Value(msg, "Content-Type")
	whole := Part{ContentType: contentType, Content: content}
	if err := checkType(whole.MediaType()); err != nil {
		return Body{}, err
	}
	var r reader
	if err := r.add(whole); err != nil {
		return Body{}, err
	}
	return r.body, nil
}

func checkType(mediaType string) error {
	switch mediaType {
	case "":
		return errors.New("the body has no Content-Type")
	case TypeSDP, TypeInfo, TypeTargets, TypeLocation, TypePresence, TypeSettings, TypeMessage, TypeFragment:
		return nil
	}
	if isMultipart(mediaType) {
		return nil
	}
	return fmt.Errorf("%w: Content-Type %.80q", ErrUnsupportedType, mediaType)
}

// reader gathers the parts of one body.
type reader struct {
	body  Body
	parts int
}

func (r *reader) add(part Part) (err error) {
	b := &r.body
	switch mediaType := part.MediaType(); {
	case isMultipart(mediaType):
		return splitMultipart(part, r.addCounted)
	case mediaType == TypeSDP && b.SDP == nil:
		b.SDP = part.Content
	case mediaType == TypeInfo && b.Info == nil:
		b.Info, err = readInfo(part)
	case mediaType == TypeTargets && b.Targets == nil:
		b.Targets, err = readTargets(part)
	case mediaType == TypePresence && b.Presence == nil:
		b.Presence, err = readPresence(part)
	case mediaType == TypeSettings && b.Settings == nil:
		b.Settings, err = readSettings(part)
	case mediaType == TypeLocation: // Nothing about a location may fail a call, not even a second one.
		b.Location = cmp.Or(b.Location, readLocation(part))
	case slices.Contains([]string{TypeSDP, TypeInfo, TypeTargets, TypePresence, TypeSettings}, mediaType):
		return fmt.Errorf("the body has two %s parts", mediaType)
	default:
		b.Other = append(b.Other, part)
	}
	return err
}

func (r *reader) addCounted(part Part) error {
	if r.parts++; r.parts > MaxParts {
		return fmt.Errorf("%w: more than %d parts", ErrTooLarge, MaxParts)
	}
	if len(bytes.TrimSpace(part.Content)) == 0 {
		return nil
	}
	return r.add(part)
}

// Write makes b the body of a message, and sets Content-Type and Content-Length.
func (b Body) Write(msg sip.Message) {
	parts := b.parts()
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
		parts = append(parts, Part{TypeSDP, b.SDP})
	}
	if b.Info != nil {
		parts = append(parts, Part{TypeInfo, writeInfo(b.Info)})
	}
	if b.Targets != nil {
		parts = append(parts, Part{TypeTargets, writeTargets(b.Targets)})
	}
	if report := b.Location.GetReport(); len(report) > 0 {
		parts = append(parts, Part{TypeLocation, report})
	}
	if b.Presence != nil {
		parts = append(parts, Part{TypePresence, writePresence(b.Presence)})
	}
	if b.Settings != nil {
		parts = append(parts, Part{TypeSettings, writeSettings(b.Settings)})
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
