package user

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config"
)

// settings are the forwarding settings that users have made (F12).
type settings struct {
	stored *message.ForwardingSettings
	// waiting are the requests in hand. The first awaits the store.
	waiting []*message.ForwardingSettingsRequest
	// next is what the store is writing, and due the same until the host has taken it.
	next, due *message.ForwardingSettings
}

// conditions pairs the reasons in messages with the conditions in profiles.
var conditions = []struct {
	reason    message.ForwardingReason
	condition config.Conditions
}{
	{message.ForwardingReason_IMMEDIATE, config.Immediate},
	{message.ForwardingReason_NOT_ANSWERED, config.NoAnswer},
	{message.ForwardingReason_NOT_AVAILABLE, config.NotAvailable},
	{message.ForwardingReason_MANUAL_INPUT, config.Manual},
}

func conditionsOf(reasons []message.ForwardingReason) (set config.Conditions) {
	for _, pair := range conditions {
		if slices.Contains(reasons, pair.reason) {
			set |= pair.condition
		}
	}
	return set
}

func reasonsOf(set config.Conditions) (reasons []message.ForwardingReason) {
	for _, pair := range conditions {
		if set.Has(pair.condition) {
			reasons = append(reasons, pair.reason)
		}
	}
	return reasons
}

// ownSettings returns the user's own settings, less a target that the profile no
// longer allows (F13) and the conditions that were turned on for it.
func (u *User) ownSettings() *message.ForwardingSettings {
	own := u.settings.stored
	if id := own.GetTarget().GetId(); id != "" && !u.profile().MayForwardTo.Includes(id) {
		return &message.ForwardingSettings{Off: own.GetOff()}
	}
	return own
}

