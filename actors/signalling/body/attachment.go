package body

import (
	"slices"
	"strings"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
)

// The most parts of unknown types that go from a caller to its callee, and the most octets in them all.
const (
	MaxAttachments = 8
	MaxAttached    = 8192
)

// reservedTypes begin the types in which the server itself speaks, or may one day. A callee would take such a part for its word.
var reservedTypes = []string{"application/vnd.3gpp.", "application/3gpp-", "message/", "multipart/", TypeSDP, TypeTargets, TypePresence, TypeSettings, TypeMIKEY, TypeSignatures}

// Attachments returns the parts that are the caller's own business, and so go on unchanged.
func (b Body) Attachments() (attachments []*message.Attachment) {
	for _, part := range b.Other {
		attachments = append(attachments, &message.Attachment{ContentType: part.ContentType, Content: part.Content})
	}
	return Passable(attachments)
}

// Passable leaves out those that are reserved or past the limits. None is a reason to refuse a call.
func Passable(attachments []*message.Attachment) (passable []*message.Attachment) {
	room := MaxAttached
	for _, a := range attachments {
		mediaType := Part{ContentType: dialog.Printable(a.GetContentType())}.MediaType()
		size := len(a.GetContentType()) + len(a.GetContent())
		reserved := slices.ContainsFunc(reservedTypes, func(prefix string) bool { return strings.HasPrefix(mediaType, strings.ToLower(prefix)) })
		if !reserved && strings.Contains(mediaType, "/") && size <= room && len(passable) < MaxAttachments {
			passable, room = append(passable, a), room-size
		}
	}
	return passable
}

// Attach adds parts that a caller has sent.
func (b *Body) Attach(attachments []*message.Attachment) {
	for _, a := range attachments {
		b.Other = append(b.Other, Part{ContentType: a.GetContentType(), Content: a.GetContent()})
	}
}
