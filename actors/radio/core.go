package radio

import (
	"regexp"

	"github.com/emiago/sipgo/sip"
)

// maxServiceRoute bounds the hops that a registrar can have us name.
const maxServiceRoute = 16

var bracketedURI = regexp.MustCompile(`<([^<>]*)>`)

// serviceRoute reads the hops by which a SIP core wants its client's requests to go (RFC 3608 §6.1).
func serviceRoute(ok *sip.Response) (route []sip.Uri) {
	for _, header := range ok.GetHeaders("Service-Route") {
		for _, match := range bracketedURI.FindAllStringSubmatch(header.Value(), maxServiceRoute-len(route)) {
			var hop sip.Uri
			if sip.ParseUri(match[1], &hop) == nil {
				route = append(route, hop)
			}
		}
	}
	return route
}

// addServiceRoute gives a request outside any dialog the route of the registration in force.
// The request still goes to our server, which is the outbound proxy.
func (h *handset) addServiceRoute(x *exchange) {
	if x.dialog != nil || x.request.Method == sip.REGISTER {
		return
	}
	removeHeaders(x.request, "Route")
	for _, hop := range h.registration.route {
		x.request.AppendHeader(&sip.RouteHeader{Address: *hop.Clone()})
	}
}
