package world

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

// The manual may claim a rule only with scenarios that exist and say that they show it.
func TestEveryRuleHasItsScenarios(t *testing.T) {
	manual, err := os.ReadFile("../../docs/conformance.md")
	if err != nil {
		t.Fatal(err)
	}
	for series, last := range map[string]int{"P": 13, "A": 6, "F": 14, "T": 7, "X": 5} {
		for number := 1; number <= last; number++ {
			rule := fmt.Sprint(series, number)
			_, row, _ := strings.Cut(string(manual), "\n| "+rule+" |")
			row, _, _ = strings.Cut(row, "\n")
			scenarios := regexp.MustCompile("`(user|alias|call|partner)/(\\w+)`").FindAllStringSubmatch(row, -1)
			if len(scenarios) == 0 {
				t.Errorf("%s has no row, or no scenario", rule)
			}
			for _, name := range scenarios {
				text, err := os.ReadFile("../../actors/" + name[1] + "/testdata/" + name[2] + ".txt")
				if err != nil || !regexp.MustCompile(`(?m)^#.*\b`+rule+`\b`).Match(text) {
					t.Errorf("%s does not cite %s (%v)", name[0], rule, err)
				}
			}
		}
	}
}
