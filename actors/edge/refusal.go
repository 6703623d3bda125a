package edge

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/media/sdp"
)

// retryAfter is how many seconds a client is asked to wait after a 503.
const retryAfter = "5"

// A refusal is a final response other than success.
type refusal struct {
	status  int
	warning dialog.Warning
	header  sip.Header
}

func because(status, code int, text string) refusal {
	return refusal{status: status, warning: dialog.Warning{Code: code, Text: text}}
}

// Warning codes of TS 24.379 table 4.4.2-2 that are needed beyond the table below.
const (
	warningNotAllowed    = 100
	warningDeclined      = 110
	warningCannotDecrypt = 140
	warningBadBody       = 150
)

var refusals = map[message.Cause]refusal{
	message.Cause_NOT_AUTHORISED:            because(403, 101, "service authorisation failed"),
	message.Cause_TOO_MANY_CLIENTS:          because(486, 164, "maximum number of service authorizations reached"),
	message.Cause_SENDER_NOT_REGISTERED:     because(404, 141, "user unknown to the participating function"),
	message.Cause_MAY_NOT_MAKE_CALLS:        because(403, 107, "user not authorised to make private calls"),
	message.Cause_MAY_NOT_USE_AUTOMATIC:     because(403, 125, "user not authorised to make private call with automatic commencement"),
	message.Cause_MAY_NOT_USE_MANUAL:        because(403, 126, "user not authorised to make private call with manual commencement"),
	message.Cause_MAY_NOT_FORCE_ANSWER:      because(403, 143, "not authorised to force auto answer"),
	message.Cause_MAY_NOT_CALL_USER:         because(403, 144, "user not authorised to call this particular user"),
	message.Cause_MAY_NOT_FORWARD:           because(403, 173, "user not authorised to make a private call forwarding request"),
	message.Cause_MAY_NOT_TRANSFER:          because(403, 170, "user not authorised to make a private call transfer request"),
	message.Cause_TOO_MANY_CALLS:            because(486, 124, "maximum number of private calls reached"),
	message.Cause_UNKNOWN_CALLEE:            because(404, 145, "unable to determine called party"),
	message.Cause_NO_SUITABLE_TARGET:        because(403, 145, "unable to determine called party"),
	message.Cause_CALLEE_MAY_NOT_TAKE_CALLS: because(403, 127, "user not authorised to be called in private call"),
	message.Cause_CALLEE_REFUSES_CALLER:     because(403, 159, "user not authorised to be called by this originating user"),
	message.Cause_UNREACHABLE:               because(480, 0, "the called user cannot be reached"),
	message.Cause_NO_ANSWER:                 because(408, 0, "the called user did not answer"),
	message.Cause_DECLINED:                  because(480, warningDeclined, "user declined the call invitation"),
	message.Cause_BUSY:                      because(486, 0, "the called user is busy"),
	message.Cause_CALLEE_FAILED:             because(480, 0, "the called user's client could not take the call"),
	message.Cause_FORWARDED:                 because(480, 175, "call is forwarded"),
	message.Cause_FORWARDING_LIMIT:          because(480, 174, "too many forwardings, or a forwarding loop"),
	message.Cause_MEDIA_UNACCEPTABLE:        because(488, 0, "the address is out of reach, or the codec, keying or floor control is not the other party's"),
	message.Cause_NO_RESOURCES:              because(503, 0, "the server is out of resources"),
	message.Cause_SHUTTING_DOWN:             because(503, 0, "the server is shutting down"),
	message.Cause_INTERNAL_ERROR:            because(500, 0, "the server failed"),
}

// refusalFor returns the response to a request that fails for a cause. The causes
// that end a call terminate any request that it has left open (RFC 3261 §15.1.2).
func refusalFor(cause message.Cause) refusal {
	if r, ok := refusals[cause]; ok {
		return r
	}
	return refusal{status: sip.StatusRequestTerminated}
}

// causeOf reads a client's refusal of our INVITE.
func causeOf(res *sip.Response) message.Cause {
	switch res.StatusCode {
	case sip.StatusTemporarilyUnavailable:
		if warning, _ := dialog.ParseWarning(res); warning.Code == warningDeclined {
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

func (r refusal) Error() string { return r.warning.Text }

func notAllowed(reason string) refusal {
	return because(sip.StatusForbidden, warningNotAllowed, "function not allowed due to "+reason)
}

func unsupportedMethod() refusal {
	return refusal{status: sip.StatusMethodNotAllowed, header: sip.NewHeader("Allow", allowedMethods)}
}

// refuse answers a request that could not be read or may not be served. It reports
// false if the request has had a final response already.
func (e *Edge) refuse(req *stack.Request, err error) bool {
	r := classify(err)
	res := req.Response(r.status, "")
	if r.warning.Text != "" {
		res.AppendHeader(r.warning.Header(e.Domain))
	}
	if r.header != nil {
		res.AppendHeader(r.header)
	}
	if r.status == sip.StatusServiceUnavailable {
		res.AppendHeader(sip.NewHeader("Retry-After", retryAfter))
	}
	if !req.Respond(res) {
		return false
	}
	e.Refused(r.status)
	e.Host.Log.Debug("request refused", "method", req.Method, "flow", req.Flow, "status", r.status, "reason", r.warning.Text)
	return true
}

func classify(err error) refusal {
	if r, ok := errors.AsType[refusal](err); ok {
		return r
	}
	r := because(sip.StatusBadRequest, 0, err.Error())
	switch {
	case errors.Is(err, body.ErrUnsupportedType):
		r.status, r.header = sip.StatusUnsupportedMediaType, sip.NewHeader("Accept", body.Accept)
	case errors.Is(err, body.ErrTooLarge):
		r.status = sip.StatusRequestEntityTooLarge
	case errors.Is(err, body.ErrEncrypted):
		r = because(sip.StatusForbidden, warningCannotDecrypt, "unable to decrypt XML content")
	case errors.Is(err, sdp.ErrUnacceptable):
		r.status = sip.StatusNotAcceptableHere
	}
	return r
}
