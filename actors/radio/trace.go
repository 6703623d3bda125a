package radio

import (
	"net/netip"
	"regexp"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/stack"
	"keyup/media/floor"
)

// Trace is one message on the wire. Either SIP or Floor is set. A SIP message has
// lost its password digests and its access token, and a floor message is decrypted.
type Trace struct {
	At    time.Time
	Sent  bool
	SIP   sip.Message
	Node  netip.AddrPort // The other end of a SIP message.
	Floor *floor.Message
}

var (
	digestResponse = regexp.MustCompile(`response="[^"]*"`)
	accessToken    = regexp.MustCompile(`(?s)(<mcptt-access-token\b[^>]*>).*(</mcptt-access-token>)`)
)

func (c *Config) traceSIP(flow stack.Flow, direction stack.Direction, msg sip.Message) {
	if req, ok := msg.(*sip.Request); ok && direction == stack.Sent {
		msg = withoutSecrets(req)
	}
	c.Tap(Trace{At: time.Now(), Sent: direction == stack.Sent, SIP: msg, Node: flow.Remote})
}

// withoutSecrets returns a request of ours as it may be shown.
func withoutSecrets(req *sip.Request) *sip.Request {
	hasToken := accessToken.Match(req.Body())
	if !hasToken && req.GetHeader(authorization) == nil && req.GetHeader(proxyAuthorization) == nil {
		return req
	}
	shown := req.Clone()
	removeHeaders(shown, authorization, proxyAuthorization)
	for _, name := range []string{authorization, proxyAuthorization} {
		for _, header := range req.GetHeaders(name) {
			shown.AppendHeader(sip.NewHeader(name, digestResponse.ReplaceAllLiteralString(header.Value(), `response="(hidden)"`)))
		}
	}
	if hasToken {
		shown.SetBody(accessToken.ReplaceAll(req.Body(), []byte("$1(hidden)$2")))
	}
	return shown
}

func (c *Config) traceFloor(sent bool, m floor.Message) {
	if c.Tap != nil {
		c.Tap(Trace{At: time.Now(), Sent: sent, Floor: new(m)})
	}
}
