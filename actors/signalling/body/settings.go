package body

import (
	"fmt"
	"strings"

	"keyup/actors/message"
)

const settingsNamespace = "urn:oma:params:xml:ns:poc:poc-settings"

// Settings is what a client publishes about itself (RFC 4354 §6).
type Settings struct {
	ClientID   string
	AnswerMode message.Mode // Manual, automatic or unstated.
}

var settingsKind = kind{"poc-settings", "poc-settings", []string{settingsNamespace}}

// readSettings reads the first entity: a client publishes only its own.
func readSettings(root *element) (*Settings, error) {
	entity := root.within("entity")
	settings := &Settings{ClientID: entity.attribute("id")}
	if mode := entity.within("am-settings").child("answer-mode"); mode != nil {
		if err := set(&settings.AnswerMode, mode, parseAnswerMode); err != nil {
			return nil, &valueError{mode.name, err}
		}
	}
	return settings, nil
}

func parseAnswerMode(text string) (message.Mode, error) {
	switch strings.ToLower(text) {
	case "automatic":
		return message.Mode_AUTOMATIC, nil
	case "manual":
		return message.Mode_MANUAL, nil
	}
	return message.Mode_MODE_UNSTATED, fmt.Errorf("%.20q is not automatic or manual", text)
}

var answerModes = map[message.Mode]string{message.Mode_AUTOMATIC: "automatic", message.Mode_MANUAL: "manual"}

func writeSettings(settings *Settings) []byte {
	w := newXMLWriter()
	w.markup(`<poc-settings xmlns="` + settingsNamespace + `"><entity`)
	w.attribute("id", settings.ClientID)
	w.markup(">")
	w.group("am-settings", func() { w.element("answer-mode", answerModes[settings.AnswerMode]) })
	w.markup("</entity></poc-settings>")
	return w.out.Bytes()
}
