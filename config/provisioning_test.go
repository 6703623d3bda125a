package config

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"keyup/config/identity"
)

const (
	aliceID   identity.ID = "sip:alice@example.org"
	bobID     identity.ID = "sip:bob@example.org"
	carolID   identity.ID = "sip:carol@example.org"
	daveID    identity.ID = "sip:dave@example.org"
	officerID identity.ID = "sip:duty-officer@example.org"
)

func user(id identity.ID, name string) Profile {
	p := DefaultProfile(id)
	p.Name, p.Login.Password = name, id.User()+"-secret"
	return p
}

func only(ids ...identity.ID) Allowed { return Allowed{IDs: ids} }

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestTheKeysThatScriptsRelyOn(t *testing.T) {
	p := mustParse(t, mustRead(t, "testdata/fixed_keys.yaml"))
	a, b := user(aliceID, "Alice"), user(bobID, "")
	a.MayCall = only(bobID)
	b.MayForwardTo, b.MayTransferTo = Allowed{Anyone: true}, only(officerID)
	b.Forwarding = Forwarding{To: carolID, When: NoAnswer, After: 10 * time.Second}
	wantEqual(t, p.Users, []Profile{a, b, user(carolID, "")})
	wantEqual(t, p.Aliases, []Alias{{ID: officerID, Users: []identity.ID{carolID}}})
	wantEqual(t, *p.Service, DefaultService())
	wantMistakes(t, p.Check(store{}))
}

func TestSampleUsers(t *testing.T) {
	p, err := LoadProvisioning("samples/users.yaml")
	if err != nil {
		t.Fatal(err)
	}
	a, b, d := p.Users[0], p.Users[1], p.Users[3]
	wantEqual(t, []bool{a.MayRaiseEmergency, a.MayForwardTo.Anyone, a.MayTransferTo.Anyone, b.MayForwardTo.Anyone, b.MayTransferTo.Anyone}, []bool{true, true, true, true, true})
	wantEqual(t, b.Forwarding, Forwarding{To: carolID, When: NoAnswer, After: 10 * time.Second})
	wantEqual(t, d.Forwarding, Forwarding{To: carolID, When: Immediate})
	wantEqual(t, p.Aliases, []Alias{{ID: officerID, Name: "Duty officer", Users: only(bobID, carolID).IDs}})
	wantMistakes(t, p.Check(store{}))
}

func TestEveryKeyReachesItsField(t *testing.T) {
	p := mustParse(t, mustRead(t, "testdata/every_key.yaml"))
	const s = time.Second
	wantEqual(t, *p.Service, Service{
		Forwarding:       ForwardingRules{MaxImmediate: 2, MaxOther: 3, MaxTotal: 4, NoAnswerAfter: 5 * s},
		Transfer:         TransferRules{Release: ReleaseOnSuccess},
		GrantLifetime:    6 * s,
		Calls:            CallRules{RingTimeout: 7 * s, MaxWithFloor: 8 * time.Minute, MaxWithoutFloor: 90 * time.Minute, HangTime: 9 * s, MaxPerUser: 10},
		MaxClients:       11,
		ResourcePriority: ResourcePriority{Normal: "mcpttq.1", Emergency: "mcpttq.14"},
		TimeZone:         must(zone("Europe/Oslo")),
		Protection:       Protection{Speech: SpeechEndToEnd, Control: Off, Confidentiality: Required, Integrity: Required},
		Floor: FloorRules{
			EndOfMedia: 6 * s, TalkLimit: 12 * s, IdleRepeat: 13 * s, RevokeRepeat: 14 * s, GrantRepeat: s / 2,
			IdleRepeats: 15, GrantRepeats: 16,
		},
	})
	wantEqual(t, p.Users[0], Profile{
		ID: aliceID, Name: "Alice Müller", Login: Login{Username: "a1", Password: "0012"}, SIPIdentity: "tel:+15555550101",
		Role: "Night shift", OwnKeys: p.Users[0].OwnKeys, KMS: "kms.example.org", PasswordLogin: true, SDES: Required,
		MayReceiveFrom: only(bobID), MayForwardTo: only(bobID, carolID), MayTransferTo: Allowed{Anyone: true},
		MayForwardManuallyTo: Allowed{Anyone: true, IDs: only("sip:bob@example.org").IDs},
		MayForwardWhen:       Immediate | NotAvailable | Manual, MaySetForwardingFor: only(carolID),
		MayForceAutomatic: true, HideFailureReasons: true, MayRaiseEmergency: true, MayCancelEmergency: true,
		MayCallFirstToAnswer: true, MayRequestCallBack: true, MayCancelCallBack: true, MayInitiateRemotely: true,
		MayTakeOverAliases: true, MaxCalls: 17, MaxClients: 18,
		Aliases: []AliasUse{{
			Alias: officerID, MayReceiveFrom: only(officerID), Compulsory: true,
			Hours:   &Hours{From: 22 * time.Hour, Until: 390 * time.Minute},
			Inside:  &Area{Centre: Position{59.91, 10.75}, Radius: 1500},
			Outside: &Area{Corners: []Position{{59.9, 10.7}, {59.9, 10.75}, {59.91, 10.75}}},
		}},
		Forwarding: Forwarding{To: carolID, When: Immediate | NotAvailable, Off: true, After: 2 * time.Minute},
		Floor:      FloorRights{MaxPriority: 98, MayOverride: true, ReceiveOnly: true},
	})
	wantEqual(t, p.Aliases, []Alias{{
		ID: officerID, Name: "Duty officer", Users: only(aliceID, carolID).IDs,
		MaxHolders: 1, TakeOver: true, Priority: 200, Selection: SelectRoundRobin,
	}})
	wantMistakes(t, p.Check(store{}))
}

