// Package dialog holds the state of a SIP dialog (RFC 3261 §12) and reads and
// writes the headers of an MCPTT session. It has no socket and no clock.
//
// Messages given to it must have From, To, Call-ID and CSeq, as all do that
// come from the stack or from this package.
package dialog

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"
)

var (
	// ErrNoContact means that a request does not say where its sender can be
	// reached. The answer is 400.
	ErrNoContact = errors.New("the request has no SIP URI in a Contact header")
	// ErrOutOfOrder means that a request is no newer than one already received.
	// The answer is 500 (RFC 3261 §12.2.2).
	ErrOutOfOrder = errors.New("the CSeq is not above that of an earlier request")
)

// Dialog is one end of a dialog. Its fields are plain, so that it can be stored
// and restored on another node. Only the actor that owns it may touch it.
type Dialog struct {
	CallID, LocalTag, RemoteTag string
	LocalURI, RemoteURI         string   // The From and To of our requests.
	RemoteTarget                string   // The URI in the peer's Contact.
	RouteSet                    []string // The URIs of proxies, nearest first.
	LocalCSeq, RemoteCSeq       uint32   // The last used by each end, or 0.
}

// Accept returns the dialog made by answering an INVITE or a SUBSCRIBE (RFC 3261 §12.1.1).
func Accept(invite *sip.Request, localTag string) (*Dialog, error) {
	target, ok := remoteTarget(invite.Contact())
	if !ok {
		return nil, ErrNoContact
	}
	return &Dialog{
		CallID:       invite.CallID().Value(),
		LocalTag:     localTag,
		RemoteTag:    FromTag(invite),
		LocalURI:     invite.To().Address.String(),
		RemoteURI:    invite.From().Address.String(),
		RemoteTarget: target,
		RouteSet:     recordedRoute(invite.Headers()),
		RemoteCSeq:   invite.CSeq().SeqNo,
	}, nil
}

// Establish returns the dialog made by a 2xx to our INVITE (RFC 3261 §12.1.2).
// Even a 2xx without a Contact needs its ACK and BYE, which then go where the
// INVITE went.
func Establish(invite *sip.Request, ok *sip.Response) *Dialog {
	target, found := remoteTarget(ok.Contact())
	if !found {
		target = invite.Recipient.String()
	}
	route := recordedRoute(ok.Headers())
	slices.Reverse(route)
	return &Dialog{
		CallID:       invite.CallID().Value(),
		LocalTag:     FromTag(invite),
		RemoteTag:    ToTag(ok),
		LocalURI:     invite.From().Address.String(),
		RemoteURI:    invite.To().Address.String(),
		RemoteTarget: target,
		RouteSet:     route,
		LocalCSeq:    invite.CSeq().SeqNo,
	}
}

// NewRequest returns our next request in the dialog. The caller adds a Contact
// to an INVITE or UPDATE.
func (d *Dialog) NewRequest(method sip.RequestMethod) *sip.Request {
	d.LocalCSeq++
	return d.request(method, d.LocalCSeq)
}

// NewAck returns the ACK for a 2xx to our INVITE with the given CSeq.
func (d *Dialog) NewAck(cseq uint32) *sip.Request {
	return d.request(sip.ACK, cseq)
}

// request follows RFC 3261 §12.2.1.1.
func (d *Dialog) request(method sip.RequestMethod, cseq uint32) *sip.Request {
	target, route := parseURI(d.RemoteTarget), d.RouteSet
	if len(route) > 0 {
		if first := parseURI(route[0]); !hasParam(first.UriParams, "lr") {
			// A strict router expects to find itself in the Request-URI.
			target, route = first, slices.Concat(route[1:], []string{d.RemoteTarget})
		}
	}
	target.Headers = nil
	req := sip.NewRequest(method, target)
	for _, hop := range route {
		req.AppendHeader(&sip.RouteHeader{Address: parseURI(hop)})
	}
	callID := sip.CallIDHeader(d.CallID)
	req.AppendHeader(&sip.FromHeader{Address: parseURI(d.LocalURI), Params: tagged(d.LocalTag)})
	req.AppendHeader(&sip.ToHeader{Address: parseURI(d.RemoteURI), Params: tagged(d.RemoteTag)})
	req.AppendHeader(&callID)
	req.AppendHeader(&sip.CSeqHeader{SeqNo: cseq, MethodName: method})
	return req
}

// Matches reports whether a request from the peer belongs to the dialog.
func (d *Dialog) Matches(req *sip.Request) bool {
	return req.CallID().Value() == d.CallID && ToTag(req) == d.LocalTag && FromTag(req) == d.RemoteTag
}

// Receive takes note of a request that [Dialog.Matches], other than ACK and
// CANCEL. After [ErrOutOfOrder] the dialog is unchanged.
func (d *Dialog) Receive(req *sip.Request) error {
	cseq := req.CSeq().SeqNo
	if d.RemoteCSeq != 0 && cseq <= d.RemoteCSeq {
		return ErrOutOfOrder
	}
	d.RemoteCSeq = cseq
	if req.Method == sip.INVITE || req.Method == sip.UPDATE {
		d.retarget(req.Contact())
	}
	return nil
}

// Refresh takes the peer's new Contact, if any, from a 2xx to our re-INVITE or
// UPDATE (RFC 3261 §12.2.1.2).
func (d *Dialog) Refresh(ok *sip.Response) {
	d.retarget(ok.Contact())
}

func (d *Dialog) retarget(contact *sip.ContactHeader) {
	if target, ok := remoteTarget(contact); ok {
		d.RemoteTarget = target
	}
}

func remoteTarget(contact *sip.ContactHeader) (string, bool) {
	if contact == nil || contact.Address.Wildcard || contact.Address.Host == "" {
		return "", false
	}
	return contact.Address.String(), true
}

func recordedRoute(headers []sip.Header) []string {
	var route []string
	for _, header := range headers {
		if hop, ok := header.(*sip.RecordRouteHeader); ok {
			route = append(route, hop.Address.String())
		}
	}
	return route
}
