package radio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// ForwardingChange is a change to a user's forwarding. What it leaves out stays as it is.
type ForwardingChange struct {
	Target     identity.ID // A user or an alias.
	TargetName string
	// ToAlias says that the target is an alias. Keyup's server knows without being told.
	ToAlias bool
	On, Off []body.ForwardingReason // The conditions to turn on and off.
}

// ForwardingSettings are the settings in force for a user.
type ForwardingSettings struct {
	Owner         identity.ID
	Target        identity.ID // Empty if there is none.
	TargetName    string
	TargetIsAlias bool
	On            []body.ForwardingReason // In the order of [Conditions].
}

// AnswerModeSet follows [Radio.SetAnswerMode].
type AnswerModeSet struct{ Mode Mode }

// Conditions returns the conditions of forwarding, in their order of precedence.
func Conditions() []body.ForwardingReason {
	return []body.ForwardingReason{body.Immediate, body.NotAvailable, body.NoAnswer, body.ManualInput}
}

// conditionFlags returns the elements for [Conditions].
func conditionFlags(info *body.Info) []*body.Flag {
	return []*body.Flag{&info.ForwardImmediate, &info.ForwardNotAvailable, &info.ForwardNoAnswer, &info.ForwardManualInput}
}

// QueryForwarding reads a user's forwarding settings, or with no owner our own.
// It leads to [ForwardingSettings] or [RequestFailed].
func (r *Radio) QueryForwarding(owner identity.ID) {
	r.post(func(h *handset) { h.requestSettings(QueryForwarding, owner, &body.Info{}, nil) })
}

// ChangeForwarding is [Radio.QueryForwarding] after a change, which is made whole or not at all (F12).
func (r *Radio) ChangeForwarding(owner identity.ID, change ForwardingChange) {
	info, mistake := change.info()
	r.post(func(h *handset) { h.requestSettings(ChangeForwarding, owner, info, mistake) })
}

// Check returns an error if no server could make the change.
func (c ForwardingChange) Check() error {
	_, err := c.info()
	return err
}

func (c ForwardingChange) info() (*body.Info, error) {
	info := &body.Info{ForwardingTarget: c.Target, ForwardingTargetName: c.TargetName, ForwardingTargetIsAlias: c.ToAlias}
	for _, condition := range slices.Concat(c.On, c.Off) {
		i, on := slices.Index(Conditions(), condition), slices.Contains(c.On, condition)
		switch {
		case i < 0:
			return nil, fmt.Errorf("%.40q is not a condition of forwarding", condition)
		case on && slices.Contains(c.Off, condition):
			return nil, fmt.Errorf("%s cannot be both on and off", condition)
		}
		*conditionFlags(info)[i] = body.FlagOf(on)
	}
	return info, normaliseIfSet(&info.ForwardingTarget)
}

func (h *handset) requestSettings(request Request, owner identity.ID, info *body.Info, mistake error) {
	owner = cmp.Or(owner, h.config.User)
	if mistake = cmp.Or(normalise(&owner), mistake); !h.mayRequest(request, owner, mistake) {
		return
	}
	if info.RequestType = body.ForwardSettingsRequest; owner != h.config.User {
		info.RequestURI = owner
	}
	h.sendMessage("", info, h.orFailure(request, owner, nil))
}

func (h *handset) settingsAnswered(info *body.Info) {
	settings := ForwardingSettings{
		Owner:  cmp.Or(info.SettingsOwner, h.config.User),
		Target: info.ForwardingTarget, TargetName: info.ForwardingTargetName, TargetIsAlias: info.ForwardingTargetIsAlias,
	}
	for i, flag := range conditionFlags(info) {
		if *flag == body.True {
			settings.On = append(settings.On, Conditions()[i])
		}
	}
	h.emit(settings)
}

// SetAnswerMode publishes how a call that asks for no mode is to commence: [Manual]
// or [Automatic] (RFC 4354). It leads to [AnswerModeSet] or [RequestFailed].
func (r *Radio) SetAnswerMode(mode Mode) {
	var mistake error
	if mode != Manual && mode != Automatic {
		mistake = errors.New("it must be manual or automatic")
	}
	r.post(func(h *handset) {
		if h.mayRequest(SetAnswerMode, "", mistake) {
			h.answerMode = mode
			h.publishAnswerMode(h.orFailure(SetAnswerMode, "", AnswerModeSet{Mode: mode}))
		}
	})
}

func (h *handset) restoreAnswerMode() {
	if h.answerMode != Unstated {
		h.publishAnswerMode(h.orFailure(SetAnswerMode, "", nil))
	}
}

func (h *handset) settings() *body.Settings {
	modes := map[Mode]message.Mode{Manual: message.Mode_MANUAL, Automatic: message.Mode_AUTOMATIC}
	return &body.Settings{ClientID: h.instance, AnswerMode: modes[h.answerMode]}
}

func (h *handset) publishAnswerMode(report func(stack.Result)) {
	h.send(h.publication(dialog.SettingsEvent, body.Body{Settings: h.settings()}), final(report))
}

func (e ForwardingSettings) String() string {
	return fmt.Sprintf("forwarding of %s: ", e.Owner) +
		either(e.Target != "", "to "+when(e.TargetIsAlias, "the alias ")+named(e.Target, e.TargetName), "no target") +
		either(len(e.On) > 0, "; on: "+joined(e.On), "; off")
}

func (e AnswerModeSet) String() string { return "the answer mode is " + e.Mode.String() }

func (ForwardingSettings) event() {}
func (AnswerModeSet) event()      {}
