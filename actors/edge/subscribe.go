package edge

import (
	"cmp"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// maxSubscription is the longest that a subscription lasts unrefreshed, and the
// default (RFC 3856 §6.4). One for [dialog.Forever] ends with the registration.
const maxSubscription = time.Hour

// subscribe serves a user who follows its own aliases (TS 24.379 §9A.2.2.2.4).
// The user keeps the subscription, which is known by our tag in its dialog.
func (f *flow) subscribe(now time.Time, req *stack.Request) error {
	if dialog.EventOf(req).Package != dialog.PresenceEvent {
		return badEvent(dialog.PresenceEvent)
	}
	r, err := f.readServiceRequest(now, req)
	if err != nil {
		return err
	}
	lifetime, stated, err := dialog.ParseExpires(req, nil)
	if err != nil {
		return err
	}
	if !stated || lifetime > maxSubscription && lifetime != dialog.Forever {
		lifetime = maxSubscription
	}
	subscription := &message.Subscription{Id: message.SubscriptionID(req.Tag())}
	if lifetime > 0 {
		subscription.Expires = message.At(now.Add(lifetime))
	}
	if dialog.ToTag(req) == "" {
		if subscription.Dialog, err = f.openSubscription(r); err != nil {
			return err
		}
	}
	return f.askUser(now, req, r.user, func(replyTo *message.ReplyTo) proto.Message {
		return &message.SubscriptionRequest{ReplyTo: replyTo, Origin: f.originOf(req, r.speaker), Subscription: subscription}
	}, dialog.Expires(lifetime), contactOn(f.Stack, f.socket, f.PSI.User()))
}

// openSubscription checks a first SUBSCRIBE, and returns its dialog in the stored form.
func (f *flow) openSubscription(r serviceRequest) ([]byte, error) {
	switch info := r.content.Info; {
	case info.RequestType != body.AliasStatusRequest:
		return nil, notAllowed("the kind of subscription: only the status of functional aliases is served")
	case r.isAnother(info.RequestURI):
		return nil, notAllowed("the status being another user's")
	}
	stored, err := newStoredDialog(r.Request, r.content.Info.ClientID)
	if err != nil {
		return nil, err
	}
	return stored.encode()
}

// notifyAliases sends a NOTIFY (TS 24.379 §9A.2.2.2.5).
func (f *flow) notifyAliases(now time.Time, m *message.AliasNotification) {
	subscription, socket := m.GetSubscription(), f.socketTo(m.GetClient())
	end := message.ToUser(m.GetUser(), &message.SubscriptionRequest{
		Origin: m.GetClient().GetOrigin(), Subscription: &message.Subscription{Id: subscription.GetId()},
	})
	stored, err := decodeStoredDialog(subscription.GetDialog())
	if err != nil {
		f.Host.Log.Warn("subscription dropped", "user", m.GetUser(), "error", err)
		f.Host.Deliver(end)
		return
	}
	req := stored.newNotify(subscription.GetSequence())
	req.AppendHeader(subscriptionState(now, m))
	req.AppendHeader(contactOn(f.Stack, socket, f.PSI.User()))
	if csk := m.GetClient().GetCsk(); f.mayTell(csk) {
		f.protection(m.GetUser(), csk).Write(body.Body{Presence: aliasStatus(m, stored.ClientID)}, req)
	}
	f.Stack.Send(socket, req, func(r stack.Result) {
		// Silence does not end it, as a radio may only be out of coverage.
		if r.Err == nil && r.Response.StatusCode == sip.StatusCallTransactionDoesNotExists {
			f.Host.Deliver(end)
		}
	})
}

func subscriptionState(now time.Time, m *message.AliasNotification) sip.Header {
	state := "terminated;reason=timeout"
	if !m.GetFinal() {
		left := m.GetSubscription().GetExpires().Time().Sub(now).Round(time.Second)
		state = fmt.Sprintf("active;expires=%d", min(max(left, time.Second), dialog.Forever)/time.Second)
	}
	return sip.NewHeader("Subscription-State", state)
}

func aliasStatus(m *message.AliasNotification, clientID string) *body.Presence {
	status := &body.Presence{Entity: m.GetUser(), ClientID: cmp.Or(clientID, string(m.GetClient().GetKey())), Publication: m.GetPublication()}
	for _, alias := range m.GetActivated() {
		status.Aliases = append(status.Aliases, body.Alias{ID: alias, Status: body.Activated})
	}
	for _, alias := range m.GetTakeOverPossible() {
		status.Aliases = append(status.Aliases, body.Alias{ID: alias, Status: body.TakeOverPossible})
	}
	return status
}
