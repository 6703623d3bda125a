package edge

import (
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

const (
	// A gateway has gatewayTimeout to show that it has an INVITE, and twice that if it is
	// the only one. Two are tried at most, so that a dead partner fails a call within 2 s.
	gatewayTimeout = 800 * time.Millisecond
	gatewaysTried  = 2
	// heirPatience is how long a leg whose gateway has died waits to hear from another
	// that has taken the dialog over, before it asks them in turn.
	heirPatience = 3 * time.Second
)

// gateway is a leg's choice among a partner's gateways.
type gateway struct {
	of config.PartnerName
	// untried are those that an INVITE may yet go to.
	untried []stack.Flow
	// lostSince is when the dialog's own was found to be down.
	lostSince time.Time
	wasUp     bool
	// givenUp is the first INVITE, if a second gateway has been tried.
	givenUp *exchange
}

func (l *leg) isPartner() bool { return l.gateway.of != "" }

func (l *leg) sockets() *stack.Stack {
	if l.isPartner() {
		return l.Links.SIP()
	}
	return l.Stack
}

// flow names the leg's socket. Any node can carry on with a partner's.
func (l *leg) flow() message.FlowID {
	if l.isPartner() {
		return message.SIPPartnerFlow(l.Host.Name(), l.gateway.of, l.socket.String())
	}
	return l.flowID(l.socket)
}

func (l *leg) unreachable() message.Cause {
	if l.isPartner() {
		return message.Cause_PARTNER_UNREACHABLE
	}
	return message.Cause_UNREACHABLE
}

// chooseGateway reports whether the partner has one that is up.
func (l *leg) chooseGateway(now time.Time) bool {
	gateways := l.Links.Gateways(l.gateway.of)
	if len(gateways) == 0 {
		return false
	}
	gateways = gateways[:min(len(gateways), gatewaysTried)]
	l.socket, l.gateway.untried = gateways[0], gateways[1:]
	l.reachBy = now.Add(gatewaysTried * gatewayTimeout / time.Duration(len(gateways)))
	return true
}

// tryNextGateway sends the INVITE again, and reports whether there was anywhere to send it.
func (l *leg) tryNextGateway(now time.Time) bool {
	if len(l.gateway.untried) == 0 {
		return false
	}
	l.cancelInvite()
	l.socket, l.gateway.untried, l.reachBy = l.gateway.untried[0], l.gateway.untried[1:], now.Add(gatewayTimeout)
	req := dialog.Again(l.outgoing.request)
	req.ReplaceHeader(l.contact())
	l.gateway.givenUp, l.outgoing = l.outgoing, l.send(req)
	return true
}

// cancelInvite no longer repeats it to a partner: a gateway that has restarted would take it for a new call.
func (l *leg) cancelInvite() {
	if l.outgoing.Cancel(); l.isPartner() {
		l.outgoing.Hush()
	}
}

// endStray hangs up on a gateway that has answered an INVITE after it was given up.
func (l *leg) endStray(r result) {
	if x := l.gateway.givenUp; x.is(r.request) && r.Succeeded() {
		stray := dialog.Establish(r.request, r.Response)
		x.AckOn(x.socket, stray.NewAck(r.request.CSeq().SeqNo))
		l.sockets().Send(x.socket, stray.NewRequest(sip.BYE), nil)
	}
}

// partnerRefuses takes a final response to our INVITE that is no 2xx.
func (l *leg) partnerRefuses(res *sip.Response) {
	if info := l.contentOf(res).Info; res.IsRedirection() && info != nil && info.RequestURI != "" {
		l.tellUser(&message.AliasResolution{Call: l.call, Alias: l.user, Holder: info.RequestURI})
	}
	l.calleeRefuses(causeAtPartner(res).AsRefusalByPartner())
}

// causeAtPartner reads the table of refusals backwards, and failing that goes by the status.
func causeAtPartner(res *sip.Response) message.Cause {
	warning, _ := dialog.ParseWarning(res)
	for cause, r := range refusals {
		same := r.Warning == warning || r.Warning.Code == warning.Code && warning.Code > warningNotAllowed
		if same && r.Status == res.StatusCode && (cause.AsRefusalByPartner() == cause || r.Status == sip.StatusServiceUnavailable) {
			return cause
		}
	}
	switch status := res.StatusCode; {
	case res.IsRedirection():
		return message.Cause_NO_SUITABLE_TARGET
	case status == sip.StatusNotFound:
		return message.Cause_UNKNOWN_CALLEE
	case status == sip.StatusUnauthorized, status == sip.StatusForbidden, status == sip.StatusProxyAuthRequired:
		return message.Cause_PARTNER_REFUSES
	case status == sip.StatusServiceUnavailable && res.GetHeader("Retry-After") != nil:
		return message.Cause_PARTNER_LIMIT
	case res.IsServerError():
		return message.Cause_PARTNER_UNREACHABLE
	}
	return causeOf(res)
}

// causeOfBye passes on the reason that another Keyup system gives.
func (l *leg) causeOfBye(bye *stack.Request) message.Cause {
	reason, _ := dialog.Value(bye, "Reason")
	if _, words, given := strings.Cut(reason, `text="`); given && l.isPartner() && l.phase != calling {
		name := strings.ToUpper(strings.ReplaceAll(strings.TrimSuffix(words, `"`), " ", "_"))
		return message.Cause(message.Cause_value[name]).AsReleaseByPartner()
	}
	return message.Cause_HUNG_UP
}

// screenPartner lets any of the partner's servers speak in its dialog, and nobody else.
func (l *leg) screenPartner(now time.Time, m partnerRequest) {
	if m.from == l.gateway.of {
		l.serve(now, m.Request)
		return
	}
	if l.phase != closed {
		l.Links.Refuse(m.from, partner.NotInCall, "a request in a dialog that is not the partner's")
	}
	l.refuse(m.Request, noSuchDialog())
}

// followPartner moves the dialog to the server that has spoken in it, never to an address that it names.
func (l *leg) followPartner(now time.Time, req *stack.Request, refreshesTarget bool) {
	if !refreshesTarget && l.reachesGateway() {
		return
	}
	if req.Flow.Remote.Addr() != l.socket.Remote.Addr() {
		l.withdrawRequest(now)
	}
	l.socket, l.gateway = req.Flow, gateway{of: l.gateway.of}
}

func (l *leg) reachesGateway() bool {
	return l.sockets().Alive(l.socket) && !l.Links.Down(l.gateway.of, l.socket.Remote.Addr())
}

// watchGateway notices the death of a gateway, of which UDP says nothing. A call that
// rings has died with it, and a request to it would hold up a dialog for 32 s.
func (l *leg) watchGateway(now time.Time) {
	rings := l.phase == calling || l.phase == inviting && l.reachBy.IsZero()
	if !l.isPartner() || !rings && (l.phase != talking || l.outgoing == nil) {
		return
	}
	switch l.lookAt = now.Add(lookInterval); {
	case l.reachesGateway():
		l.gateway.wasUp = true
	case !rings:
		l.withdrawRequest(now)
	case l.gateway.wasUp: // One that has just started may call before it has been probed.
		l.fail(now, message.Cause_PARTNER_UNREACHABLE)
	}
}

// withdrawRequest gives up our re-INVITE or UPDATE, to make it again.
func (l *leg) withdrawRequest(now time.Time) {
	if l.phase != talking || l.outgoing == nil {
		return
	}
	if l.outgoing.Abandon(); l.outgoing.request.IsInvite() {
		l.owe(now, l.carried.Info != nil)
	}
	l.outgoing = nil
}

// findGateway is findClient for a partner. Only the server that has the dialog is sure to know it.
func (l *leg) findGateway(now time.Time) bool {
	if l.reachesGateway() {
		return true
	}
	gateways, g, former := l.Links.Gateways(l.gateway.of), &l.gateway, l.socket.Remote
	i := slices.IndexFunc(gateways, func(f stack.Flow) bool { return f.Remote == former })
	if i < 0 {
		i = slices.IndexFunc(gateways, func(f stack.Flow) bool { return f.Remote.Addr() == former.Addr() })
	}
	if g.lostSince.IsZero() {
		g.lostSince = now
	}
	switch {
	case i >= 0:
		l.socket, g.untried = gateways[i], nil
	case len(gateways) > 0 && now.Sub(g.lostSince) >= heirPatience:
		l.socket, g.untried = gateways[0], gateways[1:]
	default:
		l.lookAt = now.Add(lookInterval)
		return false
	}
	g.lostSince = time.Time{}
	return true
}

// seekDialogElsewhere turns to the next gateway after one has said that it does not
// know the dialog, as when both systems have lost a node. It reports whether there is one.
func (l *leg) seekDialogElsewhere() bool {
	if len(l.gateway.untried) == 0 {
		return false
	}
	l.socket, l.gateway.untried = l.gateway.untried[0], l.gateway.untried[1:]
	return true
}
