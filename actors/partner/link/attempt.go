package link

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"keyup/actors/partner"
)

// Time is counted in ticks, which a ticker drops when nobody takes them. So what
// this node spends standing still, or waiting for a CPU, is not held against a gateway.
const (
	tick        = 250 * time.Millisecond
	probeTicks  = 2
	silentTicks = 6

	// flushLimit is how long Close waits for queued frames to leave.
	flushLimit = 500 * time.Millisecond
)

// attempt is one connection to a gateway, or over UDP one spell of probing.
type attempt struct {
	*gateway
	ctx     context.Context
	end     context.CancelCauseFunc
	due     signal // A probe is.
	quiet   atomic.Int32
	expires atomic.Pointer[time.Time] // The gateway's certificate.
}

// try returns once the gateway is down, or retired.
func (g *gateway) try(speak func(*attempt) error) {
	a := &attempt{gateway: g, due: newSignal()}
	a.ctx, a.end = context.WithCancelCause(g.life)
	a.due.raise()
	var speaker sync.WaitGroup
	speaker.Go(func() { a.end(speak(a)) })
	a.watch()
	g.changing.Lock()
	g.change(gatewayStatus{health: down, cause: causeOf(context.Cause(a.ctx))})
	g.changing.Unlock()
	speaker.Wait()
}

// watch returns once the attempt has ended.
func (a *attempt) watch() {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for ticks := 1; ; ticks++ {
		select {
		case <-ticker.C:
		case <-a.ctx.Done():
			return
		case <-a.links.life.Done():
			if a.status.Load().health == up {
				pause(a.ctx, flushLimit)
			}
			a.end(cause(CauseClosed))
			return
		}
		if expires := a.expires.Load(); expires != nil && time.Now().After(*expires) {
			a.end(cause(CauseExpired))
		}
		if a.quiet.Add(1) >= silentTicks {
			a.end(cause(CauseSilent))
		}
		if ticks%probeTicks == 0 {
			a.due.raise()
		}
	}
}

// answered takes what the answer to a probe shows.
func (a *attempt) answered(shown gatewayStatus) {
	a.quiet.Store(0)
	a.changing.Lock()
	defer a.changing.Unlock()
	if a.ctx.Err() == nil {
		a.change(shown)
	}
}

// dial returns a connection, over TLS if the link is certified, and its socket.
// Each step has the whole time that silence takes, for the sake of distant partners.
func (a *attempt) dial() (conn, socket net.Conn, err error) {
	certified := a.terms.link.Certified()
	if certified && a.terms.trust.ours == nil {
		return nil, nil, cause(CauseBadSettings)
	}
	dialer := a.links.sip.Dialer()
	if a.links.bind.IsUnspecified() {
		dialer.LocalAddr = nil
	}
	if socket, err = dialer.DialContext(a.ctx, "tcp", a.address.String()); err != nil {
		return nil, nil, err
	}
	a.quiet.Store(0)
	if !certified {
		return socket, socket, nil
	}
	secure := tls.Client(socket, a.terms.clientTLS(a.verify))
	if err := secure.HandshakeContext(a.ctx); err != nil {
		_ = socket.Close()
		return nil, nil, err
	}
	a.quiet.Store(0)
	return secure, socket, nil
}

func (a *attempt) verify(chain []*x509.Certificate) error {
	expires, offence := a.terms.trust.verify(chain)
	if offence == "" {
		a.expires.Store(&expires)
		return nil
	}
	a.links.Refuse(a.terms.name, offence, describe(chain, a.address))
	if offence == partner.ExpiredCertificate {
		return cause(CauseExpired)
	}
	return cause(CauseUnknown)
}

// pause sleeps, but not past the end of ctx.
func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
