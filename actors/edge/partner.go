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
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
)

// This file has a partner's requests outside a dialog, and ours to it. They are a
// client's, but that the body says whom they are from and for.

// messageTimeout is how long a gateway has to answer a MESSAGE before the next is tried.
const messageTimeout = 2 * time.Second

// partnerRequest is one that the link has found to be a partner's.
type partnerRequest struct {
	*stack.Request
	from config.PartnerName
}

// PartnerRequest hands a partner's request to its actor. It runs on a socket reader.
func (e *Edge) PartnerRequest(from config.PartnerName, req *stack.Request) {
	e.route(req, message.ToFlow(message.SIPPartnerFlow(e.Host.Name(), from, ""), nil).To, partnerRequest{req, from})
}

func (f *flow) servePartner(now time.Time, req *stack.Request) error {
	switch {
	case req.Method != sip.INVITE && req.Method != sip.MESSAGE:
		return unsupportedMethod()
	case !f.forService(req):
		return f.notForService()
	case req.IsInvite():
		f.Host.Post(f.legAddress(req.Tag()), authenticInvite{request: req, partner: f.id.Partner()})
		return nil
	}
	content, err := body.Read(req)
	if err != nil {
		return err
	}
	info := cmp.Or(content.Info, &body.Info{})
	if info.RequestURI != "" { // The target list may still be the one that its client wrote.
		content.Targets = nil
	}
	content.Info = info
	switch r := (serviceRequest{req, speaker{user: cmp.Or(info.CallingUser, info.ForwardedBy)}, content}); {
	case r.user == "":
		return errors.New("a partner's MESSAGE must have mcptt-calling-user-id")
	case info.RequestType == body.ForwardRequest:
		return f.forwardForPartner(now, r)
	case info.RequestType == body.TransferRequest:
		return f.requestTransfer(now, r)
	case info.ResponseType == body.ForwardResponse:
		return f.reportOutcome(r, message.Indicator_FORWARDING, info.ForwardingOutcome)
	case info.ResponseType == body.TransferResponse:
		return f.reportOutcome(r, message.Indicator_TRANSFER, info.TransferOutcome)
	}
	return notAllowed("the kind of message, which is not served between systems")
}

// forwardForPartner reads the request that a client would get (X3). Of its history only the last hop counts.
func (f *flow) forwardForPartner(now time.Time, r serviceRequest) error {
	info := r.content.Info
	hop := &message.Hop{By: &message.Named{Id: cmp.Or(info.ForwardedBy, r.user)}, ByAlias: info.ForwardedByAlias, Reason: reasonOf(info.ForwardingReason, true)}
	for _, earlier := range historyIn(info) {
		if earlier.GetBy().GetId() == hop.GetBy().GetId() {
			hop.By = earlier.GetBy()
		}
	}
	request := &message.PartnerForwarding{
		Caller: addressee(r.content), Hop: hop, TargetKms: info.TargetKMS,
		Target: shown(cmp.Or(info.ForwardingTarget, info.CalledParty, info.ForwardingTargetOrig), info.ForwardingTargetName),
	}
	if request.GetCaller() == "" || request.GetTarget().GetId() == "" {
		return refusalFor(message.Cause_NO_SUITABLE_TARGET)
	}
	if alias := info.ForwardingTargetOrig; info.ForwardingTargetIsAlias && alias != "" && alias != request.GetTarget().GetId() {
		request.TargetAlias = shown(alias, info.ForwardingAliasName)
	}
	return f.askUser(now, r.Request, r.user, func(replyTo *message.ReplyTo) proto.Message {
		request.ReplyTo = replyTo
		return request
	})
}

// readPartnerInvite adds to a request what only a server may say.
func (l *leg) readPartnerInvite(request *message.PrivateCallRequest, req *stack.Request) error {
	info := l.contentOf(req).Info
	if info == nil || info.CallingUser == "" {
		return errors.New("a partner's INVITE must have mcptt-calling-user-id")
	}
	request.Caller.User, request.History = shown(info.CallingUser, req.From().DisplayName), historyIn(info)
	if info.RequestURI != "" && !request.FirstToAnswer() {
		request.Callee = info.RequestURI
	}
	if value, present := dialog.Value(req, "Replaces"); present {
		if _, err := dialog.ParseReplaces(value); err != nil {
			return err
		}
		request.Replaces = message.DialogName(value)
	}
	return nil
}

