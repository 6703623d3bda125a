package stack

import (
	"hash/fnv"
	"math/rand/v2"
	"strconv"

	"github.com/emiago/sipgo/sip"
)

// The range of Retry-After in a 503, in seconds: spread, so that the refused do
// not all come back together.
const minRetryAfter, maxRetryAfter = 2, 10

// receive takes each message from a socket reader.
func (s *Stack) receive(from path, p *parsed) {
	if p.fault != nil {
		s.refuseMalformed(from, p)
		return
	}
	p.message.SetTransport(from.flow.Transport.token())
	p.message.SetSource(from.flow.Remote.String())
	if s.config.Tap != nil {
		s.config.Tap(from.flow, Received, p.message)
	}
	switch msg := p.message.(type) {
	case *sip.Response:
		s.receiveResponse(from.flow, msg)
	case *sip.Request:
		switch msg.Method {
		case sip.ACK:
			s.receiveAck(from.flow, msg)
		case sip.CANCEL:
			s.receiveCancel(from, msg)
		default:
			s.receiveRequest(from, msg)
		}
	}
}

func (s *Stack) refuseMalformed(from path, p *parsed) {
	req, isRequest := p.message.(*sip.Request)
	answerable := isRequest && !req.IsAck() && p.via != nil
	switch {
	case p.fault.status == sip.StatusRequestEntityTooLarge:
		s.count(&s.stats.Oversized)
	case answerable:
		s.count(&s.stats.MalformedAnswered)
	default:
		s.count(&s.stats.MalformedDropped)
	}
	s.config.Guard.Unreadable(from.flow, p.fault.status == sip.StatusRequestEntityTooLarge, p.fault.cause)
	s.config.Log.Debug("malformed SIP message", "flow", from.flow, "cause", p.fault.cause, "answered", answerable)
	if answerable {
		s.reply(from, req, statelessTag(req), p.fault.status, p.fault.cause)
	}
}

func (s *Stack) refuseOverload(from path, req *sip.Request, counter *uint64, reason string) {
	s.count(counter)
	s.reply(from, req, statelessTag(req), sip.StatusServiceUnavailable, reason, retryAfter())
}

func retryAfter() sip.Header {
	return sip.NewHeader("Retry-After", strconv.Itoa(minRetryAfter+rand.N(maxRetryAfter-minRetryAfter+1)))
}

// reply answers a request without a transaction (RFC 3261 §8.2.7).
func (s *Stack) reply(from path, req *sip.Request, tag string, status int, reason string, headers ...sip.Header) {
	res := newResponse(req, from.flow, tag, status, reason)
	for _, header := range headers {
		res.AppendHeader(header)
	}
	returnPath(from, req.Via()).send(s.encode(res))
}

// statelessTag is the same for each retransmission of a request.
func statelessTag(req *sip.Request) string {
	hash := fnv.New64a()
	hash.Write([]byte(branch(req)))
	return strconv.FormatUint(hash.Sum64(), 36)
}
