package user

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// maxQuestions bounds the requests that a user may still respond to. Past it the oldest goes.
const maxQuestions = 64

// question is a request that has reached this user, who may respond to it once.
type question struct {
	from     identity.ID
	response message.NoticeKind
	askedOn  message.FlowID
}

// requestRule is what one kind of request needs and gets (P12, P13).
type requestRule struct {
	allowed  func(*config.Profile) bool
	refusal  message.Cause
	response message.NoticeKind
}

var requestRules = map[message.NoticeKind]requestRule{
	message.NoticeKind_CALL_BACK_REQUEST: {
		func(p *config.Profile) bool { return p.MayRequestCallBack },
		message.Cause_MAY_NOT_REQUEST_CALL_BACK, message.NoticeKind_CALL_BACK_RESPONSE,
	},
	message.NoticeKind_CALL_BACK_CANCEL_REQUEST: {
		func(p *config.Profile) bool { return p.MayCancelCallBack },
		message.Cause_MAY_NOT_CANCEL_CALL_BACK, message.NoticeKind_CALL_BACK_CANCEL_RESPONSE,
	},
	message.NoticeKind_REMOTE_CALL_REQUEST: {
		func(p *config.Profile) bool { return p.MayInitiateRemotely },
		message.Cause_MAY_NOT_INITIATE_REMOTELY, message.NoticeKind_REMOTE_CALL_RESPONSE,
	},
}

// sendNotice checks the sender's right. A response needs none, but must be to a request.
func (u *User) sendNotice(notice *message.Notice) {
	rule, isRequest := requestRules[notice.GetKind()]
	asked := slices.IndexFunc(u.questions, func(q question) bool { return q.from == notice.GetTo() && q.response == notice.GetKind() })
	switch {
	case len(u.clients) == 0:
		u.send(notice.GetReplyTo().Receipt(message.Cause_SENDER_NOT_REGISTERED))
	case asked >= 0:
		u.send(message.ToUser(notice.GetTo(), &message.IncomingNotice{Notice: notice, AskedOn: u.questions[asked].askedOn}))
		u.questions = slices.Delete(u.questions, asked, asked+1)
	case !isRequest:
		u.send(notice.GetReplyTo().Receipt(message.Cause_NOTHING_TO_ANSWER))
	case !rule.allowed(u.profile()):
		u.send(notice.GetReplyTo().Receipt(rule.refusal))
	case u.directory.Profile(notice.GetTo()) == nil:
		u.send(notice.GetReplyTo().Receipt(message.Cause_UNKNOWN_CALLEE))
	default:
		u.send(message.ToUser(notice.GetTo(), &message.IncomingNotice{Notice: notice}))
	}
}

// receiveNotice shows a call-back request on every client. One client is enough
// to place a call, and a response goes to the one that asked, if that is still there.
func (u *User) receiveNotice(incoming *message.IncomingNotice) {
	notice, clients := incoming.GetNotice(), without(u.reachableClients(), (*message.Client).GetPlain)
	asker := find(clients, func(c *message.Client) bool { return c.GetOrigin().GetFlow() == incoming.GetAskedOn() })
	switch {
	case len(clients) == 0:
		u.send(notice.GetReplyTo().Receipt(message.Cause_UNREACHABLE))
		return
	case asker != nil:
		clients = []*message.Client{asker}
	case notice.GetKind() == message.NoticeKind_REMOTE_CALL_REQUEST:
		clients = clients[len(clients)-1:]
	}
	if rule, isRequest := requestRules[notice.GetKind()]; isRequest {
		u.questions = appendWithin(maxQuestions, u.questions, question{notice.GetFrom(), rule.response, notice.GetReplyTo().GetFlow()})
	}
	u.send(notice.GetReplyTo().Receipt(message.Cause_NO_CAUSE))
	for _, client := range clients {
		u.notify(client, notice)
	}
}

func (u *User) notify(client *message.Client, notice *message.Notice) {
	u.send(message.ToFlow(client.GetReach(), &message.NotifyClient{Client: client, Notice: notice}))
}
