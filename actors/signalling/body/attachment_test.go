package body

import (
	"slices"
	"testing"

	"keyup/actors/message"
)

func TestWhichPartsArePassedOn(t *testing.T) {
	part := func(contentType string, size int) *message.Attachment {
		return &message.Attachment{ContentType: contentType, Content: make([]byte, size)}
	}
	first, last := part("text/vcard;charset=utf-8", MaxAttached/2), part("application/vnd.vendor+xml", 1)
	got := Passable([]*message.Attachment{
		part(" Application/VND.3gpp.mcptt-affiliation-command+xml", 1), part("\x00"+TypeSDP, 1), part(TypeMIKEY, 1), part(TypeSignatures, 1),
		part(TypeMessage, 1), part("", 1), first, part("image/jpeg", MaxAttached/2), last,
	})
	if !slices.Equal(got, []*message.Attachment{first, last}) {
		t.Errorf("%d are passed on", len(got))
	}
	if got := Passable(slices.Repeat([]*message.Attachment{last}, MaxParts)); len(got) != MaxAttachments {
		t.Errorf("%d small ones are passed on", len(got))
	}
}
