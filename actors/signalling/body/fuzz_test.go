package body

import (
	"math"
	"reflect"
	"testing"

	"github.com/emiago/sipgo/sip"
)

// survivesRewriting checks that whatever we accept, we can pass on unchanged.
func survivesRewriting(t *testing.T, contentType, content string) {
	b, err := Read(carrying(contentType, content))
	if err != nil {
		return
	}
	b.Other = append(b.Other, Part{ContentType: TypeMessage, Content: []byte("x")}) // Alone, an unknown part would be refused.
	if msg := written(b); len(b.Other) < MaxParts-6 {
		expectBody(t, "rewritten", msg, b)
	}
}

func FuzzMultipart(f *testing.F) {
	for _, c := range untidyMultiparts {
		f.Add(c[0], c[1])
	}
	f.Add(mixed, "--b\r\nContent-Type: a/b\r\n\r\nx\r\n--b--")
	f.Fuzz(survivesRewriting)
}

func FuzzInfo(f *testing.F) {
	for _, text := range untidyInfos {
		f.Add(text)
	}
	f.Add(string(writeInfo(&fullInfo)))
	f.Fuzz(func(t *testing.T, text string) { survivesRewriting(t, TypeInfo, text) })
}

func FuzzTargets(f *testing.F) {
	f.Add(cleanList)
	f.Add(`<resource-lists><list><list><entry uri="tel:+1-555"/></list></list></resource-lists>`)
	f.Fuzz(func(t *testing.T, text string) { survivesRewriting(t, TypeTargets, text) })
}

func FuzzPresence(f *testing.F) {
	for _, text := range untidyPresences {
		f.Add(text)
	}
	f.Add(affiliation)
	f.Fuzz(func(t *testing.T, text string) { survivesRewriting(t, TypePresence, text) })
}

func FuzzSettings(f *testing.F) {
	f.Add(cleanSettings)
	f.Fuzz(func(t *testing.T, text string) { survivesRewriting(t, TypeSettings, text) })
}

func FuzzLocation(f *testing.F) {
	f.Add(cleanReport)
	f.Fuzz(func(t *testing.T, text string) {
		b, err := Read(carrying(TypeLocation, text))
		if at := b.Location.GetPosition(); err != nil || math.Abs(at.GetLatitude()) > 90 || math.Abs(at.GetLongitude()) > 180 {
			t.Errorf("%v, %v", at, err)
		}
		survivesRewriting(t, TypeLocation, text)
	})
}

// FuzzBody takes whole bodies of every kind, protected or not. No mutation gets past a tag or an
// HMAC, so each is also protected as it stands, as by a client that has a key and is at fault.
func FuzzBody(f *testing.F) {
	for _, c := range untidyMultiparts {
		f.Add(c[0], c[1])
	}
	for _, p := range []Protection{{}, encrypting, signing, firstHop} {
		for _, b := range []Body{everything, {Info: &fullInfo}, {Targets: everything.Targets}, {Location: everything.Location}, {Presence: everything.Presence}} {
			msg := protected(p, b)
			f.Add(msg.ContentType().Value(), string(msg.Body()))
		}
	}
	for _, text := range untidyInfos {
		f.Add(TypeInfo, text)
	}
	f.Add(TypeSettings, cleanSettings)
	transforming := altered(protected(signing, invitation), "<DigestMethod",
		`<Transforms><Transform Algorithm="http://www.w3.org/2006/12/xml-c14n11"/></Transforms>$0`)
	f.Add(transforming.ContentType().Value(), string(transforming.Body()))
	f.Fuzz(func(t *testing.T, contentType, content string) {
		msg := carrying(contentType, content)
		_, _ = Peek(msg) // It has only not to panic.
		survivesRewriting(t, contentType, content)
		survivesNextHop(t, msg)
		if parts, err := partsOf(msg); err == nil {
			followReferences(parts)
			setBody(msg, firstHop.sign(firstHop.cipher().encryptParts(parts)))
			survivesNextHop(t, msg)
		}
	})
}

// followReferences does what comes after a good HMAC.
func followReferences(parts []Part) {
	for _, part := range parts {
		if part.MediaType() != TypeSignatures {
			continue
		}
		if root, err := readSmallTree(part); err == nil {
			for _, reference := range root.FindElements("Signature/SignedInfo/Reference") {
				_, _ = verifyReference(reference, parts)
			}
		}
	}
}

// survivesNextHop checks that whatever we accept from one hop, the next gets protected and unchanged.
func survivesNextHop(t *testing.T, msg sip.Message) {
	sent, err := firstHop.Read(msg)
	if err != nil {
		return
	}
	sent.Other = nil
	got, err := secondHop.Read(protected(secondHop, sent))
	if err != nil || got.Security.Exposed || got.Security.Signed != got.Security.HasXML {
		t.Fatalf("%+v, %v", got.Security, err)
	}
	if got.Location != nil && !reflect.DeepEqual(got.Location.GetPosition(), sent.Location.GetPosition()) {
		t.Errorf("%v became %v", sent.Location, got.Location)
	}
	got.Location, got.Security = sent.Location, sent.Security // A report is written anew, or left out.
	if !reflect.DeepEqual(got, sent) {
		t.Errorf(" got %+v %+v\nwant %+v %+v", got, got.Info, sent, sent.Info)
	}
}
