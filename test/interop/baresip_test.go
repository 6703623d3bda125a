package interop

import (
	"testing"

	"keyup/test/rig"
)

const deskUsers = `
users:
  - {id: "sip:alice@example.org", password: secret, name: Alice, may_call: ["sip:bob@example.org", "sip:dave@example.org"]}
  - {id: "sip:bob@example.org", password: secret, may_transfer_to: anyone}
  - {id: "sip:carol@example.org", password: secret}
  - id: sip:dave@example.org
    password: secret
    may_forward_to: anyone
    forwarding: {to: "sip:carol@example.org", when: [immediate]}
`

// The pitches are whole cycles in a packet, so that none has a share in another.
const alicesTone, bobsTone, carolsTone hertz = 400, 700, 1100

// picksUp answers the call that comes next, which must be the caller's, and checks the audio each way.
func (p *softphone) picksUp(caller *softphone) baresipEvent {
	p.t.Helper()
	incoming := p.await("CALL_INCOMING")
	if want := "sip:" + caller.user + "@example.org"; incoming.Peer != want {
		p.t.Fatalf("%s was called by %s; want %s", p.user, incoming.Peer, want)
	}
	p.do("accept", "")
	caller.await("CALL_ESTABLISHED")
	p.hears(caller)
	caller.hears(p)
	return incoming
}

func (p *softphone) hangsUpOn(peer *softphone) {
	p.t.Helper()
	p.do("hangup", "")
	peer.await("CALL_CLOSED")
}

func TestBaresipCallsThroughTheRelay(t *testing.T) {
	t.Parallel()
	server := serve(t, deskUsers)
	alice, bob := newSoftphone(t, server, "alice", "udp", alicesTone), newSoftphone(t, server, "bob", "tcp", bobsTone)
	alice.do("dial", "bob")
	if name := bob.picksUp(alice).Name; name != "Alice" {
		t.Errorf("bob was shown the name %q", name)
	}
	const packetsHeard = 2 * window / samplesPerPacket
	if relayed := rig.Metric(t, server.HTTP, "keyup_relay_forwarded_total"); relayed < packetsHeard {
		t.Errorf("the relay forwarded %v packets, but the phones heard %d", relayed, packetsHeard)
	}
	alice.hangsUpOn(bob)
	awaitCalls(t, server, 0)
}

// Alice may not call Carol, so only the grant lets her through.
func TestBaresipIsForwarded(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			server := serve(t, deskUsers)
			alice, carol := newSoftphone(t, server, "alice", transport, alicesTone), newSoftphone(t, server, "carol", "udp", carolsTone)
			alice.do("dial", "dave")
			carol.picksUp(alice)
			carol.hangsUpOn(alice)
			awaitCalls(t, server, 0)
		})
	}
}

func TestBaresipTransfers(t *testing.T) {
	t.Parallel()
	for _, order := range []string{"at-once", "on-success"} {
		t.Run(order, func(t *testing.T) {
			t.Parallel()
			server := serve(t, deskUsers+"service: {transfer: {release: "+order+"}}")
			alice, bob := newSoftphone(t, server, "alice", "udp", alicesTone), newSoftphone(t, server, "bob", "udp", bobsTone)
			carol := newSoftphone(t, server, "carol", "udp", carolsTone)
			alice.do("dial", "bob")
			bob.picksUp(alice)

			bob.do("transfer", "sip:carol@example.org")
			carol.picksUp(alice)
			if why := bob.await("CALL_CLOSED").Param; why != "Call transfered" { // As baresip spells it.
				t.Errorf("bob's call closed with %q", why)
			}
			alice.await("CALL_CLOSED")
			awaitCalls(t, server, 1)
			alice.hangsUpOn(carol)
			awaitCalls(t, server, 0)
		})
	}
}
