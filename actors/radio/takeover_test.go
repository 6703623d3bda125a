package radio_test

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/sdp"
	"keyup/test/rig"
)

func TestSpeechGoesOnThroughTheHeir(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.Talk(s.call, endless)
		s.relay.expectFloor(floor.Request)
		s.relay.sendFloor(s.offer, floor.Message{Type: floor.Granted, SpeechSSRC: 7})
		s.relay.expectSpeech()

		s.a.kill()
		s.awaitMove(s.a, s.b)
		old := s.relay
		equal(t, s.takeOver(s.b, s.newRelay()).StatusCode, 200)
		equal(t, await[radio.TakenOver](s.party), radio.TakenOver{Call: s.call, Node: s.b.address, Relay: addressOf(s.relay.speech)})
		old.sendFloor(s.offer, floor.Message{Type: floor.Deny})
		for range 4 { // More than C101 allows an ordinary request.
			s.relay.expectFloor(floor.Request)
		}
		s.relay.sendFloor(s.offer, floor.Message{Type: floor.Granted, SpeechSSRC: 8})
		equal(t, binary.BigEndian.Uint32(s.relay.expectSpeech()[8:]), 8)

		s.Release(s.call)
		equal(t, await[radio.Talked](s.party).Cut, "the button was released")
		s.HangUp(s.call)
		equal(t, s.b.request(sip.BYE).Recipient.HostPort(), s.b.address.String())
	})
}

func TestTheOldOwnerIsFencedOut(t *testing.T) {
	s := newScene(t, stack.UDP)
	s.connect(s.a)
	stale, oldOffer := *s.dialog, s.relay.describe(s.offer, sdp.SendOnly)
	equal(t, s.takeOver(s.c, s.newRelay()).StatusCode, 200)
	s.a.ask(stale.NewRequest(sip.INVITE), oldOffer)
	s.a.expect("SIP/2.0 500", " INVITE\r\n")
	s.a.ask(stale.NewRequest(sip.BYE), body.Body{})
	s.a.expect("SIP/2.0 500", " BYE\r\n")
	call := s.Status().Calls[0]
	equal(t, call.Relay, addressOf(s.relay.speech))
	equal(t, call.Held, false)

	s.Hold(s.call)
	s.c.request(sip.INVITE, "a=sendonly")
	s.a.kill()
	s.awaitMove(s.a, s.c) // The node that has shown itself alive, not the next.
}

func TestTheFormerRelayIsStillHeard(t *testing.T) {
	s := newScene(t, stack.UDP)
	s.connect(s.a)
	old := s.relay
	s.takeOver(s.a, s.newRelay())
	talker, err := speech.NewTalker(nil, keys.CalleeStream)
	equal(t, err, nil)
	for _, relay := range []*fakeRelay{old, newRelay(t), s.relay} {
		packet, _ := talker.Packet(time.Now(), speech.Source{PayloadType: 96, SSRC: 1}, relay == s.relay)
		_, _ = relay.speech.WriteToUDPAddrPort(packet, s.offer.Speech.RTP)
	}
	equal(t, await[radio.Heard](s.party).Speech, radio.Speech{Heard: 2, Lost: 1})
}

func TestATakeOverWinsOverOurOwnChange(t *testing.T) {
	s := newScene(t, stack.UDP, func(c *radio.Config) { c.Probe = time.Minute })
	s.connect(s.a)
	s.Hold(s.call)
	s.a.request(sip.INVITE, "a=sendonly")
	equal(t, s.takeOver(s.b, s.newRelay()).StatusCode, 200)
	s.b.respond(s.b.request(sip.INVITE, "a=sendonly"), 200, s.relay.describe(s.offer, sdp.RecvOnly))
	equal(t, await[radio.HoldChanged](s.party), radio.HoldChanged{Call: s.call, On: true})
}

func TestHoldAndEmergencyOutliveTheNode(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.Hold(s.call)
		s.a.respond(s.a.request(sip.INVITE), 200, s.relay.describe(s.offer, sdp.RecvOnly))
		s.RaiseEmergency(s.call)
		s.a.request(sip.INVITE, "emergency-ind")
		s.a.kill() // It has made the change, and not said so.
		s.awaitMove(s.a, s.b)
		offer := s.newRelay()
		offer.Info = &body.Info{Emergency: body.True}
		mentions(t, s.takeOver(s.b, offer), "200 OK", "a=sendonly")
		equal(t, await[radio.EmergencyChanged](s.party), radio.EmergencyChanged{Call: s.call, On: true})
		s.takeOver(s.b, s.newRelay())
		call := s.Status().Calls[0]
		equal(t, call.Holding && call.Emergency, true)
	})
}

func TestAChangeThatMeetsAHandOverIsAskedOfTheHeir(t *testing.T) {
	for _, status := range []int{481, 503} {
		t.Run("", func(t *testing.T) {
			s := newScene(t, stack.UDP)
			s.connect(s.a)
			s.Hold(s.call)
			s.a.respond(s.a.request(sip.INVITE), status, body.Body{})
			s.a.request(sip.ACK)
			s.takeOver(s.b, s.newRelay())
			s.b.request(sip.INVITE, "a=sendonly")
		})
	}
}

func TestAHangUpReachesTheHeir(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.a.frozen.Store(true)
		s.HangUp(s.call)
		s.b.respond(s.b.request(sip.BYE), 481, body.Body{}) // It does not have the call yet.
		equal(t, await[radio.Ended](s.party).Reason, "hung up here")
		s.dialog.LocalCSeq += 1000
		s.b.ask(s.dialog.NewRequest(sip.INVITE), s.newRelay())
		s.b.request(sip.BYE, "BYE sip:call@"+s.b.address.String())
		s.b.expect("SIP/2.0 481")
	})
}

func TestATransferWaitsForTheTakeOver(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.Transfer(s.call, id("carol"))
		s.a.request(sip.MESSAGE)
		s.a.kill()
		s.awaitMove(s.a, s.b)
		s.takeOver(s.b, s.newRelay()) // This would pass over a MESSAGE that came too soon.
		s.b.respond(s.b.request(sip.MESSAGE, "transfer-private-call-request"), 403, body.Body{})
		equal(t, await[radio.TransferResult](s.party).Status, 403)
	})
}

func TestACallThatNobodyTakesOverEnds(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.a.kill()
		s.b.respond(s.b.request(sip.UPDATE), 481, body.Body{})
		mentions(t, await[radio.Ended](s.party), "no other took it over in 2s")
	}, func(c *radio.Config) { c.TakeOver = 2 * time.Second })
}

func TestASilentCallThatItsNodeHasForgottenEnds(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.a.respond(s.a.request(sip.UPDATE), 200, body.Body{})
		s.a.respond(s.a.request(sip.UPDATE), 481, body.Body{})
		mentions(t, await[radio.Ended](s.party), "no other took it over in 1s")
	}, func(c *radio.Config) { c.TakeOver = time.Second })
}

func TestACallStaysWithANodeThatWasOnlySlow(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.a.frozen.Store(true)
		s.awaitMove(s.a, s.b)
		s.Hold(s.call)
		s.a.frozen.Store(false)
		go func() { // The other node knows nothing of the call.
			for ctx := rig.Context(t); ctx.Err() == nil; {
				select {
				case msg := <-s.b.inbox:
					s.b.respond(msg.(*sip.Request), 481, body.Body{})
				case <-ctx.Done():
				}
			}
		}()
		s.a.respond(s.a.request(sip.UPDATE), 200, body.Body{})
		s.a.request(sip.INVITE, "a=sendonly")
	})
}
