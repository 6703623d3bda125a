package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"
)

// maxTextLength bounds a name, a user name and a password, in octets.
const maxTextLength = 255

// userKeys returns the keys that fill p.
func (r *provisioningReader) userKeys(p *Profile) keys {
	return keys{
		{"id", into(&p.ID, mcpttID)},
		{"name", optional(&p.Name, displayName)},
		{"enabled", into(&p.Enabled, boolean)},
		{"username", into(&p.Login.Username, username)},
		{"password", p.Login.readPassword},
		{"sip_identity", into(&p.SIPIdentity, mcpttID)},
		{"may_make_calls", into(&p.MayMakeCalls, boolean)},
		{"may_take_calls", into(&p.MayTakeCalls, boolean)},
		{"may_call", r.allowed(&p.MayCall)},
		{"may_receive_from", r.allowed(&p.MayReceiveFrom)},
		{"may_forward_to", r.allowed(&p.MayForwardTo)},
		{"may_transfer_to", r.allowed(&p.MayTransferTo)},
		{"commencement", p.readCommencement},
		{name: "forwarding"},
		{"forwarding.to", into(&p.Forwarding.To, mcpttID)},
		{"forwarding.when", p.Forwarding.readConditions},
		{"forwarding.after", into(&p.Forwarding.After, durationOrZero(shortestTimer, longestRing))},
		{name: "floor"},
		{"floor.max_priority", into(&p.Floor.MaxPriority, number[uint8](0, MaxFloorPriority))},
		{"floor.may_override", into(&p.Floor.MayOverride, boolean)},
		{"floor.receive_only", into(&p.Floor.ReceiveOnly, boolean)},
	}
}

func (r *provisioningReader) readUsers(list value) {
	var p Profile
	table := r.userKeys(&p)
	for _, item := range list.items() {
		p = DefaultProfile("")
		seen, at := r.readEntry("user", item, table)
		if seen == nil {
			continue
		}
		if !seen.has("password") {
			r.mistakes.add(at, "password is missing")
		}
		r.checkForwarding(&p, seen)
		if p.ID == "" || !r.claimID(p.ID, seen["id"]) {
			continue
		}
		p.Login.Username = cmp.Or(p.Login.Username, p.ID.User())
		p.SIPIdentity = cmp.Or(p.SIPIdentity, p.ID)
		r.claimLogin(&p, seen)
		r.Users = append(r.Users, p)
	}
}

func (r *provisioningReader) checkForwarding(p *Profile, seen given) {
	to, when := seen.has("forwarding.to"), seen.has("forwarding.when")
	if to || when || seen.has("forwarding.after") {
		at := cmp.Or(seen["forwarding"], seen["forwarding.to"], seen["forwarding.when"], seen["forwarding.after"])
		if !to {
			r.mistakes.add(at, `forwarding needs "to": the user or alias that gets the calls`)
		}
		if !when {
			r.mistakes.add(at, `forwarding needs "when": any of %s`, strings.Join(conditionWords(), ", "))
		}
	}
	switch target := p.Forwarding.To; {
	case target == "":
	case target == p.ID:
		r.mistakes.add(seen["forwarding.to"], "forwarding.to: a user cannot forward calls to themselves")
	case !p.MayForwardTo.Includes(target):
		r.mistakes.add(seen["forwarding.to"], "forwarding.to: %s is not allowed by may_forward_to: list it there, or write may_forward_to: anyone", target)
	}
}

// claimLogin sees to it that credentials and a From header each lead to one user.
func (r *provisioningReader) claimLogin(p *Profile, seen given) {
	if other, taken := r.usernames[p.Login.Username]; taken {
		r.mistakes.add(cmp.Or(seen["username"], seen["id"]), "user name %q is also that of %s on line %d: give one of them another with the username key",
			p.Login.Username, other, r.lineOf(mention{owner: other}))
	}
	if other, taken := r.sipIdentities[p.SIPIdentity]; taken {
		r.mistakes.add(cmp.Or(seen["sip_identity"], seen["id"]), "SIP identity %s is also that of %s on line %d: give one of them another with the sip_identity key",
			p.SIPIdentity, other, r.lineOf(mention{owner: other}))
	}
	r.usernames[p.Login.Username], r.sipIdentities[p.SIPIdentity] = p.ID, p.ID
}

func (r *provisioningReader) allowed(target *Allowed) func(value) {
	return func(v value) {
		word, mistakesBefore := v.node.Value, len(r.mistakes.found)
		if len(v.node.Content) == 1 {
			word = v.node.Content[0].Value
		}
		switch word = strings.ToLower(strings.TrimSpace(word)); {
		case word == "anyone" || word == "nobody":
			*target = Allowed{Anyone: word == "anyone"}
		case v.node.Kind == yaml.ScalarNode && !strings.ContainsAny(word, ":@"):
			v.fail("write anyone, nobody, or a list of IDs like [sip:alice@example.org]")
		default:
			*target = Allowed{IDs: r.readIDs(v)}
		}
		if len(r.mistakes.found) > mistakesBefore {
			target.Anyone = true // The file is refused anyway: do not blame forwarding.to as well.
		}
	}
}

// readPassword takes the text exactly, and puts none of it in an error.
func (l *Login) readPassword(v value) {
	text, ok := v.text()
	switch err := checkText(text); {
	case !ok:
	case text == "":
		v.fail("has no value: if it starts with # or &, or is the word null, put it in quotes")
	case err != nil:
		v.fail("%v", err)
	case v.node.Style == 0 && strings.TrimSpace(text) != text:
		v.fail("starts or ends with a no-break or other special space: remove it, or put the password in quotes")
	default:
		l.Password = text
	}
}

func (p *Profile) readCommencement(v value) {
	if isNull(v.node) {
		v.fail("has no value: list any of automatic, manual, forced")
	}
	modes := wordsOf(v, "automatic", "manual", "forced")
	p.MayAutomatic, p.MayManual, p.MayForceAutomatic = modes["automatic"], modes["manual"], modes["forced"]
}

func (f *Forwarding) readConditions(v value) {
	if len(v.items()) == 0 {
		v.fail("has no value: list any of %s", strings.Join(conditionWords(), ", "))
	}
	chosen := wordsOf(v, conditionWords()...)
	for bit, word := range conditionWords() {
		if chosen[word] {
			f.When |= 1 << bit
		}
	}
}

func wordsOf(list value, words ...string) map[string]bool {
	chosen := map[string]bool{}
	for _, item := range list.items() {
		if word, ok := oneOf(words...).from(item); ok {
			chosen[word] = true
		}
	}
	return chosen
}

// displayName composes accents, which some systems save apart from their letters.
func displayName(text string) (string, error) {
	text = norm.NFC.String(text)
	return text, checkText(text)
}

func username(text string) (string, error) {
	if strings.ContainsAny(text, `"\`) || strings.ContainsFunc(text, unicode.IsSpace) {
		return "", errors.New("may not hold a space, a double quote or a backslash")
	}
	return text, checkText(text)
}

func checkText(text string) error {
	switch {
	case len(text) > maxTextLength:
		return fmt.Errorf("is longer than %d octets", maxTextLength)
	case strings.ContainsFunc(text, isControl):
		return errors.New("may not hold a line break, a tab or another control character")
	}
	return nil
}
