package user

import (
	"cmp"

	"keyup/actors/message"
	"keyup/config"
)

// ForwardingOf returns the forwarding in force: the user's stored settings, which may be nil,
// over the profile's, as far as the profile allows them. Off is never set, and After is zero
// where the service's applies.
func ForwardingOf(profile *config.Profile, stored *message.ForwardingSettings) (f config.Forwarding) {
	own := allowedOf(profile, stored)
	if !profile.Forwarding.Off {
		f.When = profile.Forwarding.When
	}
	f.When = (f.When | config.Manual | conditionsOf(own.GetOn())) &^ conditionsOf(own.GetOff()) & allowedConditions(profile)
	if id := cmp.Or(own.GetTarget().GetId(), profile.Forwarding.To); id != "" && profile.MayForwardTo.Includes(id) {
		f.To = id
	}
	f.After = cmp.Or(own.GetAfter(), profile.Forwarding.After)
	return f
}

// HasOwnForwarding reports whether any of the stored settings lies over the profile's.
func HasOwnForwarding(profile *config.Profile, stored *message.ForwardingSettings) bool {
	own := allowedOf(profile, stored)
	return !isEmpty(own) || own.GetAfter() != 0
}

// allowedOf returns the settings, less a target that the profile no longer allows (F13).
func allowedOf(profile *config.Profile, stored *message.ForwardingSettings) *message.ForwardingSettings {
	if id := stored.GetTarget().GetId(); id != "" && !profile.MayForwardTo.Includes(id) {
		return WithoutTarget(stored)
	}
	return stored
}

// WithoutTarget returns the settings less their target, and the conditions that were turned on for it.
func WithoutTarget(stored *message.ForwardingSettings) *message.ForwardingSettings {
	return &message.ForwardingSettings{Format: stateFormat, Off: stored.GetOff(), After: stored.GetAfter(), Taken: stored.GetTaken()}
}

func allowedConditions(profile *config.Profile) config.Conditions {
	switch {
	case !profile.MayForwardTo.Nobody():
		return profile.MayForwardWhen
	case !profile.MayForwardManuallyTo.Nobody():
		return profile.MayForwardWhen & config.Manual
	}
	return 0
}

func isEmpty(s *message.ForwardingSettings) bool {
	return s.GetTarget().GetId() == "" && s.GetTarget().GetName() == "" && len(s.GetOn())+len(s.GetOff()) == 0
}
