package config

import "slices"

// RoleName names a [Role].
type RoleName string

// Role is a set of rights and defaults that many users share.
//
// Its JSON form is stored. Decode it into [DefaultRole].
type Role struct {
	Name RoleName `json:"name"`
	// Rights has no identity and no login.
	Rights Profile `json:"rights"`
}

// DefaultRole returns a role that leaves every key at its default.
func DefaultRole(name RoleName) Role { return Role{Name: name, Rights: DefaultProfile("")} }

// In returns the profile with the role's value for each key that is not its
// own. The role's lists are shared, not copied.
func (p Profile) In(role *Role) Profile {
	own, r := p.OwnKeys, &role.Rights
	take(own, "enabled", &p.Enabled, r.Enabled)
	take(own, "kms", &p.KMS, r.KMS)
	take(own, "needs_token", &p.NeedsToken, r.NeedsToken)
	take(own, "sdes", &p.SDES, r.SDES)
	take(own, "may_make_calls", &p.MayMakeCalls, r.MayMakeCalls)
	take(own, "may_take_calls", &p.MayTakeCalls, r.MayTakeCalls)
	take(own, "may_call", &p.MayCall, r.MayCall)
	take(own, "may_receive_from", &p.MayReceiveFrom, r.MayReceiveFrom)
	take(own, "may_forward_to", &p.MayForwardTo, r.MayForwardTo)
	take(own, "may_forward_manually_to", &p.MayForwardManuallyTo, r.MayForwardManuallyTo)
	take(own, "may_forward_when", &p.MayForwardWhen, r.MayForwardWhen)
	take(own, "may_set_forwarding_for", &p.MaySetForwardingFor, r.MaySetForwardingFor)
	take(own, "may_transfer_to", &p.MayTransferTo, r.MayTransferTo)
	take(own, "commencement", &p.MayAutomatic, r.MayAutomatic)
	take(own, "commencement", &p.MayManual, r.MayManual)
	take(own, "commencement", &p.MayForceAutomatic, r.MayForceAutomatic)
	take(own, "hide_failure_reasons", &p.HideFailureReasons, r.HideFailureReasons)
	take(own, "may_raise_emergency", &p.MayRaiseEmergency, r.MayRaiseEmergency)
	take(own, "may_cancel_emergency", &p.MayCancelEmergency, r.MayCancelEmergency)
	take(own, "may_call_first_to_answer", &p.MayCallFirstToAnswer, r.MayCallFirstToAnswer)
	take(own, "may_request_call_back", &p.MayRequestCallBack, r.MayRequestCallBack)
	take(own, "may_cancel_call_back", &p.MayCancelCallBack, r.MayCancelCallBack)
	take(own, "may_initiate_remotely", &p.MayInitiateRemotely, r.MayInitiateRemotely)
	take(own, "may_take_over_aliases", &p.MayTakeOverAliases, r.MayTakeOverAliases)
	take(own, "max_calls", &p.MaxCalls, r.MaxCalls)
	take(own, "max_clients", &p.MaxClients, r.MaxClients)
	take(own, "aliases", &p.Aliases, r.Aliases)
	take(own, "forwarding.enabled", &p.Forwarding.Off, r.Forwarding.Off)
	take(own, "forwarding.when", &p.Forwarding.When, r.Forwarding.When)
	take(own, "forwarding.after", &p.Forwarding.After, r.Forwarding.After)
	take(own, "floor.max_priority", &p.Floor.MaxPriority, r.Floor.MaxPriority)
	take(own, "floor.may_override", &p.Floor.MayOverride, r.Floor.MayOverride)
	take(own, "floor.receive_only", &p.Floor.ReceiveOnly, r.Floor.ReceiveOnly)

	// A crew may forward to its own leader, whose calls then stay put.
	target := r.Forwarding.To
	if target == p.ID {
		target = ""
	}
	take(own, "forwarding.to", &p.Forwarding.To, target)
	return p
}

func take[T any](ownKeys []string, key string, field *T, ofRole T) {
	if !slices.Contains(ownKeys, key) {
		*field = ofRole
	}
}

// Own returns the profile with nothing of its role's in it but the name.
func (p Profile) Own() Profile {
	if p.Role == "" {
		return p
	}
	return p.In(new(DefaultRole(p.Role)))
}
