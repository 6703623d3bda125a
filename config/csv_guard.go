package config

import "strings"

// GuardCell returns text as a CSV cell that no spreadsheet takes for a formula.
// It puts an apostrophe before text that starts with =, +, -, @, a tab or a
// carriage return, even behind apostrophes of its own, so that it can be undone.
func GuardCell(text string) string {
	if startsFormula(text) {
		return "'" + text
	}
	return text
}

func unguardCell(cell string) string {
	if startsFormula(cell) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}

func startsFormula(text string) bool {
	text = strings.TrimLeft(text, "'")
	return text != "" && strings.IndexByte("=+-@\t\r", text[0]) >= 0
}
