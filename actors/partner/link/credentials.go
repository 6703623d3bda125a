package link

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"time"

	"google.golang.org/grpc/credentials"
	grpcpeer "google.golang.org/grpc/peer"

	"keyup/config"
)

// doorCredentials has gRPC's connections come in by the door.
type doorCredentials struct {
	credentials.TransportCredentials
	links  *Links
	config *tls.Config
}

func newDoorCredentials(l *Links) *doorCredentials {
	c := l.serverTLS(config.LinkKeyup)
	return &doorCredentials{credentials.NewTLS(c), l, c}
}

// ServerHandshake refuses with io.EOF, which gRPC does not log. It then closes the socket.
func (c *doorCredentials) ServerHandshake(socket net.Conn) (net.Conn, credentials.AuthInfo, error) {
	l := c.links
	v := &visit{source: remoteOf(socket), hangUp: func() { _ = socket.Close() }}
	if !l.door.enter(v) {
		return nil, nil, io.EOF
	}
	secure := tls.Server(socket, c.config)
	if secure.Handshake() == nil {
		t, expires := l.identify(config.LinkKeyup, secure.ConnectionState().PeerCertificates, v.source)
		if t != nil && l.door.seat(v, t, expires) {
			return &admitted{secure, l, v}, speaker{t}, nil
		}
	}
	l.door.leave(v)
	return nil, nil, io.EOF
}

// speaker is whose certificate a connection was made with.
type speaker struct{ terms *terms }

func (speaker) AuthType() string { return "partner" }

func speakerOf(call context.Context) *terms {
	from, _ := grpcpeer.FromContext(call)
	return from.AuthInfo.(speaker).terms
}

// admitted is a partner's connection.
type admitted struct {
	net.Conn
	links *Links
	visit *visit
}

// Read keeps to the partner's rate of octets, which bounds the work of HTTP/2 and of decoding.
func (c *admitted) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	if wait := c.visit.terms.Load().allowance.Load().octets.ReserveN(time.Now(), n).Delay(); wait > 0 {
		pause(c.links.life, wait)
	}
	return n, err
}

// Close leaves out TLS's farewell, which would wait for a peer that has stopped reading.
func (c *admitted) Close() error {
	c.links.door.leave(c.visit)
	c.visit.hangUp()
	return nil
}
