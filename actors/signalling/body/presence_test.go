package body

import (
	"testing"

	"keyup/actors/message"
)

const (
	cleanPresence = declaration + `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:fa="urn:3gpp:ns:mcpttPresInfoFA:1.0" entity="sip:alice@example.org">` +
		`<tuple id="urn:uuid:1"><status><fa:functionalAlias functionalAliasID="sip:duty@example.org" status="activated"/>` +
		`<fa:take-over>true</fa:take-over></status></tuple><fa:p-id-fa>p1</fa:p-id-fa></presence>`
	affiliation = `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:g="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:alice@example.org">` +
		`<tuple id="1"><status><g:affiliation group="sip:team@example.org"/></status></tuple><g:p-id>1</g:p-id></presence>`
	cleanSettings = declaration + `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="urn:uuid:1">` +
		`<am-settings><answer-mode>automatic</answer-mode></am-settings></entity></poc-settings>`
)

var onDuty = Presence{
	Entity: "sip:alice@example.org", ClientID: "urn:uuid:1", Publication: "p1",
	Aliases: []Alias{{"sip:duty@example.org", Activated}}, TakeOver: true,
}

var untidyPresences = map[string]string{
	"clean":          cleanPresence,
	"no namespaces":  edit(cleanPresence, ` xmlns="urn:ietf:params:xml:ns:pidf" xmlns:fa="urn:3gpp:ns:mcpttPresInfoFA:1.0"`, "", "<fa:", "<", "</fa:", "</"),
	"another prefix": edit(cleanPresence, "<fa:", "<x:", "</fa:", "</x:", "xmlns:fa", "xmlns:x"),
	"indented":       "\uFEFF" + edit(cleanPresence, "><", ">\r\n\t<", ">true<", "> 1 <", `"activated"`, `" Activated"`),
	"another order":  edit(cleanPresence, "<fa:p-id-fa>p1</fa:p-id-fa>", "", "<tuple", "<fa:p-id-fa>p1</fa:p-id-fa><tuple"),
	"unknown":        edit(cleanPresence, "<status>", `<status><basic>open</basic><functionalAlias xmlns="urn:3gpp:ns:mcdataPresInfoFA:1.0"/>`),
}

func TestUntidyPresence(t *testing.T) {
	for name, text := range untidyPresences {
		expectBody(t, name, carrying(TypePresence, text), Body{Presence: &onDuty})
	}
	if got := string(writePresence(&onDuty)); got != cleanPresence {
		t.Errorf("wrote %s", got)
	}
}

// Taking any of these for an empty set would drop the user's aliases.
func TestUnrelatedPresence(t *testing.T) {
	for name, text := range map[string]string{
		"affiliation":                 affiliation,
		"that declares our namespace": edit(affiliation, "entity=", `xmlns:fa="urn:3gpp:ns:mcpttPresInfoFA:1.0" entity=`),
		"another service's aliases":   edit(cleanPresence, "mcpttPresInfoFA", "mcdataPresInfoFA"),
		"a phone's":                   `<presence entity="pres:alice@example.org"><tuple id="1"><status><basic>open</basic></status></tuple></presence>`,
	} {
		expectBody(t, name, carrying(TypePresence, text), Body{Presence: &Presence{Unrelated: true}})
	}
}

func TestPresenceSurvives(t *testing.T) {
	for name, p := range map[string]*Presence{
		"an empty set": {Entity: "sip:alice@example.org"},
		"markup":       {ClientID: hostileName, Publication: hostileName, Aliases: []Alias{{"sip:r&d's@example.org", TakeOverPossible}}},
	} {
		expectBody(t, name, written(Body{Presence: p}), Body{Presence: p})
	}
}

func TestSettings(t *testing.T) {
	automatic := Settings{"urn:uuid:1", message.Mode_AUTOMATIC}
	if got := string(writeSettings(&automatic)); got != cleanSettings {
		t.Errorf("wrote %s", got)
	}
	for text, want := range map[string]Settings{
		cleanSettings: automatic,
		edit(cleanSettings, "automatic", " Manual\n"):                       {"urn:uuid:1", message.Mode_MANUAL},
		edit(cleanSettings, "<answer-mode>automatic</answer-mode>", ""):     {ClientID: "urn:uuid:1"},
		"<poc-settings><answer-mode>automatic</answer-mode></poc-settings>": {AnswerMode: message.Mode_AUTOMATIC},
	} {
		expectBody(t, text, carrying(TypeSettings, text), Body{Settings: &want})
	}
}
