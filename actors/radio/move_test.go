package radio_test

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/media/sdp"
	"keyup/test/rig"
)

func TestAnIdleRadioPassesOverDeadNodes(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.b.kill()
		s.a.frozen.Store(true)
		mentions(t, await[radio.RegistrationLost](s.party), s.a.address.String(), "stopped answering")
		s.awaitMove(s.a, s.c)
		equal(t, s.Status().Node, s.c.address)
	}, func(c *radio.Config) { c.KeepAlive = 50 * time.Millisecond })
}

func TestStartPassesOverADeadNode(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) { equal(t, s.Status().Node, s.a.address) },
		func(c *radio.Config) { c.Server = addressOf(listen(t)) })
}

func TestAFewLostKeepAlivesMoveNobody(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.connect(s.a)
		s.a.losePings.Store(2)
		enough := s.a.pings.Load() + 6
		rig.Eventually(t, func() error {
			if s.a.pings.Load() < enough {
				return errors.New("the radio has stopped probing")
			}
			return nil
		})
		equal(t, s.Status().Node, s.a.address)
		equal(t, s.b.pings.Load(), 0)
	})
}

func TestACallGoesOnFromADrainingNode(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *scene) {
		s.connect(s.a)
		first := s.call
		s.b.draining.Store(true)
		s.call = s.Call(id("carol"), automatic)
		s.a.respond(s.a.request(sip.INVITE), 503, body.Body{})
		s.awaitMove(s.a, s.c)
		s.answer(s.c, s.c.request(sip.INVITE, "carol"))

		s.HangUp(first) // That call is still the first node's.
		s.a.request(sip.BYE)
	})
}

func TestA503FromEveryNodeStands(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.Call(id("bob"), automatic)
		for _, node := range []*fake{s.a, s.b, s.c, s.a} {
			node.respond(node.request(sip.INVITE), 503, body.Body{})
		}
		equal(t, await[radio.Failed](s.party).Status, 503)
		equal(t, s.Status().Node, s.a.address)
	})
}

func TestACallThatNoNodeHasSeenIsPlacedAtTheNext(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *scene) {
		s.a.frozen.Store(true)
		s.call = s.Call(id("bob"), automatic)
		s.answer(s.b, s.b.request(sip.INVITE))
	})
}

func TestALateAnswerToAnAbandonedCallIsHungUp(t *testing.T) {
	s := newScene(t, stack.UDP)
	s.a.frozen.Store(true)
	s.call = s.Call(id("bob"), automatic)
	stale := s.a.request(sip.INVITE)
	s.answer(s.b, s.b.request(sip.INVITE))
	s.a.respond(stale, 200, s.newRelay())
	s.a.request(sip.BYE, stale.CallID().Value())
	equal(t, s.Status().Calls[0].Phase, radio.Established)
}

func TestACallThatRingsEndsWithItsNode(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.Call(id("bob"), radio.CallOptions{})
		invite := s.a.request(sip.INVITE)
		s.a.respond(invite, 180, body.Body{})
		await[radio.Ringing](s.party)
		content, _ := body.Read(invite)
		offer, _ := sdp.Parse(content.SDP)
		content = newRelay(t).describe(offer, sdp.SendRecv)
		content.Info = &body.Info{CallingUser: id("carol")}
		alice := dialog.URI(id("alice"))
		s.a.ask(dialog.NewRequest(sip.INVITE, alice, dialog.URI(id("carol")), alice), content)
		await[radio.Incoming](s.party)

		s.a.kill()
		for left := 2; left > 0; {
			switch e := await[radio.Event](s.party); e.(type) {
			case radio.Failed, radio.Ended:
				mentions(t, e, "the node was lost before the call connected")
				left--
			}
		}
		s.connect(s.b) // Without waiting for the new registration.
	})
}

func TestRequestsFailWhenNoNodeIsLeft(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		s.b.kill()
		s.c.kill()
		s.a.kill()
		s.Call(id("bob"), automatic)
		mentions(t, await[radio.Failed](s.party), "not registered")
	})
}

func TestAnAliasRequestOutlivesItsNode(t *testing.T) {
	overBoth(t, func(t *testing.T, s *scene) {
		notify := func(node *fake, held ...body.Alias) {
			subscribe := node.request(sip.SUBSCRIBE)
			node.respond(subscribe, 200, body.Body{})
			d, _ := dialog.Accept(subscribe, "node")
			node.ask(d.NewRequest(sip.NOTIFY), body.Body{Presence: &body.Presence{Entity: id("alice"), Aliases: held}})
		}
		s.ActivateAlias(id("duty"))
		notify(s.a)
		s.a.respond(s.a.request(sip.PUBLISH), 200, body.Body{})
		s.a.kill() // Before it has given the outcome.
		notify(s.b, body.Alias{ID: id("duty"), Status: body.Activated})
		equal(t, await[radio.AliasActivated](s.party).Alias, id("duty"))
		same(t, s.Status().Aliases, []identity.ID{id("duty")})
	}, func(c *radio.Config) { c.KeepAlive = 50 * time.Millisecond })
}

func TestCloseLogsOffAtAnotherNode(t *testing.T) {
	s := newScene(t, stack.UDP)
	s.a.kill()
	equal(t, s.Close(), nil)
	equal(t, len(s.seen(received, "SIP/2.0 200", s.b.address.String())) >= 2, true)
}

func TestTheNodesAreChecked(t *testing.T) {
	at := netip.MustParseAddrPort
	many := make([]netip.AddrPort, radio.MaxNodes)
	for i := range many {
		many[i] = netip.AddrPortFrom(at("127.0.0.2:1").Addr(), uint16(i+1))
	}
	for cause, fallbacks := range map[string][]netip.AddrPort{
		"an address and a port": {at("127.0.0.1:0")}, "one local address": {at("[::1]:5060")}, "64 servers at most": many,
	} {
		_, err := radio.Start(t.Context(), nil, radio.Config{User: id("alice"), Password: "secret", Server: at("127.0.0.1:1"), Fallbacks: fallbacks})
		mentions(t, err, cause)
	}
}
