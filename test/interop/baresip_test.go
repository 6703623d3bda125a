package interop

import (
	"fmt"
	"net/netip"
	"strings"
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

// Each phone has its own key with the relay, so a tone can only arrive if that has decrypted it and encrypted it again.
func TestBaresipCallsOverTLSWithSRTP(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ users, encryption string }{
		"required":    {srtpUsers, "srtp-mand"},
		"best effort": {deskUsers, "srtp"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := netip.AddrPortFrom(newHost(), firstPort+1)
			server := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", c.users),
				"--bind", address.Addr().String(), "--tls-port", fmt.Sprint(address.Port()))
			phone := func(user string, tone hertz) *softphone {
				return startSoftphone(t, user, fmt.Sprintf(baresipAccount, user, address, "tls")+";mediaenc="+c.encryption, tone)
			}
			alice, bob := phone("alice", alicesTone), phone("bob", bobsTone)
			alice.do("dial", "bob")
			bob.picksUp(alice)
			for _, p := range []*softphone{alice, bob} {
				if log := p.log.String(); !strings.Contains(log, "SRTP is Enabled") || !strings.Contains(log, "Via: SIP/2.0/TLS") {
					t.Errorf("%s has not used both SRTP and TLS", p.user)
				}
			}
			alice.hangsUpOn(bob)
			awaitCalls(t, server, 0)
			awaitDropped(t, server, "unprotected", 0)
		})
	}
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
