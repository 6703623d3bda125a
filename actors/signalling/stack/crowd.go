package stack

import (
	"bufio"
	"errors"
	"io"
	"net"
	"time"

	"github.com/emiago/sipgo/sip"
)

const (
	// TrustedConnections is the room for trusted hosts beyond MaxConnections.
	TrustedConnections = 256
	// MaxTurnedAway is the most connections past a limit that are told so in one
	// turnAwayTime. Others are closed at once, as a handshake costs more than they do.
	MaxTurnedAway = 64
	turnAwayTime  = 2 * time.Second
)

var errCrowded = errors.New("too many SIP connections")

// makeRoom counts a connection in, unless it is past a limit. The caller holds mu.
func (s *Stack) makeRoom(c *connection) error {
	host, limit := c.flow.Remote.Addr(), s.config.MaxConnections
	trusted := s.config.Trusted(host)
	if trusted {
		limit += TrustedConnections
	}
	switch source := NetworkOf(host); {
	case len(s.connections) >= limit:
		s.stats.RefusedConnections++
	case trusted || c.dialled || s.config.MaxHostConnections == 0:
		return nil
	case s.bySource[source] >= s.config.MaxHostConnections:
		s.stats.RefusedHostConnections++
	default:
		s.bySource[source]++
		c.source = source
		return nil
	}
	return errCrowded
}

// giveRoomBack undoes makeRoom. The caller holds mu.
func (s *Stack) giveRoomBack(c *connection) {
	if s.bySource[c.source]--; s.bySource[c.source] <= 0 {
		delete(s.bySource, c.source)
	}
}

// turnAway answers a connection's first request with 503, if few others are being told, and closes it.
func (s *Stack) turnAway(flow Flow, stream net.Conn) {
	socket := socketOf(stream)
	select {
	case s.turningAway <- struct{}{}:
	default:
		_ = socket.Close()
		return
	}
	s.goroutines.Go(func() {
		defer socket.Close()
		s.tellCrowded(flow, stream)
	})
	s.goroutines.Go(func() {
		s.pause(turnAwayTime)
		_ = socket.Close()
		<-s.turningAway
	})
}

func (s *Stack) tellCrowded(flow Flow, stream net.Conn) {
	in := framer{in: bufio.NewReaderSize(io.LimitReader(stream, 2*MaxMessageSize), readBufferSize)}
	for next := padding; next != message; {
		var err error
		if next, err = in.peek(); err != nil {
			return
		}
	}
	p, err := in.message()
	if err != nil || p.via == nil {
		return
	}
	req, isRequest := p.message.(*sip.Request)
	if !isRequest || req.IsAck() {
		return
	}
	res := newResponse(req, flow, statelessTag(req), sip.StatusServiceUnavailable, "Too Many Connections")
	res.AppendHeader(retryAfter())
	if _, err := stream.Write(s.encode(res).wire); err != nil {
		return
	}
	// To close with input unread is to reset, which may cost the peer our answer.
	if half, ok := stream.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, in.in)
	}
}
