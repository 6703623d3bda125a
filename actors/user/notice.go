package user

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// maxQuestions bounds the requests whose response a user still takes. Past it the oldest goes.
const maxQuestions = 64

// question is a request of this user's that may be responded to, once.
type question struct {
	to       identity.ID
	response message.NoticeKind
	client   message.ClientKey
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

// sendNotice checks the sender's right. A response needs none, but must be expected.
func (u *User) sendNotice(notice *message.Notice) {
	client := u.clientAt(&message.Origin{Flow: notice.GetReplyTo().GetFlow()})
	switch rule, isRequest := requestRules[notice.GetKind()]; {
	case client == nil:
		u.send(notice.GetReplyTo().Receipt(message.Cause_SENDER_NOT_REGISTERED))
	case isRequest && !rule.allowed(u.profile()):
		u.send(notice.GetReplyTo().Receipt(rule.refusal))
	case u.directory.Profile(notice.GetTo()) == nil:
		u.send(notice.GetReplyTo().Receipt(message.Cause_UNKNOWN_CALLEE))
	default:
		if isRequest {
			u.questions = appendWithin(maxQuestions, u.questions, question{notice.GetTo(), rule.response, client.GetKey()})
		}
		u.send(message.ToUser(notice.GetTo(), &message.IncomingNotice{Notice: notice}))
	}
}

// receiveNotice shows a call-back request on every client. One client is enough
// to place a call, and a response goes to the one that asked.
func (u *User) receiveNotice(notice *message.Notice) {
	clients := without(u.reachableClients(), (*message.Client).GetPlain)
	refusal := message.Cause_NO_CAUSE
	_, isRequest := requestRules[notice.GetKind()]
	asked := slices.IndexFunc(u.questions, func(q question) bool { return q.to == notice.GetFrom() && q.response == notice.GetKind() })
	switch {
	case !isRequest && asked < 0:
		clients, refusal = nil, message.Cause_NOTHING_TO_ANSWER
	case len(clients) == 0:
		refusal = message.Cause_UNREACHABLE
	case !isRequest:
		if client := find(clients, hasKey(u.questions[asked].client)); client != nil {
			clients = []*message.Client{client}
		}
		u.questions = slices.Delete(u.questions, asked, asked+1)
	case notice.GetKind() == message.NoticeKind_REMOTE_CALL_REQUEST:
		clients = clients[len(clients)-1:]
	}
	u.send(notice.GetReplyTo().Receipt(refusal))
	for _, client := range clients {
		u.notify(client, notice)
	}
}

func (u *User) notify(client *message.Client, notice *message.Notice) {
	u.send(message.ToFlow(client.GetReach(), &message.NotifyClient{Client: client, Notice: notice}))
}