// describeToPartner adds to an INVITE what a client's has, and a partner may look for.
func describeToPartner(invite *sip.Request, content *body.Body, request *message.PrivateCallRequest) {
	invite.From().DisplayName = dialog.DisplayName(request.GetCaller().GetUser().GetName())
	content.Targets, content.Info.ToAlias = []identity.ID{request.GetCallee()}, request.GetToAlias()
}

// historyIn undoes addHistory. Another vendor's has no numbers or reasons, and may name only the last forwarder.
func historyIn(info *body.Info) (history []*message.Hop) {
	entries := slices.Concat(info.ImmediateHistory, info.OtherHistory)
	if len(entries) == 0 && info.ForwardedBy != "" {
		entries = []body.Entry{{ID: info.ForwardedBy, Reason: info.ForwardingReason}}
	}
	for i := range entries {
		immediate := i < len(info.ImmediateHistory) || len(info.OtherHistory) == 0
		entries[i].Reason = forwardingReasons[reasonOf(entries[i].Reason, immediate)]
	}
	slices.SortStableFunc(entries, func(a, b body.Entry) int { return cmp.Compare(a.Number, b.Number) })
	for _, entry := range entries {
		hop := &message.Hop{By: shown(entry.ID, entry.Name), Reason: keyOf(forwardingReasons, entry.Reason)}
		if entry.ID == info.ForwardedBy {
			hop.ByAlias = info.ForwardedByAlias
		}
		history = append(history, hop)
	}
	return history
}

func reasonOf(stated body.ForwardingReason, immediate bool) message.ForwardingReason {
	if reason := keyOf(forwardingReasons, stated); reason != message.ForwardingReason_NO_REASON {
		return reason
	}
	if immediate {
		return message.ForwardingReason_IMMEDIATE
	}
	return message.ForwardingReason_NOT_ANSWERED
}

// shown makes a partner's display name fit to store and to show, as it is no reason to refuse a call.
func shown(id identity.ID, name string) *message.Named {
	return &message.Named{Id: id, Name: dialog.Printable(strings.ToValidUTF8(name, ""))}
}

// tellPartner sends a MESSAGE. The partner's actor hears whether a referral has been taken.
func (f *flow) tellPartner(client *message.Client, info *body.Info) {
	partner := f.id.Partner()
	req := f.newRequest(sip.MESSAGE, f.PSI, info.RequestURI, client)
	body.Body{Info: info, Targets: []identity.ID{info.RequestURI}}.Write(req)
	indicator := map[body.RequestType]message.Indicator{
		body.ForwardRequest: message.Indicator_FORWARDING, body.TransferRequest: message.Indicator_TRANSFER,
	}[info.RequestType]
	f.deliver(req, f.Links.Gateways(partner), func(taken bool) {
		if indicator != message.Indicator_NO_INDICATOR {
			f.Host.Deliver(message.ToPartner(partner, &message.ReferralOutcome{Indicator: indicator, User: info.RequestURI, By: info.CallingUser, Taken: taken}))
		}
	})
}

// deliver tries the gateways in turn, and then calls done, perhaps from another goroutine.
func (e *Edge) deliver(req *sip.Request, gateways []stack.Flow, done func(taken bool)) {
	if len(gateways) == 0 {
		done(false)
		return
	}
	outgoing := e.Links.SIP().Send(gateways[0], dialog.Afresh(req), func(r stack.Result) {
		switch {
		case isGatewayFailure(r):
			e.deliver(req, gateways[1:], done)
		case r.Final():
			done(r.Succeeded())
		}
	})
	time.AfterFunc(messageTimeout, outgoing.Abandon)
}

// isGatewayFailure reports whether another gateway might do better (RFC 3263 §4.3).
func isGatewayFailure(r stack.Result) bool {
	return r.Err != nil || r.Response.StatusCode == sip.StatusServiceUnavailable
}
