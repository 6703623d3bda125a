package cms

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"sync"

	"keyup/config"
	"keyup/config/identity"
)

// action is a right of Release 13, and laterAction one that was added since.
func action(local string) path      { return profileSpace.path("cp:ruleset/cp:rule/cp:actions/" + local) }
func laterAction(local string) path { return action("anyExt/" + local) }
func onNetwork(rest string) string  { return "OnNetwork/anyExt/" + rest }

var (
	xuiAttribute = name{local: "XUI-URI"}
	status       = profileSpace.path("Status")
	userID       = profileSpace.path("Common/MCPTTUserID/uri-entry")
	displayName  = profileSpace.path("Common/MCPTTUserID/display-name")
	privateCall  = profileSpace.path("Common/PrivateCall")
	callList     = profileSpace.path("PrivateCallList")
	maxClients   = profileSpace.path(onNetwork("user-max-simultaneous-authorizations"))
	profileKeys  = profileSpace.path("anyExt/keyup:keys")
)

// fillers are attributes that a profile must have, and that mean nothing to Keyup.
var fillers = []struct {
	at          path // Nil for the root.
	name, value string
}{
	{nil, "user-profile-index", "1"},
	{profileSpace.path("Common"), "index", "0"},
	{profileSpace.path("OnNetwork"), "index", "0"},
	{profileSpace.path("cp:ruleset/cp:rule"), "id", "rights"},
}

// A right is withheld if its element is absent (RFC 4745).
type right struct {
	word string // Its key, or its word in commencement.
	at   path
	of   func(*config.Profile) bool
}

var rights = []right{
	{"may_make_calls", action("allow-private-call"), func(p *config.Profile) bool { return p.MayMakeCalls }},
	{"may_take_calls", action("allow-private-call-participation"), func(p *config.Profile) bool { return p.MayTakeCalls }},
	{"hide_failure_reasons", action("allow-failure-restriction"), func(p *config.Profile) bool { return p.HideFailureReasons }},
	{"may_raise_emergency", action("allow-emergency-private-call"), func(p *config.Profile) bool { return p.MayRaiseEmergency }},
	{"may_cancel_emergency", action("allow-cancel-private-emergency-call"), func(p *config.Profile) bool { return p.MayCancelEmergency }},
	{"floor.may_override", action("allow-override-of-transmission"), func(p *config.Profile) bool { return p.Floor.MayOverride }},
	{"may_request_call_back", laterAction("allow-request-private-call-call-back"), func(p *config.Profile) bool { return p.MayRequestCallBack }},
	{"may_cancel_call_back", laterAction("allow-cancel-private-call-call-back"), func(p *config.Profile) bool { return p.MayCancelCallBack }},
	{"may_call_first_to_answer", laterAction("allow-request-first-to-answer-call"), func(p *config.Profile) bool { return p.MayCallFirstToAnswer }},
	{"may_initiate_remotely", laterAction("allow-request-remote-init-private-call"), func(p *config.Profile) bool { return p.MayInitiateRemotely }},
	{"may_take_over_aliases", laterAction("allow-takeover-functional-alias-other-user"), func(p *config.Profile) bool { return p.MayTakeOverAliases }},
}

var modes = []right{
	{"automatic", action("allow-automatic-commencement"), func(p *config.Profile) bool { return p.MayAutomatic }},
	{"manual", action("allow-manual-commencement"), func(p *config.Profile) bool { return p.MayManual }},
	{"forced", action("allow-force-auto-answer"), func(p *config.Profile) bool { return p.MayForceAutomatic }},
}

// A reach is a list of users, and the right to go beyond it.
type reach struct {
	key string
	list
	anyUser path
	of      func(*config.Profile) config.Allowed
}

var reaches = []reach{
	{
		"may_call", profileSpace.list("Common/PrivateCall/PrivateCallList/PrivateCallURI"),
		action("allow-private-call-to-any-user"), func(p *config.Profile) config.Allowed { return p.MayCall },
	},
	{
		"may_receive_from", profileSpace.list(onNetwork("IncomingPrivateCallList/PrivateCallURI")),
		laterAction("allow-to-receive-private-call-from-any-user"), func(p *config.Profile) config.Allowed { return p.MayReceiveFrom },
	},
}

// userElements are those whose values only package config can judge.
var userElements = map[string]path{
	"name": displayName, "max_clients": maxClients, "may_call": reaches[0].holder(), "may_receive_from": reaches[1].holder(),
	"forwarding.to": forwardingTarget, "forwarding.when": forwardingCondition, "forwarding.after": forwardingTimeout,
	"may_transfer_to": transferUsers.holder(), "aliases": aliasUses.holder(), "aliases.id": aliasUses.holder(),
}

// Profile returns a user's document. The profile must have its role's keys in it.
// The document holds the password or its hash, if the profile does.
func (s System) Profile(p *config.Profile) []byte {
	own := flat(p.Keys())
	maps.DeleteFunc(own, func(key string, _ any) bool { _, standard := defaultKeys()[key]; return standard })
	if p.Login.Given() {
		own["password_hash"] = p.Login.HashFor(s.Domain).Reveal()
	}
	root := restore(profileRoot, p.KeptXML, own)
	s.writeProfile(root, p, own)
	if root.remove(inherited); p.Role != "" {
		markInherited(root, p)
	}
	return root.document()
}

