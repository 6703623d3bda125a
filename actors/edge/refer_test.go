package edge_test

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

const (
	typeFragment = "message/sipfrag"
	referToCarol = "Refer-To: <sip:carol@example.org>"
)

// nextInDialog answers the next request in the session, whatever it is, and returns it.
func (s *session) nextInDialog() *sipText {
	s.t.Helper()
	req := s.await(func(m *sipText) bool {
		return !strings.HasPrefix(m.line, "SIP/2.0") && m.header.Get("Call-ID") == s.first.header.Get("Call-ID")
	})
	s.send(s.response(req, 200))
	return req
}

// refers has a phone's REFER accepted.
func (s *session) refers(headers ...string) {
	s.t.Helper()
	s.ask(s.request("REFER", headers...)).is(202)
	s.nextInDialog().has("^NOTIFY", fmt.Sprintf("Event: refer;id=%d\r", s.sequence), "Subscription-State: active", "\nSIP/2.0 100 ")
}

// learnsOfSuccess checks that the transferring user is told before it is released.
func (s *session) learnsOfSuccess() {
	s.t.Helper()
	if s.plain {
		s.nextInDialog().has("^NOTIFY", "Subscription-State: terminated", "\nSIP/2.0 200 ")
	} else {
		s.accepts("MESSAGE").has("transfer-private-call-response", ">success<")
	}
	s.nextInDialog().has("^BYE", "transferred")
}

// isReferred returns the INVITE by which a client obeys a transfer to Carol.
func (s *session) isReferred() func(sdp string) *sipText {
	s.t.Helper()
	if !s.plain {
		s.accepts("MESSAGE").has("transfer-private-call-request", "sip:carol@")
		return func(sdp string) *sipText {
			return s.inviteWith(sdp, "<anyExt><call-transfer-ind>true</call-transfer-ind></anyExt>", "carol")
		}
	}
	uri := s.nextInDialog().has("^REFER", `Referred-By: <tel:\+15555550102>`).uri("Refer-To")
	s.reports(100)
	return func(sdp string) *sipText { return s.dials(uri, sdp) }
}

func (s *session) reports(status int) {
	s.t.Helper()
	s.ask(s.request("NOTIFY", "Event: refer").carrying(typeFragment, fmt.Sprintf("SIP/2.0 %d Reason\r\n", status))).is(200)
}

func TestTransferInEveryMix(t *testing.T) {
	for _, order := range []string{atOnce, onSuccess} {
		inEveryMix(t, order, func(c cast) {
			a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
			if c.bob.plain {
				b.refers(referToCarol)
			} else {
				c.bob.ask(c.bob.transfer("alice", "carol")).is(200)
			}
			second, carols := c.alice.speaksWith(c.carol, a.isReferred())
			if c.alice.plain {
				a.reports(200)
			}
			a.nextInDialog().has("^BYE", "transferred")
			b.learnsOfSuccess()
			second.hangUp(carols)
		})
	}
}

// otherSilence is for a second call: the relay would move one that shares an address with the first.
func otherSilence(t *testing.T) string { return speechAt(listen(t).address()) }

