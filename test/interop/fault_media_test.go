package interop

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"keyup/media/keys"
	"keyup/media/sdp"
	"keyup/test/rig"
)

// This file has faults that other servers have shipped. Package rtp has more of their variants.

func TestFaultMediaStaysAtTheOldPortAfterAReINVITE(t *testing.T) {
	t.Parallel()
	server := serve(t, plainUsers)
	alice, bob := newPuppet(t, server.SIP, "alice").register(), newPuppet(t, server.SIP, "bob").register()
	alice.calls(bob)
	converseBothWays(alice, bob)
	before := *bob
	bob.movePorts()
	bob.offer()
	bob.connects()
	before.says()
	awaitDropped(t, server, "stranger", 1)
	converseBothWays(alice, bob)
}

// holdOrResume has a puppet offer a direction, and the other follow.
func holdOrResume(holder, held *puppet, direction sdp.Direction) {
	holder.t.Helper()
	holder.wants = direction
	holder.settles()
	held.answers()
	held.settles()
}

func TestFaultSRTPFailsAfterHoldAndResumeOnceWrapped(t *testing.T) {
	t.Parallel()
	library, server := buildLibsrtp(t), serve(t, srtpUsers)
	alice := newPuppet(t, server.SIP, "alice").register().keyed(library, keys.AES128Tag80)
	bob := newPuppet(t, server.SIP, "bob").register().keyed(library, keys.AES128GCM)
	alice.calls(bob)
	alice.wraps(bob)
	bob.wraps(alice)

	holdOrResume(alice, bob, sdp.SendOnly)
	for range 3 { // Bob talks on, unheard, through another wrap.
		bob.packetNumber += 30000
		bob.says()
	}
	awaitDropped(t, server, "on_hold", 3)
	holdOrResume(alice, bob, sdp.SendRecv)
	converseBothWays(alice, bob)

	holdOrResume(alice, bob, sdp.SendOnly)
	holdOrResume(alice.keyed(library, keys.AES128Tag80), bob, sdp.SendRecv)
	converseBothWays(alice, bob)
	awaitDropped(t, server, "unauthentic", 0)
}

// awaitHeard has a puppet talk until it is heard, since nothing tells it when the relay has its answer.
func awaitHeard(talker, listener *puppet) {
	talker.t.Helper()
	rig.Eventually(talker.t, func() error {
		talker.says()
		listener.must(listener.speech.SetReadDeadline(time.Now().Add(100 * time.Millisecond)))
		packet := make([]byte, 1500)
		size, err := listener.speech.Read(packet)
		if err == nil {
			listener.opener.do("open-rtp", packet[:size])
		}
		return err
	})
}

// Four calls are each between an offer and its answer when their node is killed.
func TestFaultFailoverBetweenOfferAndAnswerLeavesNoMedia(t *testing.T) {
	t.Parallel()
	users := "users:\n"
	for _, name := range strings.Fields("ann ben cat dan eve fay gus hal") {
		users += fmt.Sprintf("  - {id: \"sip:%s@example.org\", password: secret, sdes: required}\n", name)
	}
	library, cluster := buildLibsrtp(t), rig.StartCluster(t, 3, users)
	victim, survivor := cluster.Members[0], cluster.Members[1]
	at := func(node *rig.Member, user string) *puppet {
		return newPuppet(t, node.SIP, user).register().keyed(library, keys.AES128Tag80)
	}
	ann, ben, cat, dan := at(victim, "ann"), at(survivor, "ben"), at(victim, "cat"), at(victim, "dan")
	eve, fay, gus, hal := at(victim, "eve"), at(survivor, "fay"), at(survivor, "gus"), at(victim, "hal")
	for _, call := range [][2]*puppet{{ann, ben}, {cat, dan}} {
		call[0].calls(call[1])
		call[0].wraps(call[1])
		call[1].wraps(call[0])
	}
	cluster.AwaitStored(2)
	keysBefore := []sdp.Crypto{ann.relays, ben.relays}

	cat.wants = sdp.SendOnly
	cat.offer()
	cat.connects()
	ours := dan.await("INVITE")
	eve.dial("sip:fay@example.org")
	gus.dial("sip:hal@example.org")
	initial := fay.await("INVITE")
	fay.reply(initial, "180 Ringing", "")
	hal.reply(hal.await("INVITE"), "180 Ringing", "")
	victim.Freeze()
	ann.movePorts()
	ann.offer()
	victim.Kill()
	dan.movePorts()
	dan.keyed(library, keys.AES128Tag80).accept(ours)
	fay.accept(initial)

	// A party's re-INVITE was unanswered. It still hopes for the answer when the heir's first comes.
	ann.reply(ann.await("INVITE"), "491 Request Pending", "")
	ben.answers()
	// Ours was unanswered, and the answer had other ports and another key.
	cat.answers()
	dan.answers()
	ann.answers()

	awaitHeard(ann, ben)
	awaitHeard(ben, ann)
	if ann.relays.Equal(keysBefore[0].Keying) || ben.relays.Equal(keysBefore[1].Keying) {
		t.Error("the heir sends with its predecessor's key")
	}
	awaitHeard(cat, dan)
	cat.wants = sdp.SendRecv
	cat.settles()
	dan.settles()
	awaitHeard(dan, cat)

	// A first INVITE was unanswered. Nobody is left in a call without media, and the next one works.
	fay.reply(fay.await("BYE"), "200 OK", "")
	gus.gets("480")
	gus.calls(fay)
	converseBothWays(gus, fay)
}