// writeProfile adds to the keys that have no element what the elements leave unsaid.
func (s System) writeProfile(root *element, p *config.Profile, own config.Keys) {
	root.give(xuiAttribute, string(p.ID))
	root.set(status, strconv.FormatBool(p.Enabled))
	root.set(userID, string(p.ID))
	root.set(displayName, p.Name)
	for _, r := range slices.Concat(modes, rights) {
		root.set(r.at, strconv.FormatBool(r.of(p)))
	}
	for _, r := range reaches {
		root.setEntries(r.list, r.of(p).IDs)
		root.set(r.anyUser, strconv.FormatBool(r.of(p).Anyone))
	}
	for _, call := range root.all(privateCall) {
		call.make(callList)
	}
	root.set(maxClients, unlessZero(p.MaxClients, strconv.Itoa))
	s.writeTransfer(root, p.MayTransferTo)
	s.writeForwarding(root, p, own)
	writeUses(root, p.Aliases)
	root.setKeys(profileKeys, own)
	for _, f := range fillers {
		if e := root.at(f.at); e != nil {
			e.give(name{local: f.name}, f.value)
		}
	}
}

func (e *element) at(p path) *element {
	if p == nil {
		return e
	}
	return e.first(p)
}

// defaultKeys holds each key that has an element, with the value that a default profile is read with.
var defaultKeys = sync.OnceValue(func() config.Keys {
	root := &element{name: profileRoot}
	System{}.writeProfile(root, new(config.DefaultProfile("sip:any@example.org")), config.Keys{})
	standard, _ := new(reader).profile(root)
	standard["id"] = nil
	return standard
})

// profile returns every key that has an element, and those of the others that are given.
func (r *reader) profile(root *element) (standard, own config.Keys) {
	own = r.ownKeys(root, profileKeys)
	standard = config.Keys{
		"id": string(r.userID(root)), "name": r.one(root, displayName).value(), "enabled": r.boolean(root, status, true),
		"max_clients": r.number(root, maxClients), "may_transfer_to": r.transfer(root), "aliases": r.uses(root),
	}
	for _, right := range rights {
		standard[right.word] = r.boolean(root, right.at, false)
	}
	commencement := []string{}
	for _, mode := range modes {
		if r.boolean(root, mode.at, false) {
			commencement = append(commencement, mode.word)
		}
	}
	standard["commencement"] = commencement
	for _, reach := range reaches {
		_, ids := r.entries(root, reach.list)
		// Only a list with entries restricts (TS 24.379 §11.1.1.3).
		standard[reach.key] = allowedWords(r.boolean(root, reach.anyUser, len(ids) == 0), ids)
	}
	r.forwarding(root, standard, own)
	for _, f := range fillers {
		root.at(f.at).takeIf(name{local: f.name}, f.value)
	}
	return standard, own
}

// userID keeps an XUI-URI that is another identity of the user's.
func (r *reader) userID(root *element) identity.ID {
	if uri := r.one(root, userID); uri != nil {
		id := r.id(uri, uri.value())
		root.takeIf(xuiAttribute, string(id))
		return id
	}
	if root.attribute(xuiAttribute) == nil {
		r.fail(root, "it names no user: give <MCPTTUserID> in <Common>")
	}
	return r.id(root, root.take(xuiAttribute))
}

// user returns the keys as a provisioning file would have them.
func (r *reader) user(root *element, stored func(identity.ID) *config.Profile) config.Keys {
	ours := root.first(profileKeys) != nil
	keys, own := r.profile(root)
	for key := range own {
		if _, standard := keys[key]; standard {
			r.fail(root.first(profileKeys), "%.80s has an element in the standard: use that", key)
		}
	}
	target, marks := keys["forwarding.to"], r.one(root, inherited).value()
	if own["role"] != nil {
		dropInherited(keys, marks)
	} else {
		maps.DeleteFunc(keys, func(key string, value any) bool { return reflect.DeepEqual(value, defaultKeys()[key]) })
		if keys["forwarding.when"] != nil {
			keys["forwarding.to"] = target
		}
	}
	maps.Copy(keys, own)
	var old *config.Profile
	if id, _ := keys["id"].(string); stored != nil {
		old = stored(identity.ID(id))
	}
	keepLogin(keys, old, ours)
	r.keep(root, keys)
	return keys
}

// keepLogin makes up for a document with no password. One that has Keyup's keys says the rest itself.
func keepLogin(keys config.Keys, old *config.Profile, ours bool) {
	if keys["password"] != nil || keys["password_hash"] != nil || keys["password_login"] != nil {
		return
	}
	if old == nil || !old.PasswordLogin {
		keys["password_login"] = false
	}
	if old != nil && !ours {
		keys["username"], keys["sip_identity"] = old.Login.Username, string(old.SIPIdentity)
	}
}
