package edge

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
)

// escapedAt lets a user part hold a whole ID.
const escapedAt = "%40"

// dialled returns the user or alias that a plain phone means by a URI. If there is
// none it returns the URI as an ID, for the rules to refuse; or "" if it is no ID.
func (e *Edge) dialled(uri sip.Uri) identity.ID {
	uri.Port = 0
	literal, _ := dialog.Identity(uri)
	meanings := []string{string(literal)}
	// Any address will do, as behind a NAT the server does not know its own.
	if _, err := netip.ParseAddr(strings.Trim(uri.Host, "[]")); err == nil || strings.EqualFold(uri.Host, e.Domain) {
		meanings = append(meanings, "sip:"+uri.User+"@"+e.Domain, "tel:"+uri.User, "sip:"+strings.Replace(uri.User, escapedAt, "@", 1))
	}
	for _, meaning := range meanings {
		id, _ := identity.Parse(meaning)
		if account := e.Directory.Addressee(id); account != nil {
			return account.Profile.ID
		}
		if e.Directory.IsAlias(id) || e.Directory.PartnerOf(id) != nil {
			return id
		}
	}
	return literal
}

// number undoes dialled. It names the server's own address, as a phone sends a
// redirected or referred call straight to the host that it is given.
func (l *leg) number(user identity.ID) *sip.ContactHeader {
	userPart := user.User()
	if domain := user.Domain(); domain != "" && !strings.EqualFold(domain, l.Domain) {
		userPart += escapedAt + domain
	}
	return contactOn(l.Stack, l.socket, userPart)
}

var diversionReasons = map[message.ForwardingReason]string{
	message.ForwardingReason_IMMEDIATE:     "unconditional",
	message.ForwardingReason_NOT_ANSWERED:  "no-answer",
	message.ForwardingReason_NOT_AVAILABLE: "unavailable",
	message.ForwardingReason_MANUAL_INPUT:  "deflection",
}

// describeToPhone puts in an INVITE's headers what a plain phone can show of the
// call. Who forwarded it comes latest first (RFC 5806).
func (e *Edge) describeToPhone(invite *sip.Request, request *message.PrivateCallRequest) {
	invite.From().DisplayName = dialog.DisplayName(request.GetCaller().GetUser().GetName())
	if request.GetEmergency() {
		invite.AppendHeader(sip.NewHeader("Priority", "emergency"))
	}
	for _, hop := range slices.Backward(request.GetHistory()) {
		by := sip.FromHeader{DisplayName: dialog.DisplayName(hop.GetBy().GetName()), Address: dialog.URI(e.sipIdentity(hop.GetBy().GetId()))}
		invite.AppendHeader(sip.NewHeader("Diversion", by.Value()+";reason="+diversionReasons[hop.GetReason()]+";counter=1"))
	}
}