// The file of every key sets all of these at once, and so cannot tell them apart.
func TestEachFlagHasAFieldOfItsOwn(t *testing.T) {
	for _, name := range []string{
		"hide_failure_reasons", "may_raise_emergency", "may_cancel_emergency", "may_call_first_to_answer",
		"may_request_call_back", "may_cancel_call_back", "may_initiate_remotely", "may_take_over_aliases",
	} {
		want := user(aliceID, "")
		if err := json.Unmarshal([]byte(`{"`+name+`": true}`), &want); err != nil {
			t.Fatal(err)
		}
		wantEqual(t, mustParse(t, alice+"    "+name+": true").Users[0], want)
		want.Role = "crew"
		wantEqual(t, mustParse(t, alice+"    role: crew\nroles: {name: crew, "+name+": true}").Users[0], want)
	}
}

func TestServiceIsNilOnlyWithoutItsSection(t *testing.T) {
	wantEqual(t, mustParse(t, alice).Service, nil)
	wantEqual(t, mustParse(t, "").Service, nil)
	wantEqual(t, *mustParse(t, "service:\n").Service, DefaultService())
	wantEqual(t, mustParse(t, "service.max_clients: 2\n").Service.MaxClients, 2)
}

func TestUsersMayForwardToEachOther(t *testing.T) {
	p := mustParse(t, `users:
  - {id: sip:alice@example.org, password: a, may_forward_to: anyone, forwarding: {to: sip:bob@example.org, when: immediate}}
  - {id: sip:bob@example.org, password: b, may_forward_to: anyone, forwarding: {to: sip:alice@example.org, when: immediate}}`)
	wantMistakes(t, p.Check(store{}))
}

func TestPasswordStaysAsTyped(t *testing.T) {
	for typed, want := range map[string]string{
		"007": "007", "1e3": "1e3", "0x1F": "0x1F", "1.10": "1.10", "no": "no", "NULL": "NULL", "2024-01-02": "2024-01-02",
		`"null"`: "null", `' a #b '`: " a #b ", "!!str 12": "12",
	} {
		p := mustParse(t, "users:\n- id: sip:alice@example.org\n  password: "+typed)
		wantEqual(t, p.Users[0].Login.Password, want)
	}
}

