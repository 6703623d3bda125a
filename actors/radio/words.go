package radio

import (
	"fmt"
	"strings"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
)

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func named(id identity.ID, name string) string {
	return when(name != "", fmt.Sprintf("%.80q ", name)) + string(id)
}

// explain words a refusal, such as "call is forwarded (480, warning 175)".
func explain(status int, warning dialog.Warning) string {
	return warning.Text + when(status != 0, fmt.Sprintf(" (%d%s)", status, when(warning.Code != 0, fmt.Sprint(", warning ", warning.Code))))
}

// labelled puts words before a value, unless that is empty.
func labelled[T ~string](label string, value T) string {
	return when(value != "", label+dialog.Printable(string(value)))
}

func joined[T ~string](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return strings.Join(texts, ", ")
}

// recountHistory leaves out a history that has only the last forwarder.
func recountHistory(history []body.Entry) string {
	names := make([]string, len(history))
	for i, entry := range history {
		names[i] = named(entry.ID, entry.Name) + when(entry.Reason != "", " ("+string(entry.Reason)+")")
	}
	return when(len(history) > 1, ", history ["+joined(names)+"]")
}

func either(condition bool, yes, no string) string {
	return when(condition, yes) + when(!condition, no)
}

// warningOf stands for the server's warning when a request has not been sent.
func warningOf(err error) dialog.Warning { return dialog.Warning{Text: err.Error()} }
