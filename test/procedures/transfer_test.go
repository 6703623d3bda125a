package procedures

import (
	"strings"
	"testing"

	"keyup/actors/radio"
)

// The service settings for the two orders of release.
const (
	atOnce    = "transfer: {release: at-once}"
	onSuccess = "transfer: {release: on-success}"
)

// A handover is a script that begins with a call between Alice and Bob, who is to transfer it.
type handover struct {
	name  string
	given given
	play  func(s *scene, a, b party)
}

// inEachWay has each in both orders of release, with Bob as the callee and as the caller.
func inEachWay(handovers ...handover) (scripts []script) {
	for _, h := range handovers {
		for _, service := range []string{atOnce, onSuccess} {
			scripts = append(scripts, script{h.name + ", by the callee", service, h.given, func(s *scene) {
				a, b := s.radio(alice).calls(s.radio(bob))
				converse(a, b)
				h.play(s, a, b)
			}}, script{h.name + ", by the caller", service, h.given, func(s *scene) {
				b, a := s.radio(bob).calls(s.radio(alice))
				converse(a, b)
				h.play(s, a, b)
			}})
		}
	}
	return scripts
}

func transfers(to target) given {
	return given{bob: "may_transfer_to: [" + to.ref() + "]", duty: to.keys}
}

// TS 23.379 §10.7.6.2.1
func TestUnannouncedTransfer(t *testing.T) { perform(t, unannouncedTransfers()...) }

func unannouncedTransfers() []script {
	var handovers []handover
	for _, target := range targets {
		handovers = append(handovers, handover{target.name, transfers(target), func(s *scene, a, b party) {
			target.prepare(s)
			transferTo(a, b, target)
		}})
	}
	for name, keys := range map[string]string{"step 4 finds no right": "", "step 4 forbids the target": "may_transfer_to: [$dave]"} {
		handovers = append(handovers, handover{name, given{bob: keys}, func(s *scene, a, b party) {
			b.Transfer(b.call, s.radio(carol).User())
			staysUp(a, b, noTransfer)
		}})
	}
	return inEachWay(append(handovers,
		handover{"step 11 wants more than the indicator", transfers(targets[0]), func(s *scene, a, b party) {
			s.radio(carol)
			a.dial(carol, radio.CallOptions{Claim: radio.Transfer}).fails(noTransfer)
			converseAndPart(a, b)
		}},
		handover{"Carol declines", transfers(targets[0]), func(s *scene, a, b party) {
			b.Transfer(b.call, s.radio(carol).User())
			next, _ := a.isReferred(radio.Transfer, bob, carol)
			c, _ := s.radio(carol).rings(next)
			c.Decline(c.call)
			c.ends()
			if next.fails(declined); !s.releasesAtOnce() {
				staysUp(a, b, notReached)
			} else {
				isReleased(a, b)
			}
		}},
		handover{"Carol forwards", given{bob: "may_transfer_to: [$carol]", carol: forwards("$dave", "immediate", never)}, func(s *scene, a, b party) {
			s.radio(dave)
			b.Transfer(b.call, s.id(carol))
			next, _ := a.isReferred(radio.Transfer, bob, carol)
			next, _ = next.isForwarded(carol, dave)
			arrives(next, dave, carol)
			isReleased(a, b)
		}},
	)...)
}

// transferTo has Bob transfer a call that is not on hold.
func transferTo(a, b party, target target) {
	s := a.scene
	s.Helper()
	if target.to == duty && !s.beside(duty, bob) {
		b.TransferToAlias(b.call, s.id(duty))
	} else {
		b.Transfer(b.call, s.id(target.to))
	}
	switch {
	case !target.refused:
		handOver(a, b, target, func() { converse(a, b) })
	case s.beside(duty, bob):
		staysUp(a, b, noHolder)
	case target.isPassedOn(s):
		next, _ := a.isReferred(radio.Transfer, bob, duty)
		next.fails(noHolder)
		fallthrough
	default:
		staysUp(a, b, notReached)
	}
}

// releasesAtOnce reports whether Alice's system or Bob's has the order of T3.
func (s *scene) releasesAtOnce() bool { return strings.Contains(s.service+s.bobsService, atOnce) }

// staysUp expects "fail", after which the call is as it was (§10.7.6.2.1 step 5).
func staysUp(a, b party, want answer) {
	a.scene.Helper()
	same(a.scene, "the answer to Bob", b.transferResult(), want)
	converseAndPart(a, b)
}

// isReleased expects "success", and the server's release of the first call.
func isReleased(a, b party) {
	s := a.scene
	s.Helper()
	same(s, "the answer to Bob", b.transferResult(), accepted)
	for _, p := range []party{a, b} {
		if ended := p.ends(); !ended.ByPeer || ended.Reason != "transferred" {
			s.Fatalf("%s: %q", p.name, ended)
		}
	}
}

