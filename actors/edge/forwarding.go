package edge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/config"
	"keyup/config/identity"
)

// maxDisplayName is the most octets in the name that a client gives a target.
const maxDisplayName = 255

// forwardManually serves a user who sends a ringing call elsewhere (F7).
func (f *flow) forwardManually(now time.Time, r serviceRequest) error {
	info := r.content.Info
	if len(r.content.Targets) > 1 {
		return refusalFor(message.Cause_NO_SUITABLE_TARGET)
	}
	target, err := namedTarget(cmp.Or(info.ForwardingTargetOrig, info.ForwardingTarget, info.CalledParty), info.ForwardingTargetName)
	if err != nil {
		return err
	}
	return f.askUser(now, r.Request, r.user, func(replyTo *message.ReplyTo) proto.Message {
		return &message.ManualForwarding{ReplyTo: replyTo, By: r.user, Caller: addressee(r.content), Target: target}
	})
}

// setForwarding serves a change of forwarding settings, or a query (F12).
func (f *flow) setForwarding(now time.Time, r serviceRequest) error {
	info := r.content.Info
	if len(r.content.Targets) > 1 {
		return refusalFor(message.Cause_NO_SUITABLE_TARGET)
	}
	owner := cmp.Or(info.SettingsOwner, info.RequestURI, addressee(r.content), r.user)
	change, err := readSettingsChange(info)
	if err != nil {
		return err
	}
	return f.askUser(now, r.Request, r.user, func(replyTo *message.ReplyTo) proto.Message {
		return &message.ForwardingSettingsRequest{
			ReplyTo: replyTo, Origin: f.originOf(r.Request, r.speaker), By: r.user, Owner: owner, Change: change, Asked: message.At(now),
		}
	})
}

// readSettingsChange returns nil for a query.
func readSettingsChange(info *body.Info) (*message.ForwardingSettings, error) {
	target, err := namedTarget(info.ForwardingTarget, info.ForwardingTargetName)
	change := &message.ForwardingSettings{Target: target}
	for _, c := range conditionsIn(info) {
		switch *c.flag {
		case body.True:
			change.On = append(change.On, c.reason)
		case body.False:
			change.Off = append(change.Off, c.reason)
		case body.Absent:
		}
	}
	if target == nil && change.On == nil && change.Off == nil {
		return nil, err
	}
	return change, err
}

// answerSettings follows the 200 with the settings that are now in force.
func (f *flow) answerSettings(m *message.ForwardingSettingsResponse) {
	request, settings := m.GetRequest(), m.GetSettings()
	if !f.answer(request.GetReplyTo().GetRequest(), m.GetRefusal()) {
		return
	}
	info := &body.Info{
		RequestURI: request.GetBy(), RequestType: body.ForwardSettingsResponse, ForwardingTargetIsAlias: m.GetTargetIsAlias(),
		ForwardingTarget: settings.GetTarget().GetId(), ForwardingTargetName: settings.GetTarget().GetName(),
	}
	if request.GetOwner() != request.GetBy() {
		info.SettingsOwner = request.GetOwner()
	}
	for _, c := range conditionsIn(info) {
		*c.flag = body.FlagOf(slices.Contains(settings.GetOn(), c.reason))
	}
	f.tell(request.GetClient(), info)
}

// condition is a reason to forward, and the element that turns it on or off.
type condition struct {
	reason message.ForwardingReason
	flag   *body.Flag
}

func conditionsIn(info *body.Info) []condition {
	return []condition{
		{message.ForwardingReason_IMMEDIATE, &info.ForwardImmediate},
		{message.ForwardingReason_NOT_ANSWERED, &info.ForwardNoAnswer},
		{message.ForwardingReason_NOT_AVAILABLE, &info.ForwardNotAvailable},
		{message.ForwardingReason_MANUAL_INPUT, &info.ForwardManualInput},
	}
}

// namedTarget returns nil if there is neither an ID nor a name. The name is
// checked, as it is stored and shown to other users.
func namedTarget(id identity.ID, name string) (*message.Named, error) {
	switch {
	case len(name) > maxDisplayName || strings.ContainsFunc(name, config.BarredFromName):
		return nil, fmt.Errorf("a display name may have %d octets at most, and no control characters but line breaks and tabs", maxDisplayName)
	case id == "" && name == "":
		return nil, nil
	}
	return &message.Named{Id: id, Name: name}, nil
}
