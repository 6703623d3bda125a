package body

import (
	"math"
	"testing"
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
