package stack

import (
	"cmp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

const statusUnsupportedScheme = 416

// newResponse follows RFC 3261 §8.2.6. It repeats what headers there are, so it
// serves for a malformed request too.
func newResponse(req *sip.Request, from Flow, tag string, status int, reason string) *sip.Response {
	res := sip.NewResponse(status, cmp.Or(dialog.Printable(reason), reasonPhrases[status], "Unknown Status"))
	res.SetTransport(from.Transport.token())
	makesDialog := status > 100 && status < 300 &&
		(req.Method == sip.INVITE || req.Method == sip.SUBSCRIBE || req.Method == sip.REFER)
	for _, header := range req.Headers() {
		switch name := header.Name(); {
		case header == sip.Header(req.Via()):
			res.AppendHeader(stamped(req.Via(), from.Remote))
		case name == "To" && status > 100:
			res.AppendHeader(withTag(header, tag))
		case name == "Via", name == "From", name == "To", name == "Call-ID", name == "CSeq",
			name == "Record-Route" && makesDialog,
			status == 100 && strings.EqualFold(name, "Timestamp"):
			res.AppendHeader(sip.HeaderClone(header))
		}
	}
	return res
}

func withTag(header sip.Header, tag string) sip.Header {
	header = sip.HeaderClone(header)
	if to, ok := header.(*sip.ToHeader); ok && to.Params.GetOr("tag", "") == "" {
		to.Params.Add("tag", tag)
	}
	return header
}

// reasonPhrases are those of the IANA registry that a user agent has use for.
var reasonPhrases = map[int]string{
	100: "Trying",
	180: "Ringing",
	181: "Call Is Being Forwarded",
	182: "Queued",
	183: "Session Progress",
	200: "OK",
	202: "Accepted",
	300: "Multiple Choices",
	301: "Moved Permanently",
	302: "Moved Temporarily",
	400: "Bad Request",
	401: "Unauthorized",
	403: "Forbidden",
	404: "Not Found",
	405: "Method Not Allowed",
	406: "Not Acceptable",
	407: "Proxy Authentication Required",
	408: "Request Timeout",
	410: "Gone",
	412: "Conditional Request Failed",
	413: "Request Entity Too Large",
	414: "Request-URI Too Long",
	415: "Unsupported Media Type",
	416: "Unsupported URI Scheme",
	417: "Unknown Resource-Priority",
	420: "Bad Extension",
	421: "Extension Required",
	422: "Session Interval Too Small",
	423: "Interval Too Brief",
	430: "Flow Failed",
	480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist",
	482: "Loop Detected",
	483: "Too Many Hops",
	484: "Address Incomplete",
	486: "Busy Here",
	487: "Request Terminated",
	488: "Not Acceptable Here",
	489: "Bad Event",
	491: "Request Pending",
	500: "Server Internal Error",
	501: "Not Implemented",
	502: "Bad Gateway",
	503: "Service Unavailable",
	504: "Server Time-out",
	505: "Version Not Supported",
	513: "Message Too Large",
	600: "Busy Everywhere",
	603: "Decline",
	604: "Does Not Exist Anywhere",
	606: "Not Acceptable",
}
