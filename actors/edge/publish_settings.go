package edge

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// publishSettings serves TS 24.379 §7.3.3 to §7.3.5: a client's settings, perhaps with its token and its CSK.
func (f *flow) publishSettings(now time.Time, req *stack.Request, p publication) error {
	s, err := f.identify(now, req, f.userAt(req.From().Address))
	switch {
	case err != nil:
		return err
	case !f.forService(req):
		return f.notForService()
	case p.ifTag == "" && len(req.Body()) == 0 && !p.withdrawn():
		return errors.New("the PUBLISH has neither a body nor a SIP-If-Match")
	}
	return f.prove(now, req, req.Request, s, func(f *flow, now time.Time, shown proof) error { return f.passSettings(now, req, p, shown) })
}

func (f *flow) passSettings(now time.Time, req *stack.Request, p publication, shown proof) error {
	if shown.isAnother(cmp.Or(shown.content.Info, &body.Info{}).RequestURI) {
		return notAllowed("the settings being another user's")
	}
	tag := settingsTag + dialog.NewTag()
	settings := &message.ClientSettings{
		Origin: f.originOf(req, shown.speaker), AnswerMode: cmp.Or(shown.content.Settings, &body.Settings{}).AnswerMode,
		IfTag: message.EntityTag(p.ifTag), NewTag: message.EntityTag(tag), LogOff: p.withdrawn(), DropsCsk: shown.dropsCSK,
	}
	if !shown.byToken() && !f.authorised(shown.speaker) {
		return refusalFor(message.Cause_SENDER_NOT_REGISTERED)
	}
	if shown.byToken() || shown.csk != nil || shown.dropsCSK && shown.client.GetCsk() != nil {
		client := f.publisher(now, req, shown)
		if client == nil {
			return refusalFor(message.Cause_SENDER_NOT_REGISTERED)
		}
		f.unbindOthers(shown.speaker, message.HasKey(client.GetKey()))
		settings.Authorised, settings.Origin.Client = f.boundClient(client, shown), client.GetKey()
	}
	return f.askUser(now, req, shown.user, func(replyTo *message.ReplyTo) proto.Message {
		settings.ReplyTo = replyTo
		return settings
	}, p.accepted(tag)...)
}

// publisher returns the registration that a PUBLISH comes from, or nil. The core may have
// reported that to another node, or to none: its word is enough, until it reports the end.
func (f *flow) publisher(now time.Time, req *stack.Request, shown proof) *message.Client {
	var candidates []speaker
	for _, client := range f.loggedIn(now, shown.login) {
		if shown.byToken() && f.Stack.Alive(flowOf(client.GetOrigin().GetFlow())) {
			candidates = append(candidates, speaker{client: client})
		}
	}
	for _, s := range f.boundTo(shown.login) {
		if s.client.GetKey() == shown.client.GetKey() || s.user == shown.user && f.likeness(req, s.client) > 0 {
			candidates = append(candidates, speaker{client: s.client})
		}
	}
	named := message.ClientKey(cmp.Or(shown.content.Info, &body.Info{}).ClientID)
	for _, s := range slices.Backward(candidates) {
		if s.client.GetKey() == named {
			return s.client
		}
	}
	switch best := f.likeliest(req, candidates); {
	case f.asserted(req) != nil && best.client == nil:
		client := f.coreClient(now, req, shown.login, maxCoreRegistration)
		f.stamp(client, shown.login)
		return client
	case f.asserted(req) == nil && best.elsewhere:
		return nil
	default:
		return best.client
	}
}
