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

// ReasonsOf returns a profile's conditions as messages have them.
func ReasonsOf(set config.Conditions) (reasons []message.ForwardingReason) {
	for _, pair := range conditions {
		if set.Has(pair.condition) {
			reasons = append(reasons, pair.reason)
		}
	}
	return reasons
}

// forwarding returns the target, which may be nil, and the conditions in force.
func (u *User) forwarding() (target *message.Named, when config.Conditions) {
	profile := u.profile()
	f := ForwardingOf(profile, u.settings.stored)
	if f.To != "" {
		target = u.withName(&message.Named{Id: f.To, Name: allowedOf(profile, u.settings.stored).GetTarget().GetName()})
	}
	return target, f.When
}

// requestSettings takes a request first as the user who asks, and then as the owner.
func (u *User) requestSettings(request *message.ForwardingSettingsRequest) {
	if request.GetClient() == nil && request.GetOrder() == nil {
		request = proto.CloneOf(request)
		request.Client, request.Owner = u.clientAt(request.GetOrigin()), cmp.Or(request.GetOwner(), u.id)
	}
	switch owner := request.GetOwner(); {
	case request.GetClient() == nil && request.GetOrder() == nil:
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
		case request.GetOrder() != nil:
			u.obey(request.GetOrder(), change)
		case !u.allowsSettings(u.profile(), change):
			u.finishSettings(message.Cause_MAY_NOT_FORWARD)
		case isEmpty(change), order == message.Repeated:
			u.finishSettings(message.Cause_NO_CAUSE)
		case order == message.Overtaken:
			u.finishSettings(message.Cause_STORE_FAILED)
		default:
			s.next = u.settingsAfter(u.profile(), change)
			s.next.Taken = asking.AddedTo(s.stored.GetTaken())
			s.due = s.next
		}
	}
}

// obey begins an operator's change. It goes by the profile even of a user who is disabled.
func (u *User) obey(order *message.ForwardingOrder, change *message.ForwardingSettings) {
	s, profile := &u.settings, u.directory.Profile(u.id)
	switch {
	case !proto.Equal(order.GetExpected(), s.stored):
		u.finishSettings(message.Cause_STALE_TAG)
		return
	case profile == nil || !u.allowsSettings(profile, change):
		u.finishSettings(message.Cause_MAY_NOT_FORWARD)
		return
	case order.GetClears():
		s.next = &message.ForwardingSettings{Format: stateFormat}
	default:
		s.next = u.settingsAfter(profile, change)
	}
	if order.GetSetsAfter() {
		s.next.After = change.GetAfter()
	}
	s.next.Taken = s.stored.GetTaken()
	s.due = s.next
}

// allowsSettings reports whether the profile allows every part of a change. It
// always allows turning a condition off.
func (u *User) allowsSettings(profile *config.Profile, change *message.ForwardingSettings) bool {
	target := change.GetTarget()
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
func (u *User) settingsAfter(profile *config.Profile, change *message.ForwardingSettings) *message.ForwardingSettings {
	old, target := allowedOf(profile, u.settings.stored), change.GetTarget()
	switch current, _ := u.forwarding(); {
	case target.GetName() != "":
		target = &message.Named{Id: cmp.Or(target.GetId(), current.GetId()), Name: target.GetName()}
	case target.GetId() == "", target.GetId() == old.GetTarget().GetId():
		target = old.GetTarget()
	}
	on, off := conditionsOf(change.GetOn()), conditionsOf(change.GetOff())
	return &message.ForwardingSettings{
		Format: stateFormat, Target: target, After: old.GetAfter(),
		On: ReasonsOf((conditionsOf(old.GetOn()) | on) &^ off), Off: ReasonsOf(conditionsOf(old.GetOff())&^on | off),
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
		response.Settings = &message.ForwardingSettings{Target: target, On: ReasonsOf(when), Off: ReasonsOf(^when)}
		response.TargetIsAlias = u.directory.Alias(target.GetId()) != nil
	}
	u.send(request.GetReplyTo().With(response))
}
