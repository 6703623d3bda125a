package edge

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// An entity tag starts with what it is the tag of. Aliases and group affiliation
// share an event, and a PUBLISH with no body has only its tag to tell them apart.
const (
	aliasTag     = "aliases."
	unrelatedTag = "unrelated."
	settingsTag  = "settings."
)

// publication is a PUBLISH (RFC 3903).
type publication struct {
	serviceRequest
	ifTag    string // SIP-If-Match
	lifetime time.Duration
	stated   bool // It has an Expires.
}

func (p publication) withdrawn() bool { return p.stated && p.lifetime == 0 }

// accepted returns the headers of the 200. Nothing that is published expires
// before its registration, so any lifetime can be granted.
func (p publication) accepted(tag string) []sip.Header {
	lifetime := dialog.Forever
	if p.stated {
		lifetime = p.lifetime
	}
	return []sip.Header{sip.NewHeader("SIP-ETag", tag), dialog.Expires(lifetime)}
}

func (f *flow) publish(now time.Time, req *stack.Request) (err error) {
	var p publication
	if p.lifetime, p.stated, err = dialog.ParseExpires(req, nil); err != nil {
		return err
	}
	p.ifTag, _ = dialog.Value(req, "SIP-If-Match")
	switch dialog.EventOf(req).Package {
	case dialog.SettingsEvent:
		return f.publishSettings(now, req, p)
	case dialog.PresenceEvent:
		if p.serviceRequest, err = f.readServiceRequest(now, req); err != nil {
			return err
		}
		return f.publishPresence(now, p)
	}
	return badEvent(dialog.PresenceEvent, dialog.SettingsEvent)
}

func (f *flow) publishPresence(now time.Time, p publication) error {
	presence, ofUnrelated := p.content.Presence, strings.HasPrefix(p.ifTag, unrelatedTag)
	switch {
	case p.ifTag != "" && !ofUnrelated && !strings.HasPrefix(p.ifTag, aliasTag):
		return refusalFor(message.Cause_STALE_TAG)
	case presence == nil && ofUnrelated, presence != nil && presence.Unrelated:
		p.Accept(p.accepted(unrelatedTag + dialog.NewTag())...)
		return nil
	case presence == nil && p.ifTag == "" && (len(p.Body()) == 0 || !p.withdrawn()):
		return errors.New("the PUBLISH has neither a PIDF body nor a SIP-If-Match")
	}
	return f.publishAliases(now, p)
}

// publishAliases serves TS 24.379 §9A.2.2.2.3.
func (f *flow) publishAliases(now time.Time, p publication) error {
	presence := cmp.Or(p.content.Presence, &body.Presence{})
	headers := p.accepted(aliasTag + dialog.NewTag())
	wanted := &message.AliasPublication{Id: presence.Publication, Asked: message.At(now)}
	switch {
	case p.isAnother(presence.Entity), p.isAnother(p.content.Info.RequestURI):
		return refusalFor(message.Cause_MAY_NOT_CHANGE_ALIASES)
	case p.withdrawn():
	case p.lifetime != dialog.Forever:
		return refusal.Response{Status: sip.StatusIntervalToBrief, Header: sip.NewHeader("Min-Expires", dialog.Expires(dialog.Forever).Value())}
	case p.content.Presence == nil: // A refresh.
		p.Accept(headers...)
		return nil
	default:
		wanted.Aliases, wanted.TakeOver = distinctIDs(presence.Aliases), presence.TakeOver
	}
	return f.askUser(now, p.Request, p.user, func(replyTo *message.ReplyTo) proto.Message {
		wanted.ReplyTo = replyTo
		return wanted
	}, headers...)
}

func distinctIDs(aliases []body.Alias) (ids []identity.ID) {
	for _, alias := range aliases {
		if !slices.Contains(ids, alias.ID) {
			ids = append(ids, alias.ID)
		}
	}
	return ids
}
