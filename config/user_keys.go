package config

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"
)

// maxTextLength bounds a name, a user name and a password, in octets.
const maxTextLength = 255

// userKeys returns the keys that fill p.
func (r *provisioningReader) userKeys(p *Profile) keys {
	return slices.Concat(keys{
		{"id", into(&p.ID, mcpttID)},
		{"name", optional(&p.Name, displayName)},
		{"username", into(&p.Login.Username, username)},
		{"password", fieldOf(&p.Login.Password, p.Login.readPassword)},
		{"password_hash", into(&p.Login.Hash, passwordHash)},
		{"password_login", into(&p.PasswordLogin, boolean)},
		{"sip_identity", into(&p.SIPIdentity, mcpttID)},
		{"role", into(&p.Role, roleName)},
	}, r.rightKeys(p), keys{{"kept_xml", optional(&p.KeptXML, keptXML)}, allowDormant(p)})
}

// rightKeys returns the keys that a user and a role both have. [Profile.In] lists them too.
func (r *provisioningReader) rightKeys(p *Profile) keys {
	return append(keys{
		{"enabled", into(&p.Enabled, boolean)},
		{"kms", optional(&p.KMS, kms)},
		{"needs_token", into(&p.NeedsToken, boolean)},
		{"sdes", into(&p.SDES, oneOf(Off, Optional, Required))},
		{"may_make_calls", into(&p.MayMakeCalls, boolean)},
		{"may_take_calls", into(&p.MayTakeCalls, boolean)},
		{"may_call", r.allowed(&p.MayCall)},
		{"may_receive_from", r.allowed(&p.MayReceiveFrom)},
		{"may_forward_to", r.allowed(&p.MayForwardTo)},
		{"may_forward_manually_to", r.allowed(&p.MayForwardManuallyTo)},
		{"may_forward_when", fieldOf(&p.MayForwardWhen, p.MayForwardWhen.read)},
		{"may_set_forwarding_for", r.allowed(&p.MaySetForwardingFor)},
		{"may_transfer_to", r.allowed(&p.MayTransferTo)},
		{"commencement", field{p.readCommencement, p.writeCommencement, aList}},
		{"hide_failure_reasons", into(&p.HideFailureReasons, boolean)},
		{"may_raise_emergency", into(&p.MayRaiseEmergency, boolean)},
		{"may_cancel_emergency", into(&p.MayCancelEmergency, boolean)},
		{"may_call_first_to_answer", into(&p.MayCallFirstToAnswer, boolean)},
		{"may_request_call_back", into(&p.MayRequestCallBack, boolean)},
		{"may_cancel_call_back", into(&p.MayCancelCallBack, boolean)},
		{"may_initiate_remotely", into(&p.MayInitiateRemotely, boolean)},
		{"may_take_over_aliases", into(&p.MayTakeOverAliases, boolean)},
		{"max_calls", into(&p.MaxCalls, number(0, mostCalls))},
		{"max_clients", into(&p.MaxClients, number(0, mostClients))},
		{"aliases", fieldOf(&p.Aliases, func(v value) { p.Aliases = r.readUses(v) })},
		{name: "floor"},
		{"floor.max_priority", into(&p.Floor.MaxPriority, number[uint8](0, MaxFloorPriority))},
		{"floor.may_override", into(&p.Floor.MayOverride, boolean)},
		{"floor.receive_only", into(&p.Floor.ReceiveOnly, boolean)},
	}, p.Forwarding.keys()...)
}

func (r *provisioningReader) readUsers(items iter.Seq[value]) {
	var p Profile
	table, rights, roles := r.userKeys(&p), r.rightKeys(&p), r.rolesByName()
	for item := range items {
		p = DefaultProfile("")
		seen := r.readEntry(KindUser, item, table)
		if p.ID == "" || !r.claimID(p.ID, seen["id"]) {
			continue
		}
		p.Login.Username = cmp.Or(p.Login.Username, p.ID.User())
		p.SIPIdentity = cmp.Or(p.SIPIdentity, p.ID)
		r.claimLogin(&p, seen)
		r.settlePassword(&p, seen)
		if p.Role != "" {
			p.OwnKeys = rights.among(seen)
		}
		// With a role that is not in the file, the check waits for the store.
		if role := roles[p.Role]; role != nil {
			p = p.In(role)
			r.checkUserForwarding(&p, &r.mistakes)
		} else if !seen.has("role") {
			r.checkUserForwarding(&p, &r.mistakes)
		}
		r.Users = append(r.Users, p)
	}
}

// claimLogin sees to it that credentials and a From header each lead to one user.
func (r *provisioningReader) claimLogin(p *Profile, seen given) {
	if other, taken := r.usernames[p.Login.Username]; taken {
		r.mistakes.add(cmp.Or(seen["username"], seen["id"]), "user name %q is also that of %s %s: give one of them another with the username key",
			p.Login.Username, other, r.mistakes.refer(r.lineOf(mention{owner: userOwner(other)})))
	}
	if other, taken := r.sipIdentities[p.SIPIdentity]; taken {
		r.mistakes.add(cmp.Or(seen["sip_identity"], seen["id"]), "SIP identity %s is also that of %s %s: give one of them another with the sip_identity key",
			p.SIPIdentity, other, r.mistakes.refer(r.lineOf(mention{owner: userOwner(other)})))
	}
	r.usernames[p.Login.Username], r.sipIdentities[p.SIPIdentity] = p.ID, p.ID
}

func (p *Profile) readCommencement(v value) {
	modes := wordsOf(v, "automatic", "manual", "forced")
	p.MayAutomatic, p.MayManual, p.MayForceAutomatic = modes["automatic"], modes["manual"], modes["forced"]
}

func (p *Profile) writeCommencement() any {
	modes := []string{}
	for i, may := range []bool{p.MayAutomatic, p.MayManual, p.MayForceAutomatic} {
		if may {
			modes = append(modes, []string{"automatic", "manual", "forced"}[i])
		}
	}
	return modes
}

func kms(text string) (KMS, error) {
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"<>\`, r) }) {
		return "", fmt.Errorf("%s is not a URI: write it like kms.example.org", quote(text))
	}
	return KMS(text), checkText(text)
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
	case strings.ContainsFunc(text, isDamage):
		return errDamaged
	}
	return nil
}