// handOver plays a transfer that Bob has asked for. The first call must be over before
// Carol answers; or else last until she does, which meanwhile may show.
func handOver(a, b party, target target, meanwhile func()) {
	s := a.scene
	s.Helper()
	named, alias := target.asReferred(s)
	next, referred := a.isReferred(radio.Transfer, bob, named)
	same(s, "the alias in the request to Alice", referred.Alias, s.id(alias))
	target.resolve(next)
	c, incoming := s.radio(carol).rings(next)
	same(s, "the call to Carol", incoming, radio.Incoming{
		Call: c.call, From: a.User(), Mode: radio.Manual, Rings: true, Transferred: true, CalledAlias: s.id(target.alias()),
	})
	if s.releasesAtOnce() && !target.isPassedOn(s) {
		isReleased(a, b)
		c.answers(next)
	} else {
		meanwhile()
		if result, early := told[radio.TransferResult](b.handset); early {
			s.Fatalf("while Carol rings, Bob is told %q", result)
		}
		c.answers(next)
		isReleased(a, b)
	}
	converseAndPart(next, c)
	a.dial(carol, radio.CallOptions{Claim: radio.Transfer}).fails(noTransfer) // The grant was for one call.
}

// announce has Bob hold Alice, and speak with Carol (§10.7.6.2.2 steps 2 to 4).
func announce(a, b party, to name, options radio.CallOptions) (second, c party) {
	s := a.scene
	s.Helper()
	b.holds(a, true)
	second = b.dial(to, options)
	if to == duty {
		b.learns(radio.Resolved{Call: second.call, Alias: s.id(duty), Holder: s.id(carol)})
	}
	c, incoming := s.radio(carol).takes(second)
	same(s, "it announces a transfer", incoming.AnnouncesTransfer, options.AnnouncesTransfer)
	converse(second, c)
	return second, c
}

// announceAndRelease goes on to step 5.
func announceAndRelease(a, b party) {
	a.scene.Helper()
	second, c := announce(a, b, carol, radio.CallOptions{})
	second.HangUp(second.call)
	second.ends()
	c.ends()
}

// TS 23.379 §10.7.6.2.2
func TestAnnouncedTransfer(t *testing.T) { perform(t, announcedTransfers()...) }

func announcedTransfers() []script {
	var handovers []handover
	for _, target := range targets {
		handovers = append(handovers, handover{target.name, transfers(target), func(s *scene, a, b party) {
			target.prepare(s)
			announceAndRelease(a, b)
			b.holds(a, false)
			converse(a, b)
			transferTo(a, b, target)
		}})
	}
	return inEachWay(append(handovers,
		handover{"step 6 is left out", transfers(targets[0]), func(s *scene, a, b party) {
			s.radio(carol)
			announceAndRelease(a, b)
			b.Transfer(b.call, s.id(carol))
			handOver(a, b, targets[0], func() {})
		}},
		handover{"step 9 finds no right", nil, func(s *scene, a, b party) {
			s.radio(carol)
			announceAndRelease(a, b)
			b.Transfer(b.call, s.id(carol))
			same(s, "the answer to Bob", b.transferResult(), noTransfer)
			b.holds(a, false)
			converseAndPart(a, b)
		}},
	)...)
}

// TS 23.379 §10.7.6.2.2 as TS 24.379 §11.1.8 has it: Bob keeps his call with Carol, and Alice's replaces it.
func TestAnnouncedTransferWithReplacement(t *testing.T) { perform(t, replacingTransfers()...) }

func replacingTransfers() []script {
	announcing := radio.CallOptions{AnnouncesTransfer: true}
	var handovers []handover
	for _, target := range targets {
		if target.refused {
			continue // Bob could not have called it.
		}
		handovers = append(handovers, handover{target.name, transfers(target), func(s *scene, a, b party) {
			target.prepare(s)
			second, replaced := announce(a, b, target.to, announcing)
			b.TransferInto(b.call, second.call)
			next, _ := a.isReferred(radio.Transfer, bob, carol)
			c, incoming := s.radio(carol).takesUnasked(next)
			same(s, "the call to Carol", incoming, radio.Incoming{
				Call: c.call, From: a.User(), Mode: radio.Manual, Transferred: true, CalledAlias: s.id(target.alias()), Replaces: replaced.call,
			})
			isReleased(a, b)
			second.ends()
			replaced.ends()
			converseAndPart(next, c)
		}})
	}
	return inEachWay(append(handovers,
		handover{"a refusal leaves both calls up", nil, func(s *scene, a, b party) {
			s.radio(carol)
			second, c := announce(a, b, carol, announcing)
			b.TransferInto(b.call, second.call)
			same(s, "the answer to Bob", b.transferResult(), noTransfer)
			converseAndPart(second, c)
			b.holds(a, false)
			converseAndPart(a, b)
		}},
	)...)
}
