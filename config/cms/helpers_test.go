package cms_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"keyup/config"
	"keyup/config/cms"
	"keyup/test/tools"
)

const domain = "example.org"

var system = cms.System{Domain: domain}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func sample(t testing.TB, name string) string {
	return string(must(os.ReadFile(filepath.Join("testdata", name)))(t))
}

func read(t testing.TB, document string) *config.Provisioning {
	t.Helper()
	return must(cms.Read("in.xml", []byte(document), nil))(t)
}

func fromYAML(t testing.TB, text string) *config.Provisioning {
	t.Helper()
	return must(config.ParseProvisioning("in.yaml", []byte(text)))(t)
}

// edit replaces each text, which must be there, with the one after it.
func edit(t testing.TB, document string, pairs ...string) string {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		if !strings.Contains(document, pair[0]) {
			t.Fatalf("there is no %s in:\n%s", pair[0], document)
		}
		document = strings.ReplaceAll(document, pair[0], pair[1])
	}
	return document
}

// files are those of a zip, by name.
type files map[string]string

func export(t testing.TB, p *config.Provisioning) []byte {
	var zipped bytes.Buffer
	if err := cms.Write(&zipped, p, domain); err != nil {
		t.Fatal(err)
	}
	return zipped.Bytes()
}

func unzip(t testing.TB, zipped []byte) files {
	all := files{}
	for _, file := range must(zip.NewReader(bytes.NewReader(zipped), int64(len(zipped))))(t).File {
		all[file.Name] = string(must(io.ReadAll(must(file.Open())(t)))(t))
	}
	return all
}

func (f files) zip(t testing.TB) string {
	var zipped strings.Builder
	w := zip.NewWriter(&zipped)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		must(io.WriteString(must(w.Create(name))(t), f[name]))(t)
	}
	must(0, w.Close())(t)
	return zipped.String()
}

// stored is all that a store would hold of the data, a record a line.
func stored(t testing.TB, p *config.Provisioning) string {
	lines := [][]byte{must(json.Marshal(p.Service))(t), must(json.Marshal(append([]config.Role{}, p.Roles...)))(t)}
	for _, alias := range p.Aliases {
		lines = append(lines, must(json.Marshal(alias))(t))
	}
	for _, partner := range p.Partners {
		lines = append(lines, must(json.Marshal(partner.Keys()))(t))
	}
	for _, user := range p.Users {
		lines = append(lines, fmt.Append(must(json.Marshal(user))(t), user.Login.HashFor(domain).Reveal()))
	}
	return string(bytes.Join(lines, []byte("\n")))
}

func wantSame(t testing.TB, got, want *config.Provisioning) {
	t.Helper()
	if got, want := stored(t, got), stored(t, want); got != want {
		t.Fatalf("got:\n%s\nwant:\n%s", got, want)
	}
}

// wantValid holds 3GPP documents to the schemas.
func wantValid(t *testing.T, documents ...string) {
	t.Helper()
	t.Run("against the schemas", func(t *testing.T) {
		if report, err := validate(t, documents...); err != nil {
			t.Errorf("%v: %s", err, report)
		}
	})
}

func validate(t *testing.T, documents ...string) ([]byte, error) {
	arguments, folder := []string{"--nonet", "--noout", "--quiet", "--schema", tools.Shared(t, "spec/xsd/all.xsd")}, t.TempDir()
	for i, document := range documents {
		path := filepath.Join(folder, fmt.Sprint(i, ".xml"))
		must(0, os.WriteFile(path, []byte(document), 0o600))(t)
		arguments = append(arguments, path)
	}
	return exec.CommandContext(t.Context(), tools.Need(t, "xmllint", "libxml2-utils"), arguments...).CombinedOutput()
}
