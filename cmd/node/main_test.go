package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

var (
	exampleLine = regexp.MustCompile(`(?m)^[\t ]+keyup ([^|>&#\n]*)`)
	shellWord   = regexp.MustCompile(`(?:[^\s']|'[^']*')+`)
)

func TestEveryCommandHasAnExampleThatIsUnderstood(t *testing.T) {
	var visit func(*kong.Node)
	visit = func(parent *kong.Node) {
		for _, command := range parent.Children {
			shown := command.Name == "version"
			for _, line := range exampleLine.FindAllStringSubmatch(strings.ReplaceAll(command.Detail, "\\\n", ""), -1) {
				words := shellWord.FindAllString(line[1], -1)
				for i, word := range words {
					words[i] = strings.ReplaceAll(word, "'", "")
				}
				if _, err := newParser(t.Context()).Parse(words); err != nil {
					t.Errorf("keyup %s: %v", line[1], err)
				}
				shown = shown || strings.HasPrefix(line[1], command.Path())
			}
			if !shown {
				t.Errorf("%s has no example", command.FullPath())
			}
			visit(command)
		}
	}
	visit(newParser(t.Context()).Model.Node)
}

func TestAMistakePointsToTheHelpOfItsCommand(t *testing.T) {
	for line, want := range map[string]string{"usr": "keyup", "user": "keyup user", "user lst": "keyup user", "user show": "keyup user show", "audit --limt 1": "keyup audit"} {
		if _, err := newParser(t.Context()).Parse(strings.Fields(line)); commandIn(err) != want {
			t.Errorf("%s: got %q for %v", line, commandIn(err), err)
		}
	}
}