func TestMistakeInUser(t *testing.T) {
	const forwards = "may_forward_to: anyone\n    forwarding: "
	for text, want := range map[string]string{
		"may_cal: anyone":                         `4: unknown key "may_cal": the nearest is "may_call"`,
		"after: 10s":                              `4: unknown key "after": the nearest is "forwarding.after"`,
		"password: again":                         "4: password: given twice, here and on line 3",
		"may_call:":                               "4: may_call: write anyone, nobody, or a list",
		"may_call: everyone":                      "4: may_call: write anyone, nobody, or a list",
		"may_call:\n    - tel:1\n    - bob":       `6: may_call: "bob" is not an MCPTT ID`,
		"may_call: sip:b@example.org;sip:c@x.org": "4: may_call: an ID has no spaces and one @ at most",
		"may_call: [" + strings.Repeat("tel:1,", maxListLength+1) + "]": "4: may_call: lists more than the limit of 1000",
		`name: "A\e[0m"`:                      "4: name: may not hold a control character",
		"name: " + strings.Repeat("é", 128):   "4: name: is longer than 255 octets",
		"name: “Alice”":                       "4: name: curly quotes",
		`username: a"b`:                       "4: username: may not hold a space, a double quote",
		"may_call: [tel:1, nobody]":           "4: may_call: nobody cannot be part of a list",
		"kms: a<b":                            `4: kms: "a<b" is not a URI`,
		"role:":                               "4: role: has no value",
		"max_clients: 101":                    `4: max_clients: "101" is not a whole number from 0 to 100`,
		"may_forward_when:":                   "4: may_forward_when: has no value",
		"aliases: [tel:1]":                    "4: aliases: write each entry like {id:",
		"aliases: {hours: 08:00-17:00}":       "4: aliases: id is missing",
		"aliases: [{id: tel:1}, {id: tel:1}]": "4: aliases.id: tel:1 is listed twice",
		"aliases: [" + strings.Repeat("{},", maxAliasUses+1) + "]":                        "4: aliases: lists more than the limit of 64",
		forwards + "{to: tel:1, when: [manual, immediate]}\n    may_forward_when: manual": "5: forwarding.when: may_forward_when does not allow immediate",
		"enabled: maybe":                           `4: enabled: "maybe" is neither true nor false`,
		"commencement: [quick]":                    `4: commencement: "quick" is not one of: automatic, manual, forced`,
		"commencement:":                            "4: commencement: has no value",
		"floor: {max_priority: 100}":               `4: floor.max_priority: "100" is not a whole number from 0 to 99`,
		"forwarding: {to: tel:1, when: immediate}": "4: forwarding.to: tel:1 is not allowed by may_forward_to",
		"may_forward_to: all\n    forwarding: {to: tel:1, when: immediate}": "4: may_forward_to: write anyone",
		forwards + "{to: sip:alice@EXAMPLE.org, when: immediate}":           "5: forwarding.to: a user cannot forward calls to themselves",
		forwards + "{to: tel:1}":                               `5: forwarding needs "when"`,
		forwards + "{when: immediate}":                         `5: forwarding needs "to"`,
		forwards + "{to: tel:1, when: []}":                     "5: forwarding.when: has no value",
		forwards + "{to: tel:1, when: busy}":                   `5: forwarding.when: "busy" is not one of`,
		forwards + "{to: tel:1, when: no-answer, after: 10}":   `5: forwarding.after: "10" has no unit: add one, as in 10s`,
		forwards + "{to: tel:1, when: no-answer, after: -1s}":  `5: forwarding.after: "-1s" is not from 10ms to 10m`,
		forwards + "{to: tel:1, when: no-answer, after: soon}": `5: forwarding.after: "soon" is not a length of time`,
	} {
		_, err := ParseProvisioning("f", []byte(alice+"    "+text))
		line, cause, _ := strings.Cut(want, ": ")
		wantMistakes(t, err, "f:"+line+": user sip:alice@example.org: "+cause)
	}
}

