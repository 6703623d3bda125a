package stack

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

const defaultPort = 5060

// parseVia allows the spaces that RFC 3261 §20.42 does. At those, or at a bad
// port, sipgo's parser loses the host and the branch without a word.
func parseVia(value string) (sip.Header, error) {
	hop, rest := cutUnquoted(value, ';')
	protocol, hop, _ := strings.Cut(hop, "/")
	version, hop, _ := strings.Cut(hop, "/")
	transport, host := cutWord(strings.TrimSpace(hop))
	via := &sip.ViaHeader{
		ProtocolName:    strings.TrimSpace(protocol),
		ProtocolVersion: strings.TrimSpace(version),
		Transport:       transport,
	}
	var portErr, paramsErr error
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		via.Port, portErr = strconv.Atoi(strings.TrimSpace(host[colon+1:]))
		host = host[:colon]
	}
	via.Host = strings.Trim(host, "[] \t")
	via.Params, paramsErr = parseParams(rest)
	if !isToken(via.ProtocolName) || !isToken(via.ProtocolVersion) || !isToken(transport) || !isHostPort(via.Host, via.Port) {
		return nil, errMalformed
	}
	return via, cmp.Or(portErr, paramsErr)
}

// addVia makes a request ours: one Via with a new branch, and Max-Forwards.
func addVia(req *sip.Request, p path) {
	for req.RemoveHeader("Via") {
		continue
	}
	local := p.local()
	via := &sip.ViaHeader{
		ProtocolName:    "SIP",
		ProtocolVersion: "2.0",
		Transport:       p.flow.Transport.token(),
		Host:            local.Addr().String(),
		Port:            int(local.Port()),
		Params:          sip.HeaderParams{{K: "branch", V: sip.RFC3261BranchMagicCookie + dialog.NewTag()}, {K: "rport"}},
	}
	if req.MaxForwards() == nil {
		req.PrependHeader(via, new(sip.MaxForwardsHeader(70)))
	} else {
		req.PrependHeader(via)
	}
	req.SetTransport(via.Transport)
}

func branch(msg sip.Message) string {
	return msg.Via().Params.GetOr("branch", "")
}

// sentBy returns the address in a Via, which is invalid if that is a name.
func sentBy(via *sip.ViaHeader) netip.AddrPort {
	address, _ := netip.ParseAddr(via.Host)
	return netip.AddrPortFrom(address.Unmap(), uint16(cmp.Or(via.Port, defaultPort)))
}

func behindNAT(via *sip.ViaHeader, flow Flow) bool {
	claimed := sentBy(via)
	if flow.Reliable() { // A connection's source port is seldom the one in Via.
		return claimed.IsValid() && claimed.Addr() != flow.Remote.Addr()
	}
	return claimed.IsValid() && claimed != flow.Remote
}

// returnPath is the way back for responses (RFC 3261 §18.2.2, RFC 3581 §4). It
// never leads to another host than the request came from.
func returnPath(from path, via *sip.ViaHeader) path {
	if !from.flow.Reliable() && !via.Params.Has("rport") && !behindNAT(via, from.flow) {
		from.flow.Remote = netip.AddrPortFrom(from.flow.Remote.Addr(), sentBy(via).Port())
	}
	return from
}

// stamped returns a copy of a Via that says where the request really came from
// (RFC 3261 §18.2.1, RFC 3581 §4).
func stamped(via *sip.ViaHeader, source netip.AddrPort) *sip.ViaHeader {
	via = via.Clone()
	rport := via.Params.Has("rport")
	if rport {
		via.Params.Add("rport", strconv.Itoa(int(source.Port())))
	}
	if rport || sentBy(via).Addr() != source.Addr() {
		via.Params.Add("received", source.Addr().WithZone("").String())
	}
	return via
}