// forwarding returns the target, which may be nil, and the conditions in force: the
// user's own settings over the profile's defaults, as far as the profile allows them.
func (u *User) forwarding() (target *message.Named, when config.Conditions) {
	profile, own := u.profile(), u.ownSettings()
	if !profile.Forwarding.Off {
		when = profile.Forwarding.When
	}
	when = (when | config.Manual | conditionsOf(own.GetOn())) &^ conditionsOf(own.GetOff()) & allowedConditions(profile)
	if id := cmp.Or(own.GetTarget().GetId(), profile.Forwarding.To); id != "" && profile.MayForwardTo.Includes(id) {
		target = u.withName(&message.Named{Id: id, Name: own.GetTarget().GetName()})
	}
	return target, when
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

// requestSettings takes a request first as the user who asks, and then as the owner.
func (u *User) requestSettings(request *message.ForwardingSettingsRequest) {
	if request.GetClient() == nil {
		request = proto.CloneOf(request)
		request.Client, request.Owner = u.clientAt(request.GetOrigin()), cmp.Or(request.GetOwner(), u.id)
	}
	switch owner := request.GetOwner(); {
	case request.GetClient() == nil:
		u.answerSettings(request, message.Cause_SENDER_NOT_REGISTERED)
	case owner != u.id && (u.directory.Profile(owner) == nil || !u.profile().MaySetForwardingFor.Includes(owner)):
		u.answerSettings(request, message.Cause_MAY_NOT_FORWARD)
	case owner != u.id:
		u.send(message.ToUser(owner, request))
	case len(u.settings.waiting) == maxWaiting:
		u.answerSettings(request, message.Cause_NO_RESOURCES)
	default:
		u.settings.waiting = append(u.settings.waiting, request)
		u.serveSettings()
	}
}

// serveSettings answers the waiting requests, up to one that has to be stored first.
func (u *User) serveSettings() {
	s := &u.settings
	for len(s.waiting) > 0 && s.next == nil {
		request := s.waiting[0]
		change, asking := request.GetChange(), &message.Asking{User: request.GetBy(), Client: request.GetClient().GetKey(), At: request.GetAsked()}
		switch order := asking.OrderAmong(s.stored.GetTaken(), u.now); {
		case !u.allowsSettings(change):
			u.finishSettings(message.Cause_MAY_NOT_FORWARD)
		case isQuery(change), order == message.Repeated:
			u.finishSettings(message.Cause_NO_CAUSE)
		case order == message.Overtaken:
			u.finishSettings(message.Cause_STORE_FAILED)
		default:
			s.next = u.settingsAfter(change)
			s.next.Taken = asking.AddedTo(s.stored.GetTaken())
			s.due = s.next
		}
	}
}

func isQuery(change *message.ForwardingSettings) bool {
	return change.GetTarget().GetId() == "" && change.GetTarget().GetName() == "" && len(change.GetOn())+len(change.GetOff()) == 0
}

// allowsSettings reports whether the profile allows every part of a change. It
// always allows turning a condition off.
func (u *User) allowsSettings(change *message.ForwardingSettings) bool {
	profile, target := u.profile(), change.GetTarget()
	if id := target.GetId(); id != "" && (!u.isTarget(id) || !profile.MayForwardTo.Includes(id)) {
		return false
	}
	if current, _ := u.forwarding(); target.GetName() != "" && target.GetId() == "" && current == nil {
		return false
	}
	return conditionsOf(change.GetOn())&^allowedConditions(profile) == 0
}

// settingsAfter returns the settings as a change leaves those in force. A name
// always stays with the target that it was given to.
func (u *User) settingsAfter(change *message.ForwardingSettings) *message.ForwardingSettings {
	old, target := u.ownSettings(), change.GetTarget()
	switch current, _ := u.forwarding(); {
	case target.GetName() != "":
		target = &message.Named{Id: cmp.Or(target.GetId(), current.GetId()), Name: target.GetName()}
	case target.GetId() == "", target.GetId() == old.GetTarget().GetId():
		target = old.GetTarget()
	}
	on, off := conditionsOf(change.GetOn()), conditionsOf(change.GetOff())
	return &message.ForwardingSettings{
		Format: stateFormat, Target: target,
		On: reasonsOf((conditionsOf(old.GetOn()) | on) &^ off), Off: reasonsOf(conditionsOf(old.GetOff())&^on | off),
	}
}

// TakeSettings returns the forwarding settings that are to be stored now, or nil.
// The host must report how that went with a [message.Stored].
func (u *User) TakeSettings() (due *message.ForwardingSettings) {
	due, u.settings.due = u.settings.due, nil
	return due
}

func (u *User) settingsStored(m *message.Stored) {
	s := &u.settings
	switch {
	case s.next == nil, s.due != nil: // What was being stored has been overtaken.
		return
	case m.GetFailed():
		u.finishSettings(m.Refusal())
	default:
		s.stored = s.next
		u.reviewDiversions()
		u.finishSettings(message.Cause_NO_CAUSE)
	}
	s.next = nil
	u.serveSettings()
}

// adoptSettings takes what the store is found to hold. A change in hand is made anew on top of that.
func (u *User) adoptSettings(stored *message.ForwardingSettings) {
	u.settings.stored, u.settings.next, u.settings.due = stored, nil, nil
	u.reviewDiversions()
	u.serveSettings()
}

func (u *User) finishSettings(refusal message.Cause) {
	u.answerSettings(u.settings.waiting[0], refusal)
	u.settings.waiting = slices.Delete(u.settings.waiting, 0, 1)
}

func (u *User) answerSettings(request *message.ForwardingSettingsRequest, refusal message.Cause) {
	response := &message.ForwardingSettingsResponse{Request: request, Refusal: refusal}
	if refusal == message.Cause_NO_CAUSE {
		target, when := u.forwarding()
		response.Settings = &message.ForwardingSettings{Target: target, On: reasonsOf(when), Off: reasonsOf(^when)}
		response.TargetIsAlias = u.directory.Alias(target.GetId()) != nil
	}
	u.send(request.GetReplyTo().With(response))
}