func TestAnnouncedTransferByAPhone(t *testing.T) {
	c := newCast(t, "mpm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	consultation, consulted := connect(c.bob, c.bob.calls("carol", otherSilence(t)), c.carol, otherSilence(t))
	referTo := func(s *session) string {
		return "Refer-To: <" + s.first.uri("Contact") + "?Replaces=" + url.QueryEscape(s.nameFor(s.to, s.from)) + ">"
	}
	b.ask(b.request("REFER", referTo(b))).is(403)
	b.ask(b.request("REFER", referTo(a))).is(403) // That leg is not his.
	b.refers(referTo(consultation))
	b.learnsOfSuccess()
	a.nextInDialog().has("^BYE")

	second, carols := c.alice.speaksWith(c.carol, a.isReferred())
	carols.first.has("Replaces: " + regexp.QuoteMeta(consulted.nameFor(consulted.from, consulted.to)))
	consulted.hangUp(consultation)
	second.hangUp(carols)
}

func TestAnnouncedTransferByAClient(t *testing.T) {
	c := newCast(t, "pmm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	invite := c.bob.send(c.bob.inviteWith(otherSilence(t), "<anyExt><transfer-announced-ind>true</transfer-announced-ind></anyExt>", "carol"))
	incoming := c.carol.gets("INVITE").has("transfer-announced-ind>true")
	const name = "her-own;to-tag=t;from-tag=f"
	const element = "<replaces-header-value>" + name + "</replaces-header-value>"
	c.carol.send(c.carol.response(incoming, 200).carrying(multipart(typeSDP, otherSilence(t), typeInfo, info("<anyExt>"+element+"</anyExt>"))))
	c.carol.gets("ACK")
	consultation := c.bob.calling(c.bob.final(invite).is(200).has("replaces-header-value.*" + name))
	consultation.send(consultation.request("ACK"))

	request := c.bob.transfer("alice", "carol")
	request.body = strings.Replace(request.body, "</anyExt>", element+"</anyExt>", 1)
	c.bob.ask(request).is(200)
	b.learnsOfSuccess()
	follow := a.isReferred()
	second, carols := c.alice.speaksWith(c.carol, func(sdp string) *sipText { return follow(sdp).with("Replaces: other;to-tag=1;from-tag=2") })
	carols.first.has("Replaces: " + name)
	a.ask(a.request("BYE")).is(200)
	consultation.ask(consultation.request("BYE")).is(200)
	c.carol.accepts("BYE")
	second.hangUp(carols)
}

func TestRefusedReferLeavesTheCallUp(t *testing.T) {
	c := newCast(t, "mpm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	b.ask(b.request("REFER", "Refer-To: <sip:erin@example.org>")).is(403).has(`"170 `)
	b.ask(b.request("REFER", "Refer-To: <sip:example.org>")).is(403).has(`"145 `)
	b.ask(b.request("REFER", "Refer-To: <sip:carol@example.org?Replaces=x>")).is(400).has("Replaces")
	b.ask(b.request("REFER", "Refer-To: <carol")).is(400).has("Refer-To")
	b.ask(b.request("REFER")).is(400).has("Refer-To")
	c.bob.hasNoRequest("NOTIFY")
	a.hangUp(b)
}

func TestReferWithoutSubscription(t *testing.T) {
	c := newCast(t, "mpm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	b.ask(b.request("REFER", referToCarol, "Refer-Sub: false", "Require: norefersub")).is(202).has("Refer-Sub: false")
	b.nextInDialog().has("^BYE")
	a.nextInDialog().has("^BYE")
}

func TestFailedTransferBetweenPhones(t *testing.T) {
	c := newCast(t, "ppm", onSuccess)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	for _, fail := range []func(){
		func() { a.send(a.response(a.gets("REFER"), 603)) },
		func() {
			a.isReferred()
			b.ask(b.request("REFER", referToCarol)).is(491)
			a.reports(486)
		},
	} {
		b.refers(referToCarol)
		fail()
		b.nextInDialog().has("^NOTIFY", "Subscription-State: terminated", "\nSIP/2.0 503 ")
	}

	// If the call ends first, the subscription ends with no outcome.
	b.refers(referToCarol)
	a.isReferred()
	a.ask(a.request("BYE")).is(200)
	b.nextInDialog().has("^NOTIFY", "Subscription-State: terminated").lacks("\nSIP/2.0 200 ")
	b.nextInDialog().has("^BYE")
}

func TestTransferredPhoneIsReleasedWhateverItDoes(t *testing.T) {
	for name, react := range map[string]func(*session){
		"refuses":       func(a *session) { a.send(a.response(a.gets("REFER"), 405)) },
		"never reports": func(a *session) { a.accepts("REFER") },
		"holds": func(a *session) {
			a.isReferred()
			a.ask(a.request("INVITE").carrying(typeSDP, silence+sendOnly)).is(488)
			a.reports(404)
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCast(t, "ppm", atOnce)
			a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
			b.refers(referToCarol)
			b.learnsOfSuccess()
			react(a)
			a.accepts("BYE")
		})
	}
}

// The REFER waits for Alice's ACK, by when Bob has gone.
func TestPhoneIsReferredAfterTheTransferorHasLeft(t *testing.T) {
	c := newCast(t, "pmm", onSuccess)
	invite := c.alice.send(c.alice.calls("bob", silence))
	b := c.bob.answer(c.bob.gets("INVITE"), silence)
	a := c.alice.calling(c.alice.final(invite).is(200))
	c.bob.ask(c.bob.transfer("alice", "carol")).is(200)
	c.alice.read().is(200) // A retransmission, by when a hasty REFER would have come.
	b.ask(b.request("BYE")).is(200)
	c.alice.read().is(200)
	a.send(a.request("ACK"))

	second, carols := c.alice.speaksWith(c.carol, a.isReferred())
	a.reports(200)
	a.nextInDialog().has("^BYE")
	second.hangUp(carols)
}

func TestTransferringPhonesBye(t *testing.T) {
	for name, hangUp := range map[string]func(*session){
		"crosses ours": func(b *session) {
			b.refers(referToCarol)
			b.accepts("NOTIFY")
			bye := b.gets("BYE")
			b.ask(b.request("BYE")).is(200)
			b.send(b.response(bye, 481))
		},
		"does not wait for the 202": func(b *session) {
			refer := b.send(b.request("REFER", referToCarol))
			b.ask(b.request("BYE")).is(200)
			b.final(refer).is(202)
			b.accepts("NOTIFY")
			b.accepts("NOTIFY").has("\nSIP/2.0 200 ")
			b.hasNoRequest("BYE")
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCast(t, "mpm", atOnce)
			a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
			hangUp(b)
			a.accepts("BYE")
			second, carols := c.alice.speaksWith(c.carol, a.isReferred())
			second.hangUp(carols)
		})
	}
}
