package simulation

import (
	"keyup/actors/message"
	"keyup/config/identity"
)

type requestKind string

const (
	registration       requestKind = "registration"
	clientSettings     requestKind = "client settings"
	subscription       requestKind = "subscription"
	aliasPublication   requestKind = "alias publication"
	forwardingSettings requestKind = "forwarding settings"
	manualForwarding   requestKind = "manual forwarding"
	transferAsked      requestKind = "transfer"
	noticeSent         requestKind = "notice"
)

type requestKey struct {
	flow message.FlowID
	leg  message.LegID
	id   message.RequestID
}

// request is one that is owed an answer.
type request struct {
	requestKey
	kind  requestKind
	by    identity.ID
	epoch epoch
	// target is that of a transfer.
	target identity.ID

	answers int
	// outcomes counts the times that a transferor is told "success" or "fail".
	outcomes int
}

func keyOf(replyTo *message.ReplyTo) requestKey {
	return requestKey{replyTo.GetFlow(), replyTo.GetLeg(), replyTo.GetRequest()}
}

func (r *run) expect(replyTo *message.ReplyTo, kind requestKind, by identity.ID) *request {
	q := &request{requestKey: keyOf(replyTo), kind: kind, by: by, epoch: r.directory.epoch()}
	r.requests, r.waiting[q.requestKey] = append(r.requests, q), q
	return q
}

func (r *run) requestAt(replyTo *message.ReplyTo) *request {
	q := r.waiting[keyOf(replyTo)]
	if q == nil {
		r.failf("there is word of a request that nobody made: %v", keyOf(replyTo))
	}
	return q
}

func (r *run) answered(replyTo *message.ReplyTo, refusal message.Cause) {
	q := r.requestAt(replyTo)
	q.answers++
	r.sawKind(sight(q.kind), refusal)
	if q.kind == manualForwarding && refusal == message.Cause_NO_CAUSE {
		r.outcomesOwed[q.by]++
	}
}

func (r *run) transferAnswered(response *message.TransferResponse) {
	replyTo := response.GetRequest().GetReplyTo()
	r.answered(replyTo, response.GetRefusal())
	if response.GetRefusal() != message.Cause_NO_CAUSE || !response.GetRequest().GetAwaitsOutcome() {
		r.requestAt(replyTo).outcomes++
	}
}

func (r *run) transferConcluded(outcome *message.TransferOutcome) {
	r.requestAt(outcome.GetRequest().GetReplyTo()).outcomes++
	r.sawIf(outcome.GetSuccess(), "transfer outcome: success")
	r.sawIf(!outcome.GetSuccess(), "transfer outcome: fail")
}

// judgeNotice holds that a request reaches a client only from a user with the right to it (P12, P13).
func (r *run) judgeNotice(to identity.ID, notice *message.Notice) {
	r.sawKind("notice delivered", notice.GetKind())
	if notice.GetKind() == message.NoticeKind_FORWARDING_OUTCOME {
		r.outcomesOwed[to]--
		return
	}
	allowed := r.directory.allowedSince(r.requestAt(notice.GetReplyTo()).epoch, func(e *edition) bool {
		switch rights := e.rightsOf(notice.GetFrom()); notice.GetKind() {
		case message.NoticeKind_CALL_BACK_REQUEST:
			return rights.MayRequestCallBack
		case message.NoticeKind_CALL_BACK_CANCEL_REQUEST:
			return rights.MayCancelCallBack
		case message.NoticeKind_REMOTE_CALL_REQUEST:
			return rights.MayInitiateRemotely
		default:
			return true
		}
	})
	if !allowed || to != notice.GetTo() {
		r.failf("%s gets a notice that it should not: %s", to, spell(notice))
	}
}

// judgeAnswers holds that each request has had its answer, and each transferor and
// forwarder its outcome. Unless the network repeats them, they have had one alone.
func (r *run) judgeAnswers() {
	once := r.manner != repeating
	for _, q := range r.requests {
		if q.answers == 0 || once && q.answers > 1 {
			r.failf("the %s %v has %d answers", q.kind, q.requestKey, q.answers)
		}
		if q.kind == transferAsked && (q.outcomes == 0 || once && q.outcomes > 1) {
			r.failf("the transfer %v has %d outcomes", q.requestKey, q.outcomes)
		}
	}
	for _, user := range r.directory.users {
		if owed := r.outcomesOwed[user]; once && owed != 0 {
			r.failf("%s is owed %d outcomes of forwarding by hand", user, owed)
		}
	}
}
