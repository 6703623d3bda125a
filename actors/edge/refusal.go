package edge

import (
	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

// retryAfter is how many seconds a client is asked to wait after a 503.
const retryAfter = "5"

const statusBadEvent = 489

// Warning codes of TS 24.379 table 4.4.2-2 that are needed beyond the table below.
const (
	warningNotAllowed = 100
	warningBadBody    = 150
)

var refusals = map[message.Cause]refusal.Response{
	message.Cause_NOT_AUTHORISED:               refusal.Because(403, 101, "service authorisation failed"),
	message.Cause_TOO_MANY_CLIENTS:             refusal.Because(486, 164, "maximum number of service authorizations reached"),
	message.Cause_SENDER_NOT_REGISTERED:        refusal.Because(404, 141, "user unknown to the participating function"),
	message.Cause_MAY_NOT_MAKE_CALLS:           refusal.Because(403, 107, "user not authorised to make private calls"),
	message.Cause_MAY_NOT_USE_AUTOMATIC:        refusal.Because(403, 125, "user not authorised to make private call with automatic commencement"),
	message.Cause_MAY_NOT_USE_MANUAL:           refusal.Because(403, 126, "user not authorised to make private call with manual commencement"),
	message.Cause_MAY_NOT_FORCE_ANSWER:         refusal.Because(403, 143, "not authorised to force auto answer"),
	message.Cause_MAY_NOT_CALL_USER:            refusal.Because(403, 144, "user not authorised to call this particular user"),
	message.Cause_MAY_NOT_FORWARD:              refusal.Because(403, 173, "user not authorised to make a private call forwarding request"),
	message.Cause_MAY_NOT_TRANSFER:             refusal.Because(403, 170, "user not authorised to make a private call transfer request"),
	message.Cause_TOO_MANY_CALLS:               refusal.Because(486, 124, "maximum number of private calls reached"),
	message.Cause_MAY_NOT_RAISE_EMERGENCY:      notAllowed("the user not being authorised to make an emergency call"),
	message.Cause_MAY_NOT_CANCEL_EMERGENCY:     notAllowed("the user not being authorised to cancel an emergency"),
	message.Cause_MAY_NOT_CALL_FIRST_TO_ANSWER: refusal.Because(403, 156, "user not authorised to originate a first-to-answer call"),
	message.Cause_MAY_NOT_CALL_ANY:             refusal.Because(403, 153, "user not authorised to call any of the users requested in the first-to-answer call"),
	message.Cause_MAY_NOT_CALL_ALIAS:           refusal.Because(403, 171, "functional alias not allowed to call this functional alias"),
	message.Cause_MAY_NOT_REQUEST_CALL_BACK:    refusal.Because(403, 151, "user not authorised to make a private call call-back request"),
	message.Cause_MAY_NOT_CANCEL_CALL_BACK:     refusal.Because(403, 152, "user not authorised to make a private call call-back cancel request"),
	message.Cause_MAY_NOT_INITIATE_REMOTELY:    refusal.Because(403, 158, "user not authorised to request a remotely initiated private call"),
	message.Cause_MAY_NOT_CHANGE_ALIASES:       refusal.Because(403, 201, "user not authorized to change the functional alias status"),
	message.Cause_NOTHING_TO_ANSWER:            notAllowed("a response to no request"),
	message.Cause_STALE_TAG:                    refusal.Because(412, 0, "SIP-If-Match names no current publication"),
	message.Cause_NO_SUCH_SUBSCRIPTION:         refusal.Because(481, 0, "there is no such subscription"),
	message.Cause_UNKNOWN_CALLEE:               refusal.Because(404, 145, "unable to determine called party"),
	message.Cause_NO_SUITABLE_TARGET:           refusal.Because(403, 145, "unable to determine called party"),
	message.Cause_CALLEE_MAY_NOT_TAKE_CALLS:    refusal.Because(403, 127, "user not authorised to be called in private call"),
	message.Cause_CALLEE_REFUSES_CALLER:        refusal.Because(403, 159, "user not authorised to be called by this originating user"),
	message.Cause_UNREACHABLE:                  refusal.Because(480, 0, "the called user cannot be reached"),
	message.Cause_NO_ANSWER:                    refusal.Because(408, 0, "the called user did not answer"),
	message.Cause_DECLINED:                     refusal.Declined,
	message.Cause_BUSY:                         refusal.Because(486, 0, "the called user is busy"),
	message.Cause_CALLEE_FAILED:                refusal.Because(480, 0, "the called user's client could not take the call"),
	message.Cause_FORWARDED:                    refusal.Because(480, 175, "call is forwarded"),
	message.Cause_FORWARDING_LIMIT:             refusal.Because(480, 174, "too many forwardings, or a forwarding loop"),
	message.Cause_CALLEE_REFUSES_ALIAS:         refusal.Because(403, 172, "functional alias not allowed to be called by this functional alias"),
	message.Cause_ALIAS_RESOLVED:               refusal.Because(300, 0, "call the holder of the functional alias"),
	message.Cause_PREEMPTED:                    refusal.Because(486, 0, "the call gave way to an emergency call"),
	message.Cause_RELEASED_BY_OPERATOR:         refusal.Because(480, 0, "an operator has ended the call"),
	message.Cause_MEDIA_UNACCEPTABLE:           refusal.Because(488, 0, "the address is out of reach, or the codec, keying or floor control is not the other party's"),
	message.Cause_PROTECTION_REQUIRED:          refusal.Because(488, 0, "the call would have less protection than the service or a party requires"),
	message.Cause_NO_RESOURCES:                 refusal.Because(503, 0, "the server is out of resources"),
	message.Cause_SHUTTING_DOWN:                refusal.Because(503, 0, "the server is shutting down"),
	message.Cause_STORE_FAILED:                 refusal.Because(503, 0, "the change could not be stored"),
	message.Cause_NO_QUORUM:                    refusal.Because(503, 0, "the change could not be stored: this node is cut off from the cluster's quorum"),
	message.Cause_STORE_FULL:                   refusal.Because(503, 0, "the change could not be stored: the store or its disk is full"),
	message.Cause_NODE_LOST:                    refusal.Because(503, 0, "a node has failed: try again"),
	message.Cause_PARTNER_UNREACHABLE:          refusal.Because(504, 0, "the partner system does not answer: it has failed, or has cut this one off"),
	message.Cause_PARTNER_REFUSES:              notAllowed("what one system allows the other"),
	message.Cause_PARTNER_LIMIT:                refusal.Because(486, 0, "the limit of calls between the two systems is reached"),
	message.Cause_PARTNER_CUT_OFF:              notAllowed("the partner system being cut off"),
	message.Cause_INTERNAL_ERROR:               refusal.Because(500, 0, "the server failed"),
}

// refusalFor returns the response to a request that fails for a cause. The causes
// that end a call terminate any request that it has left open (RFC 3261 §15.1.2).
func refusalFor(cause message.Cause) refusal.Response {
	if r, ok := refusals[cause]; ok {
		return r
	}
	return refusal.Response{Status: sip.StatusRequestTerminated}
}

// serviceRefusalFor is [refusalFor] for a request that is no call. A forwarding past
// the limit makes the callee unavailable to its caller, but is forbidden to its forwarder.
func serviceRefusalFor(cause message.Cause) refusal.Response {
	r := refusalFor(cause)
	if cause == message.Cause_FORWARDING_LIMIT {
		r.Status = sip.StatusForbidden
	}
	return r
}

// causeOf reads a client's refusal of our INVITE.
func causeOf(res *sip.Response) message.Cause {
	switch res.StatusCode {
	case sip.StatusTemporarilyUnavailable:
		if warning, _ := dialog.ParseWarning(res); warning.Code == refusal.Declined.Warning.Code {
			return message.Cause_DECLINED
		}
		return message.Cause_UNREACHABLE
	case sip.StatusGlobalDecline:
		return message.Cause_DECLINED
	case sip.StatusBusyHere, sip.StatusGlobalBusyEverywhere:
		return message.Cause_BUSY
	case sip.StatusRequestTimeout:
		return message.Cause_NO_ANSWER
	case sip.StatusNotFound, sip.StatusGone, sip.StatusServiceUnavailable:
		return message.Cause_UNREACHABLE
	case sip.StatusNotAcceptableHere, sip.StatusGlobalNotAcceptable:
		return message.Cause_MEDIA_UNACCEPTABLE
	}
	return message.Cause_CALLEE_FAILED
}

func notAllowed(reason string) refusal.Response {
	return refusal.Because(sip.StatusForbidden, warningNotAllowed, "function not allowed due to "+reason)
}

func unsupportedMethod() refusal.Response {
	return refusal.Response{Status: sip.StatusMethodNotAllowed, Header: sip.NewHeader("Allow", allowedMethods)}
}

func badEvent(allowed ...string) refusal.Response {
	return refusal.Response{Status: statusBadEvent, Header: allowEvents(allowed...)}
}

// refuse answers a request that could not be read or may not be served. It reports
// false if the request has had a final response already.
func (e *Edge) refuse(req *stack.Request, err error) bool {
	r := refusal.For(err)
	res := r.To(req, e.Domain)
	if r.Status == sip.StatusServiceUnavailable && r.Header == nil {
		res.AppendHeader(sip.NewHeader("Retry-After", retryAfter))
	}
	if !req.Respond(res) {
		return false
	}
	e.Refused(r.Status)
	e.Host.Log.Debug("request refused", "method", req.Method, "flow", req.Flow, "status", r.Status, "reason", r.Warning.Text)
	return true
}