func TestMistakeInFile(t *testing.T) {
	for text, want := range map[string]string{
		"  - password: x":                                                   "f:4: user: id is missing",
		"  - {id: bob, password: x}":                                        `f:4: user: id: "bob" is not an MCPTT ID`,
		"  - sip:bob@example.org":                                           `f:4: users: expected lines of the form "key: value"`,
		"  - {id: SIP:alice@Example.org, password: x}":                      "f:4: user sip:alice@example.org: this id is also given on line 2",
		"  - {id: sip:alice@example.net, password: x}":                      `f:4: user sip:alice@example.net: user name "alice" is also that of sip:alice@example.org on line 2: give one of them another with the username key`,
		"  - {id: tel:1, password: x, sip_identity: sip:alice@example.org}": "f:4: user tel:1: SIP identity sip:alice@example.org is also that of",
		"aliases: {id: sip:alice@example.org}":                              "f:4: alias sip:alice@example.org: this id is also given on line 2",
		"    sip_identity: tel:1\naliases: {id: tel:1}":                     "f:5: alias tel:1: this id is the SIP identity of sip:alice@example.org",
		"aliases: [{users: []}]":                                            "f:4: alias: id is missing",
		"users: []":                                                         "f:4: users: given twice",
		"alias: []":                                                         `f:4: unknown key "alias": the nearest is "aliases"`,
		"aliases: {id: tel:1, users: anyone}":                               "f:4: alias tel:1: users: anyone is not allowed here",
		"aliases: {id: tel:1, selection: random}":                           `f:4: alias tel:1: selection: "random" is not one of: first, last, round-robin, idle, reject`,
		"service.transfer.release: later":                                   `f:4: service.transfer.release: "later" is not one of: at-once, on-success`,
		"service.time_zone: Local":                                          `f:4: service.time_zone: "Local" is not a time zone`,
		"service.time_zone: Oslo":                                           `f:4: service.time_zone: "Oslo" is not a time zone`,
		"service.resource_priority.normal: 15":                              `f:4: service.resource_priority.normal: "15" is not a namespace`,
		`service.resource_priority.normal: "a.1\r\nTo: b"`:                  `f:4: service.resource_priority.normal: "a.1\r\nTo: b" is not a namespace`,
		"service: {floor: {end_of_media: 7s}}":                              `f:4: service.floor.end_of_media: "7s" is not from 10ms to 6s`,
		"service: {calls: {ring_timeout: 0}}":                               `f:4: service.calls.ring_timeout: "0" is not from 10ms to 10m`,
		"service: {forwarding: {max_immediate: -1}}":                        `f:4: service.forwarding.max_immediate: "-1" is not a whole number from 0 to 20`,
		"service: {forwarding: {max_imediate: 1}}":                          `f:4: unknown key "service.forwarding.max_imediate": the nearest is "service.forwarding.max_immediate"`,
	} {
		_, err := ParseProvisioning("f", []byte(alice+text))
		wantMistakes(t, err, want)
	}
}

func TestMistakesComeTogetherInOrderUpToALimit(t *testing.T) {
	_, err := ParseProvisioning("f", []byte("users:\n- id: tel:1\n  enabled: 2\nservice: 3\n"))
	wantMistakes(t, err, "f:3: user tel:1: enabled", "f:4: service")

	_, err = ParseProvisioning("f", []byte("users:\n"+strings.Repeat("- password: x\n", 500)))
	var want []string
	for i := range maxMistakes {
		want = append(want, fmt.Sprintf("f:%d: user: id is missing", i+2))
	}
	wantMistakes(t, err, append(want, "there are more mistakes")...)
}

func TestNoErrorShowsAPassword(t *testing.T) {
	const start = "users:\n- id: sip:alice@example.org\n  "
	for _, text := range []string{
		start + "password: *hunter2", start + "password: !hunter2", start + "password: &hunter2",
		start + "password: @hunter2", start + "password: [hunter2]", start + "password: {hunter2}",
		start + "password: #hunter2", start + "password: a: hunter2", start + `password: "hunter2`,
		start + `password: "\hunter2"`, start + `password: "hunter2\n"`, start + "password: “hunter2”",
		start + "password: hunter2\u00a0", start + "password: hunter2\x81", start + "password: " + strings.Repeat("hunter2", 40),
		start + "password:hunter2", start + "pasword: hunter2", start + "password hunter2: x",
		start + "  password:hunter2", start + "enabled: true\n    password=hunter2",
		"users: [{id: tel:1, password: a,hunter2}]", "users: [{id: tel:1, password:hunter2}]",
		"users:\n- id: sip:alice:hunter2@example.org", "users:\n- password:hunter2", "alice,hunter2",
	} {
		if _, err := ParseProvisioning("f", []byte(text)); err == nil || strings.Contains(err.Error(), "unter2") {
			t.Errorf("%q gave: %v", text, err)
		}
	}
}

func TestWordsMayBeSpeltAsARadioSpellsThem(t *testing.T) {
	p := mustParse(t, "users: {id: sip:a@example.org, password: x, commencement: [Auto], may_forward_when: [manual-input]}").Users[0]
	wantEqual(t, []bool{p.MayAutomatic, p.MayManual}, []bool{true, false})
	wantEqual(t, p.MayForwardWhen, Manual)
}
