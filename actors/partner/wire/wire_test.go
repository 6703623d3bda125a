package wire

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// describe lists the numbers, kinds and values that a message puts on the wire.
func describe(m protoreflect.MessageDescriptor, lines map[string]bool) {
	for i := range m.Fields().Len() {
		field := m.Fields().Get(i)
		lines[fmt.Sprint(m.FullName(), " ", field.Number(), " ", field.Cardinality(), " ", field.Kind(), " ", field.Name())] = true
		if inner := field.Message(); inner != nil {
			describe(inner, lines)
		}
		for j := 0; field.Enum() != nil && j < field.Enum().Values().Len(); j++ {
			value := field.Enum().Values().Get(j)
			lines[fmt.Sprint(field.Enum().FullName(), " ", value.Number(), " ", value.Name())] = true
		}
	}
}

// A partner runs another release, so what version 1 has said must always mean the same.
// With KEYUP_REWRITE=1 the file gains what is new.
func TestVersionOneOnlyGrows(t *testing.T) {
	const path = "testdata/version1.txt"
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lines := map[string]bool{}
	describe(new(Frame).ProtoReflect().Descriptor(), lines)
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); !lines[line] {
			t.Errorf("changed or gone: %s", line)
		}
		delete(lines, line)
	}
	added := slices.Sorted(maps.Keys(lines))
	switch {
	case len(added) == 0:
	case os.Getenv("KEYUP_REWRITE") == "":
		t.Errorf("not yet in %s: %q", path, added)
	default:
		if err := os.WriteFile(path, append(text, strings.Join(added, "\n")+"\n"...), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
