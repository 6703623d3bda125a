package radio_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

func TestRegistration(t *testing.T) {
	w := newWorld(t)
	w.run("Start names the cause of a failure", func(w *world) {
		for cause, spoil := range map[string]func(*radio.Config){
			"(403, warning 101): check the user and the password": func(c *radio.Config) { c.Password = "wrong" },
			"no password":               func(c *radio.Config) { c.Password = "" },
			"is not an MCPTT ID":        func(c *radio.Config) { c.User = "alice" },
			"cannot go in a SIP header": func(c *radio.Config) { c.Username = "alice\r\nVia: x" },
			"use udp, tcp or tls":       func(c *radio.Config) { c.Transport = "sctp" },
			"an address and a port":     func(c *radio.Config) { c.Server = netip.AddrPort{} },
		} {
			config := w.config("alice")
			spoil(&config)
			_, err := radio.Start(rig.Context(w.t), w.system, config)
			mentions(w.t, err, cause)
		}
	})
	w.run("a silent server is waited for as long as the context allows", func(w *world) {
		config := w.config("alice")
		config.Server = addressOf(listen(w.t))
		ctx, cancel := context.WithTimeout(w.t.Context(), 10*time.Millisecond)
		defer cancel()
		_, err := radio.Start(ctx, w.system, config)
		mentions(w.t, err, "cannot register at "+config.Server.String(), "no answer")
	})
	w.run("the instance depends on user and device alone", func(w *world) {
		instance := func(name, device string) string {
			p := w.radio(name, func(c *radio.Config) { c.Device = device })
			defer p.Close()
			return dialog.ContactInstance(p.seen(sent, "REGISTER")[0].(*sip.Request).Contact())
		}
		first := instance("alice", "")
		equal(w.t, instance("alice", ""), first)
		equal(w.t, instance("alice", "van") == first, false)
		equal(w.t, instance("bob", "") == first, false)
	})
	w.run("it refreshes, and keeps the flow open", func(w *world) {
		l := w.link()
		alice := w.radio("alice", l.through, func(c *radio.Config) { c.Registration, c.KeepAlive = time.Second, 10*time.Millisecond })
		first, second := alice.awaitSeen(1, received, "200 OK"), alice.awaitSeen(2, received, "200 OK")
		equal(w.t, second.CallID().Value(), first.CallID().Value())
		equal(w.t, second.CSeq().SeqNo > first.CSeq().SeqNo, true)
		rig.Eventually(w.t, func() error {
			l.mu.Lock()
			defer l.mu.Unlock()
			if l.keepAlives == 0 {
				return errors.New("no keep-alive was sent")
			}
			return nil
		})
	})
	w.run("Close hangs up, and then logs off", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call, _ := connect(alice, bob, automatic)
		equal(w.t, alice.Close(), nil)
		equal(w.t, await[radio.Ended](bob).Reason, "hung up")
		equal(w.t, await[radio.Ended](alice).Call, call)
		_, err := alice.Next(rig.Context(w.t))
		equal(w.t, err, radio.ErrClosed)

		bob.Call(id("alice"), automatic)
		equal(w.t, await[radio.Failed](bob).Status, 480)
		equal(w.t, len(bob.seen(received, "180 ")), 0)
	})
	w.run("a broken connection is made again, and its call goes on", func(w *world) {
		address, cut := w.relayTCP()
		alice, bob := w.radio("alice", overTCP, func(c *radio.Config) { c.Server = address }), w.radio("bob")
		call, theirs := connect(alice, bob, automatic)
		speak(bob, theirs, alice) // By now the ACK is through.
		cut()
		equal(w.t, await[radio.RegistrationLost](alice).Err, stack.ErrFlowClosed)
		await[radio.Registered](alice)
		speak(alice, call, bob)
		bob.HangUp(theirs)
		equal(w.t, await[radio.Ended](alice).ByPeer, true)
	})
	w.run("a radio that the server has forgotten registers again", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		equal(w.t, w.radio("alice").Close(), nil) // The same device, so it takes the binding away.
		alice.Call(id("bob"), automatic)
		mentions(w.t, await[radio.RegistrationLost](alice), "warning 141")
		await[radio.Registered](alice)
		connect(alice, bob, automatic)
	})
	w.run("requests from anywhere but the server are refused", func(w *world) {
		alice, stranger := w.radio("alice"), listen(w.t)
		contact := alice.seen(sent, "REGISTER")[0].(*sip.Request).Contact().Address
		options := strings.ReplaceAll(fmt.Sprintf(`OPTIONS sip:alice@example.org SIP/2.0
Via: SIP/2.0/UDP %v;branch=z9hG4bK1
From: <sip:mcptt@example.org>;tag=1
To: <sip:alice@example.org>
Call-ID: 1
CSeq: 1 OPTIONS

`, addressOf(stranger)), "\n", "\r\n")
		_, _ = stranger.WriteToUDPAddrPort([]byte(options), netip.MustParseAddrPort(contact.HostPort()))
		mentions(w.t, string(read(w.t, stranger)), "SIP/2.0 403", "only from its server")
	})
}

// relayTCP passes connections on to the node. Cut breaks the first.
func (w *world) relayTCP() (address netip.AddrPort, cut func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { _ = listener.Close() })
	accepted := make(chan net.Conn, 8)
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", w.server().String()); err == nil {
				accepted <- near
				go pipe(near, far)
				go pipe(far, near)
			}
		}
	}()
	return netip.MustParseAddrPort(listener.Addr().String()), func() { _ = (<-accepted).Close() }
}

func TestEveryRequestMeetsItsChallenge(t *testing.T) {
	w := newWorld(t, func(o *wiring.Options) { o.Settings.SIP.ChallengeEveryRequest = true })
	alice, bob, carol := w.radio("alice"), w.radio("bob", overTCP), w.radio("carol")
	_, theirs := connect(alice, bob, automatic)
	bob.Transfer(theirs, id("carol"))
	equal(t, await[radio.TransferResult](bob).Success, true)
	alice.HangUp(await[radio.Connected](alice).Call)
	equal(t, await[radio.Ended](carol).Reason, "hung up")
	for _, method := range []string{"INVITE sip:", "MESSAGE sip:", "BYE sip:"} {
		alice.awaitSeen(1, sent, method, "Proxy-Authorization: Digest")
	}
}
