package procedures

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
)

// talking sets up the call that is to be transferred. Like any call that follows from it, it does not ring.
func talking(s *scene) (a, b party) {
	s.Helper()
	s.radio(bob)
	a = s.radio(alice).dial(bob, radio.CallOptions{Mode: radio.Automatic})
	b, _ = s.radio(bob).takesUnasked(a)
	return a, b
}

// reaches plays the call that follows from a transfer.
func (p party) reaches(to name) {
	s := p.scene
	s.Helper()
	callee, incoming := s.radio(to).takesUnasked(p)
	same(s, "it is transferred", incoming.Transferred, true)
	converseAndPart(p, callee)
}

func TestRaceTransferMeetsHangUp(t *testing.T) {
	// A grant that Alice does not use must run out before the leftovers are counted.
	const shortGrant = ", grant_lifetime: 5s"
	play := func(s *scene) string {
		s.radio(carol)
		a, b := talking(s)
		s.together(func() { b.Transfer(b.call, s.id(carol)) }, func() { a.HangUp(a.call) })
		a.ends()
		b.ends()
		result := b.transferResult()
		referred, followed := told[radio.Referred](a.handset)
		switch {
		case followed: // Her radio had made the new call before she gave up the old.
			same(s, "the answer to Bob", result, accepted)
			party{a.handset, referred.NewCall}.reaches(carol)
		case s.service == atOnce+shortGrant:
			s.oneOf("the answer to Bob", result, notSent, noTransfer, accepted)
		default:
			s.oneOf("the answer to Bob", result, notSent, noTransfer, notReached)
		}
		return fmt.Sprint("Bob is told ", result, "; Alice follows: ", followed)
	}
	race(t, contest{"Alice hangs up", atOnce + shortGrant, transfers(targets[0]), play},
		contest{"Alice hangs up", onSuccess + shortGrant, transfers(targets[0]), play})
}

func TestRaceBothTransfer(t *testing.T) { race(t, bothTransfer()...) }

func bothTransfer() []contest {
	return inBothOrders("each the other", given{alice: "may_call: [$bob], may_transfer_to: [$dave]", bob: "may_transfer_to: [$carol]"}, func(s *scene) string {
		s.radio(carol)
		s.radio(dave).SetAnswerMode(radio.Automatic) // Bob did not place the first call, and asks for no mode.
		expect[radio.AnswerModeSet](s.radio(dave))
		a, b := talking(s)
		s.together(func() { a.Transfer(a.call, s.id(dave)) }, func() { b.Transfer(b.call, s.id(carol)) })
		winner, loser, target, won, lost := a, b, dave, a.transferResult(), b.transferResult()
		if won != accepted {
			winner, loser, target, won, lost = b, a, carol, lost, won
		}
		same(s, "the answer to the winner", won, accepted)
		if lost != notReached || s.beside(alice, bob) { // Each system may have granted its own user's request.
			s.oneOf("the answer to the loser", lost, noTransfer, notSent)
		}
		a.ends()
		b.ends()
		next, _ := loser.isReferred(radio.Transfer, winner.name, target)
		next.reaches(target)
		return string(winner.name) + " wins"
	})
}

func TestRaceTransferorsByeCrossesOurs(t *testing.T) {
	race(t, slices.Concat(inBothOrders("Bob hangs up on the 200", transfers(targets[0]), func(s *scene) string {
		answered, noteAnswer := context.WithCancel(s.ctx)
		defer noteAnswer()
		s.radio(bob, tapResponses(func(res *sip.Response) {
			if res.CSeq().MethodName == sip.MESSAGE {
				noteAnswer()
			}
		}))
		outcome, transferred := transferAndHangUp(s, func() { <-answered.Done() })
		same(s, "it is transferred", transferred, true)
		return outcome
	}), inBothOrders("Bob hangs up unanswered", transfers(targets[0]), func(s *scene) string {
		outcome, _ := transferAndHangUp(s, func() { time.Sleep(s.lead.Abs()) })
		return outcome
	}))...)
}

func transferAndHangUp(s *scene, between func()) (outcome string, transferred bool) {
	s.radio(carol)
	a, b := talking(s)
	b.Transfer(b.call, s.id(carol))
	between()
	b.HangUp(b.call)
	a.ends()
	ended, result := b.ends(), b.transferResult()
	if result != accepted {
		same(s, "the answer to Bob", result, noTransfer)
		return "the BYE overtakes the request", false
	}
	next, _ := a.isReferred(radio.Transfer, bob, carol)
	next.reaches(carol)
	return fmt.Sprint("it is transferred; the server's BYE came first: ", ended.ByPeer), true
}

func TestRaceTransferorsByeComesBeforeTheNewCall(t *testing.T) {
	race(t, inBothOrders("Alice is slow", transfers(targets[0]), func(s *scene) string {
		s.radio(alice, disobedient)
		s.radio(carol)
		a, b := talking(s)
		b.Transfer(b.call, s.id(carol))
		a.isReferred(radio.Transfer, bob, carol)
		var next party
		s.together(func() { b.HangUp(b.call) }, func() { next = a.dial(carol, radio.CallOptions{Claim: radio.Transfer, Mode: radio.Automatic}) })
		a.ends()
		ended := b.ends()
		next.reaches(carol)
		same(s, "the answer to Bob", b.transferResult(), accepted)
		return fmt.Sprint("it is transferred; the server's BYE came first: ", ended.ByPeer)
	})...)
}
