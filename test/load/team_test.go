package load

import (
	"bytes"
	"context"
	"net"
	"net/netip"
	"runtime"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config/identity"
	"keyup/test/rig"
)

const (
	alice = "alice"
	bob   = "bob"
	carol = "carol"
	duty  = "duty" // An alias, which bob and carol may hold.
)

func idOf(user string) identity.ID { return identity.ID("sip:" + user + "@example.org") }

// team is the users of one call, on a goroutine of their own.
type team struct {
	ctx    context.Context
	t      *testing.T
	node   *wiring.Node
	system *actor.ActorSystem
	// protected is set if its radios have keys. They cost too much for all teams to have them.
	protected bool
	suffix    string
	closers   []func() error
}

func (m *team) check(err error) {
	if err != nil {
		m.t.Errorf("team%s: %v", m.suffix, err)
		runtime.Goexit()
	}
}

func (m *team) close() {
	for i := len(m.closers) - 1; i >= 0; i-- {
		_ = m.closers[i]() // Some radios are gone by design; what stays behind is checked at the end.
	}
}

func (m *team) id(name string) identity.ID { return idOf(name + m.suffix) }

func (m *team) radio(name string, adjust ...func(*radio.Config)) *radio.Radio {
	config := radio.Config{User: m.id(name), Password: "secret", Server: m.node.SIP.Local(stack.UDP)}
	if m.protected {
		config.Keyring = rig.Keyring(m.t, config.User)
	}
	for _, f := range adjust {
		f(&config)
	}
	r, err := radio.Start(m.ctx, m.system, config)
	m.check(err)
	m.closers = append(m.closers, r.Close)
	return r
}

func await[E radio.Event](m *team, r *radio.Radio) E {
	event, err := radio.Await[E](m.ctx, r)
	m.check(err)
	return event
}

// The first calls of a radio.
const first, second radio.CallID = 1, 2

func (m *team) ring(a, b *radio.Radio) {
	a.Call(b.User(), radio.CallOptions{})
	await[radio.Ringing](m, a)
}

func (m *team) connect(a, b *radio.Radio, options radio.CallOptions) {
	options.Mode = radio.Automatic
	a.Call(b.User(), options)
	await[radio.Connected](m, a)
	await[radio.Connected](m, b)
}

func (m *team) activate(r *radio.Radio) {
	r.ActivateAlias(m.id(duty))
	await[radio.AliasActivated](m, r)
}

// speak sends a few frames, which must all arrive.
func (m *team) speak(talker *radio.Radio, call radio.CallID, listener *radio.Radio) {
	const frames = 3
	talker.Talk(call, frames)
	heard, err := listener.AwaitHeard(m.ctx, first, frames)
	m.check(err)
	if heard.Heard != frames {
		m.t.Errorf("team%s heard %+v", m.suffix, heard)
	}
}

func (m *team) fails(r *radio.Radio, status, warning int) {
	if failed := await[radio.Failed](m, r); failed.Status != status || failed.Warning.Code != warning {
		m.t.Errorf("team%s: %v; want %d with warning %d", m.suffix, failed, status, warning)
	}
}

// losingAcks puts a radio behind a link that carries all but its ACKs.
func (m *team) losingAcks(config *radio.Config) {
	link, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	m.check(err)
	m.closers = append(m.closers, link.Close)
	server := config.Server
	config.Server = link.LocalAddr().(*net.UDPAddr).AddrPort()
	go func() {
		var client netip.AddrPort
		for buffer := make([]byte, 1<<14); ; {
			n, from, err := link.ReadFromUDPAddrPort(buffer)
			switch {
			case err != nil:
				return
			case from == server:
				_, _ = link.WriteToUDPAddrPort(buffer[:n], client)
			case !bytes.HasPrefix(buffer[:n], []byte("ACK ")):
				client = from
				_, _ = link.WriteToUDPAddrPort(buffer[:n], server)
			}
		}
	}()
}
