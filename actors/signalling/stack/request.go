package stack

import (
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// Request is a peer's request. It has Via, From, To, Call-ID, and a CSeq that
// matches its method. Compact header names have been spelt out, and the names of
// header parameters are in lower case. Any goroutine may call its methods; none
// may change the message.
type Request struct {
	*sip.Request
	Flow Flow
	Rank Rank
	// Arrived is when it had been read.
	Arrived time.Time
	// Spared is set, by whoever holds the request, once it has drawn on a reserve.
	Spared bool

	transaction *serverTransaction
}

// Tag returns the To tag of our responses: the request's own, if it has one.
func (r *Request) Tag() string {
	return r.transaction.tag
}

// Response returns a response for the caller to complete and give to
// [Request.Respond]. An empty reason stands for the standard phrase. One that can
// make a dialog already has the request's Record-Route (RFC 3261 §12.1.1).
func (r *Request) Response(status int, reason string) *sip.Response {
	return newResponse(r.Request, r.Flow, r.Tag(), status, reason)
}

// Respond sends a response, which must not be changed afterwards. It returns
// false if it is too late: a final response has gone, perhaps the stack's own
// 487, or the transaction has ended. A request other than INVITE ends after 64·T1;
// an INVITE waits for as long as it takes, and gets 100 Trying meanwhile.
func (r *Request) Respond(res *sip.Response) bool {
	return r.transaction.respond(res)
}

// Accept responds with a 200 that has no body.
func (r *Request) Accept(headers ...sip.Header) {
	res := r.Response(sip.StatusOK, "")
	for _, header := range headers {
		res.AppendHeader(header)
	}
	r.Respond(res)
}

// Watch asks to be told how an INVITE ends. There is at most one event, and none
// if we refuse the INVITE or close the stack. If it has happened already, watcher
// is called before Watch returns. It must not block.
func (r *Request) Watch(watcher func(InviteEvent)) {
	r.transaction.watch(watcher)
}

// BehindNAT reports whether the top Via names an IP address, or for UDP a port,
// that is not where the request came from.
func (r *Request) BehindNAT() bool {
	return behindNAT(r.Via(), r.Flow)
}

// ReferTo returns the URI that a REFER asks its recipient to call (RFC 3515 §2.1).
func (r *Request) ReferTo() (sip.Uri, error) {
	value, _ := dialog.Value(r, "Refer-To")
	address, _ := cutUnquoted(value, ';')
	_, uri, err := parseAddress(address)
	if err != nil || len(r.GetHeaders("Refer-To")) != 1 {
		return sip.Uri{}, errors.New("a REFER must have one Refer-To, with a URI")
	}
	return uri, nil
}

// InviteEvent is the end of a peer's INVITE.
type InviteEvent struct {
	Kind InviteEventKind
	Ack  *sip.Request // With Acknowledged. Its body may hold an SDP answer.
}

// InviteEventKind is a way for an INVITE to end.
type InviteEventKind int

const (
	// Cancelled means that before any final response a CANCEL came on the
	// INVITE's flow, and the stack sent 200 and 487; or that the connection ended.
	Cancelled InviteEventKind = iota + 1
	// Acknowledged means that the ACK for our 2xx came.
	Acknowledged
	// NotAcknowledged means that the stack sent our 2xx for 64·T1 in vain. The
	// session should be ended with BYE (RFC 3261 §13.3.1.4).
	NotAcknowledged
)
