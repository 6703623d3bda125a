package user

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
)

// sequenceLeap puts a restored subscription ahead of any notification that was
// sent, but not yet saved, when the node died.
const sequenceLeap = 1000

func (u *User) restoreSubscriptions(saved []*message.Subscription) {
	for _, subscription := range saved {
		subscription = proto.CloneOf(subscription)
		subscription.Sequence += sequenceLeap
		u.subscriptions = append(u.subscriptions, subscription)
	}
}

// subscribe starts, renews or ends a client's subscription to the user's aliases (A2).
func (u *User) subscribe(request *message.SubscriptionRequest) {
	next, client := proto.CloneOf(request.GetSubscription()), u.clientAt(request.GetOrigin())
	isSame := func(s *message.Subscription) bool { return s.GetId() == next.GetId() }
	if i := slices.IndexFunc(u.subscriptions, isSame); i >= 0 {
		expires := next.GetExpires()
		next = proto.CloneOf(u.subscriptions[i])
		next.Expires, client = expires, find(u.clients, message.HasKey(next.GetClient()))
	}
	switch {
	case request.GetReplyTo() == nil:
		u.dropSubscriptions(isSame)
	case client == nil:
		u.send(request.GetReplyTo().Receipt(message.Cause_SENDER_NOT_REGISTERED))
	case len(next.GetDialog()) == 0:
		u.send(request.GetReplyTo().Receipt(message.Cause_NO_SUCH_SUBSCRIPTION))
	case u.hasExpired(next): // It ends one, or only fetches the status.
		u.send(request.GetReplyTo().Receipt(message.Cause_NO_CAUSE))
		u.dropSubscriptions(isSame)
		u.notifyOne(next, client, &message.AliasNotification{Final: true})
	default:
		u.send(request.GetReplyTo().Receipt(message.Cause_NO_CAUSE))
		next.Client = client.GetKey()
		u.dropSubscriptions(func(s *message.Subscription) bool { return s.GetClient() == client.GetKey() })
		u.subscriptions = append(u.subscriptions, u.notifyOne(next, client, &message.AliasNotification{}))
	}
}

func (u *User) hasExpired(s *message.Subscription) bool { return s.GetExpires() <= message.At(u.now) }

func (u *User) dropSubscriptions(unwanted func(*message.Subscription) bool) {
	u.subscriptions, u.unsaved = slices.DeleteFunc(u.subscriptions, unwanted), true
}

func (u *User) expireSubscriptions() { u.endSubscriptions(u.clients, u.hasExpired) }

// endSubscriptions gives those that match their last notification.
func (u *User) endSubscriptions(clients []*message.Client, matches func(*message.Subscription) bool) {
	u.subscriptions = slices.DeleteFunc(u.subscriptions, func(s *message.Subscription) bool {
		ends := matches(s)
		if ends {
			u.notifyOne(s, find(clients, message.HasKey(s.GetClient())), &message.AliasNotification{Final: true})
		}
		return ends
	})
}

// settleSubscriptions tells of a change that no publication will tell of.
func (u *User) settleSubscriptions() {
	if len(u.publications.waiting) == 0 && !slices.Equal(u.heldAliases(), u.publications.notified) {
		u.notifyAll("", nil)
	}
}

func (u *User) notifyAll(publication message.PublicationID, takeOverPossible []identity.ID) {
	u.publications.notified = u.heldAliases()
	for i, s := range u.subscriptions {
		u.subscriptions[i] = u.notifyOne(s, find(u.clients, message.HasKey(s.GetClient())),
			&message.AliasNotification{Publication: publication, TakeOverPossible: takeOverPossible})
	}
}

// notifyOne completes and sends a notification, and returns the subscription as that leaves it.
func (u *User) notifyOne(s *message.Subscription, client *message.Client, n *message.AliasNotification) *message.Subscription {
	s = proto.CloneOf(s)
	s.Sequence++
	n.User, n.Client, n.Subscription, u.unsaved = u.id, client, s, true
	if len(u.clients) > 0 {
		n.Activated = u.heldAliases()
	}
	u.send(message.ToFlow(client.GetReach(), n))
	return s
}
