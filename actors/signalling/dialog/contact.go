package dialog

import (
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// The names of the MCPTT service (TS 24.379 annexes D and E).
const (
	// ServiceURN goes in P-Preferred-Service and P-Asserted-Service.
	ServiceURN = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	// MCPTTTag is the feature tag of an MCPTT client or server.
	MCPTTTag = "+g.3gpp.mcptt"
	// ServiceTag is the feature tag that lists IMS services.
	ServiceTag = "+g.3gpp.icsi-ref"
	// ServiceTagValue is ServiceURN as the value of ServiceTag.
	ServiceTagValue = `"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
)

const instanceTag = "+sip.instance"

// NewContact returns a Contact for a user part at a socket. The transport is
// "udp", "tcp" or "tls".
func NewContact(user string, address netip.AddrPort, transport string) *sip.ContactHeader {
	uri := sip.Uri{Scheme: "sip", User: user, Host: address.Addr().String(), Port: int(address.Port())}
	if transport != "udp" {
		uri.UriParams.Add("transport", transport)
	}
	return &sip.ContactHeader{Address: uri}
}

// AddMCPTTTags adds both feature tags to a Contact.
func AddMCPTTTags(contact *sip.ContactHeader) {
	contact.Params.Add(MCPTTTag, "")
	contact.Params.Add(ServiceTag, ServiceTagValue)
}

// AddAcceptContact asks that a request reach only an MCPTT client or server
// (RFC 3841).
func AddAcceptContact(req *sip.Request) {
	req.AppendHeader(sip.NewHeader("Accept-Contact", "*;"+MCPTTTag+";require;explicit"))
	req.AppendHeader(sip.NewHeader("Accept-Contact", "*;"+ServiceTag+"="+ServiceTagValue+";require;explicit"))
}

// HasMCPTTTag reports whether a Contact, which may be nil, claims MCPTT by
// either feature tag.
func HasMCPTTTag(contact *sip.ContactHeader) bool {
	if contact == nil {
		return false
	}
	if value, ok := param(contact.Params, MCPTTTag); ok {
		return !strings.EqualFold(value, "false")
	}
	services, _ := param(contact.Params, ServiceTag)
	for service := range strings.SplitSeq(strings.ToLower(services), ",") {
		if strings.ReplaceAll(strings.TrimSpace(service), "%3a", ":") == ServiceURN {
			return true
		}
	}
	return false
}

// SetContactInstance names the device behind a Contact by a URN (RFC 5626 §4.1).
func SetContactInstance(contact *sip.ContactHeader, urn string) {
	contact.Params.Add(instanceTag, `"<`+urn+`>"`)
}

// ContactInstance returns the URN of the device behind a Contact, without its
// quotes and brackets. It is "" if there is none, or the Contact is nil.
func ContactInstance(contact *sip.ContactHeader) string {
	if contact == nil {
		return ""
	}
	instance, _ := param(contact.Params, instanceTag)
	return strings.Trim(instance, "<>")
}
