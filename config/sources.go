package config

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	variablePrefix = "KEYUP_"
	fileVariable   = "KEYUP_CONFIG"
)

// Sources are where settings come from. A flag beats a variable, which beats
// the file.
type Sources struct {
	// File is the settings file. If it is empty, KEYUP_CONFIG may name one.
	File string
	// Environment holds "NAME=value" pairs, as [Environment] returns them.
	Environment []string
	// Flags holds only the flags that were given, by the name of their setting,
	// such as "sip.port". The items of a list are separated by commas.
	Flags map[string]string
}

// Environment returns the variables of this process.
func Environment() []string {
	return os.Environ()
}

// LoadSettings reads and checks a node's settings. Its error lists the
// mistakes one a line, each with its file and line, variable or flag.
func LoadSettings(sources Sources) (Settings, error) {
	loader := settingsLoader{Settings: DefaultSettings(), given: given{}}
	variables := ownVariables(sources.Environment)
	if file := cmp.Or(sources.File, variables[fileVariable]); file != "" {
		if err := loader.readFile(file); err != nil {
			return Settings{}, err
		}
	}
	loader.readVariables(variables)
	loader.readFlags(sources.Flags)
	loader.complete()
	if err := loader.mistakes.err(); err != nil {
		return Settings{}, err
	}
	return loader.Settings, nil
}

// A settingsLoader lays each source over the last. It belongs to one call of
// [LoadSettings].
type settingsLoader struct {
	Settings
	file     string
	given    given
	mistakes mistakes
}

func (l *settingsLoader) readFile(path string) error {
	raw, err := readFile(path)
	if err != nil {
		return err
	}
	document, err := parseDocument(path, raw, &l.mistakes)
	if err != nil {
		return err
	}
	l.file = path
	maps.Copy(l.given, l.keys(filepath.Dir(path)).read(document))
	return nil
}

// ownVariables picks out the variables meant for a node. The others of the
// prefix belong to the tests, the radio and the admin commands. An empty one
// counts as unset.
func ownVariables(environment []string) map[string]string {
	variables := map[string]string{}
	for _, pair := range environment {
		name, text, _ := strings.Cut(pair, "=")
		rest, ours := strings.CutPrefix(name, variablePrefix)
		family, _, _ := strings.Cut(rest, "_")
		if ours && text != "" && !slices.Contains([]string{"REWRITE", "TEST", "RADIO", "ADMIN"}, family) {
			variables[name] = text
		}
	}
	return variables
}

func (l *settingsLoader) readVariables(variables map[string]string) {
	known := []string{fileVariable}
	for _, k := range l.keys("") {
		if k.read == nil {
			continue
		}
		name := variableFor(k.name)
		known = append(known, name)
		if text, ok := variables[name]; ok {
			l.set(k, text, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		if !slices.Contains(known, name) {
			l.mistakes.add(place{source: name}, "unknown variable: the nearest is %s", nearest(name, known))
		}
	}
}

func (l *settingsLoader) readFlags(flags map[string]string) {
	table := l.keys("")
	for _, name := range slices.Sorted(maps.Keys(flags)) {
		if k, _ := table.find(name); k.read != nil {
			l.set(k, flags[name], flagFor(name))
		} else {
			l.mistakes.add(place{source: flagFor(name)}, "unknown setting %s: the nearest is %q", quote(name), table.nearest(name))
		}
	}
}

func (l *settingsLoader) set(k key, text, source string) {
	l.given[k.name] = place{source: source}
	k.read(textValue(text, l.given[k.name], &l.mistakes))
}

func variableFor(setting string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(setting, ".", "_"))
}

func flagFor(setting string) string {
	if setting == "sip.tls_port" {
		return "--tls-port"
	}
	return "--" + strings.NewReplacer("partners.", "partner-", ".", "-", "_", "-").Replace(strings.TrimPrefix(setting, "cluster."))
}
