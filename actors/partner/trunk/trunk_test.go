package trunk

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"keyup/actors/message"
)

func forSeeds(t *testing.T, play func(*testing.T, uint64)) {
	for seed := range uint64(300) {
		if play(t, seed); t.Failed() {
			t.Fatal("with seed", seed)
		}
	}
}

func TestUnansweredRequestFailsWithinTwoSeconds(t *testing.T) {
	p := newPair(t, 1, 1)
	if p.run(2 * time.Second); !slices.Equal(p.caller.left, []message.Cause{message.Cause_PARTNER_UNREACHABLE}) {
		t.Errorf("the call left for %v", p.caller.left)
	}
	p.expectNothingLeft()
}

func TestCallIsSetUpOrFailsOnBothSidesOverALossyLink(t *testing.T) {
	connected := 0
	forSeeds(t, func(t *testing.T, seed uint64) {
		p := newPair(t, seed, 0.3)
		if p.run(2 * time.Second); p.callee.leg != "" {
			p.callee.answer()
		}
		p.run(time.Minute)
		if up := p.caller.leg != ""; up != (p.callee.leg != "") || up != (p.caller.answered && p.caller.left == nil) {
			t.Fatalf("seed %d: one side has the call: %v, %v", seed, p.caller.left, p.callee.left)
		} else if up {
			connected++
			p.caller.release(message.Cause_HUNG_UP)
		}
		p.expectNothingLeft()
	})
	if connected < 240 {
		t.Errorf("only %d calls connected", connected)
	}
}

func TestCancelledCallStopsRinging(t *testing.T) {
	forSeeds(t, func(t *testing.T, seed uint64) {
		p := newPair(t, seed, 0.3)
		p.run(time.Duration(p.dice.IntN(400)) * time.Millisecond)
		p.caller.release(message.Cause_CANCELLED)
		if p.run(7 * time.Second); p.callee.leg != "" {
			t.Fatalf("seed %d: it still rings", seed)
		}
		p.expectNothingLeft()
	})
}

func TestOffersTransfersAndTakeOversConverge(t *testing.T) {
	forSeeds(t, func(t *testing.T, seed uint64) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := established(t, seed)
			p.loss = 0.2
			for range 12 {
				s := []*side{p.caller, p.callee}[p.dice.IntN(2)]
				if p.dice.IntN(5) == 0 {
					s.kill(s.takeOver())
				} else {
					s.offer()
				}
				p.run(time.Duration(5+p.dice.IntN(300)) * time.Millisecond)
			}
			p.run(time.Minute)
			p.expectAgreement()

			p.caller.tell(&message.ReferClient{Referral: &message.Referral{Request: &message.Referral_Transfer{
				Transfer: &message.TransferRequest{Target: "sip:carol@example.org"},
			}}})
			if p.run(10 * time.Second); p.callee.transfers > 1 || len(p.caller.taken) != 1 || p.caller.taken[0] && p.callee.transfers == 0 {
				t.Fatalf("the request came %d times, and was taken: %v", p.callee.transfers, p.caller.taken)
			}
			p.callee.release(message.Cause_HANG_TIME)
			if p.expectNothingLeft(); !slices.Equal(p.caller.left, []message.Cause{message.Cause_HANG_TIME}) {
				t.Errorf("the caller's side left for %v", p.caller.left)
			}
		})
	})
}

func TestCallOutlivesANodeOnEachSideAtOnce(t *testing.T) {
	p := established(t, 1)
	p.caller.kill(p.caller.takeOver())
	p.callee.kill(p.callee.takeOver())
	p.run(time.Second)
	p.expectAgreement()
}

func TestFormerOwnerIsFencedOut(t *testing.T) {
	p := established(t, 1)
	former := p.caller.takeOver()
	p.run(time.Second)
	p.caller.step(former, &message.MediaOffer{Sdp: []byte("stale")})
	p.run(time.Second)
	p.caller.step(former, &message.Release{Cause: message.Cause_HANG_TIME})
	p.run(time.Minute)
	p.expectAgreement()
}

func TestCallThatThePartnerHasLostEnds(t *testing.T) {
	ringing := newPair(t, 1, 0)
	ringing.run(time.Second)
	for p, want := range map[*pair]struct {
		within time.Duration
		cause  message.Cause
	}{
		ringing:           {2 * time.Second, message.Cause_PARTNER_UNREACHABLE},
		established(t, 1): {talkingInterval + time.Second, message.Cause_SIGNALLING_LOST},
	} {
		p.callee.kill(p.callee.leg)
		p.callee.leg = ""
		if p.run(want.within); !slices.Equal(p.caller.left, []message.Cause{want.cause}) {
			t.Errorf("it left for %v, not %v", p.caller.left, want.cause)
		}
		p.expectNothingLeft()
	}
}

func TestHolderWhoAnswersForAnAliasCanTransfer(t *testing.T) {
	p := newPair(t, 1, 0)
	p.run(time.Second)
	p.caller.trunks[p.caller.leg].firstToAnswer = true
	p.callee.tell(&message.PrivateCallResponse{Callee: "sip:frank@fire.example"})
	p.run(time.Second)
	p.callee.tell(&message.ReferClient{Referral: &message.Referral{Request: &message.Referral_Transfer{
		Transfer: &message.TransferRequest{Target: "sip:carol@example.org"},
	}}})
	if p.run(time.Second); p.caller.transferor != "sip:frank@fire.example" {
		t.Errorf("the request is by %q", p.caller.transferor)
	}
}

func TestEstablishedCallIsNotForwarded(t *testing.T) {
	p := newPair(t, 1, 0)
	p.run(time.Second)
	p.caller.trunks[p.caller.leg].phase = talking
	hop := &message.Hop{By: &message.Named{Id: "sip:erin@fire.example"}, Reason: message.ForwardingReason_IMMEDIATE}
	p.callee.tell(&message.Release{Cause: message.Cause_FORWARDED, IfRefused: &message.ReferClient{Referral: &message.Referral{
		Request: &message.Referral_Forwarding{Forwarding: &message.ForwardingRequest{Target: &message.Named{Id: "sip:carol@example.org"}, History: []*message.Hop{hop}}},
	}}})
	if p.run(time.Second); len(p.caller.offences) != 1 || !slices.Equal(p.caller.left, []message.Cause{message.Cause_HUNG_UP}) {
		t.Errorf("offences %v, and it left for %v", p.caller.offences, p.caller.left)
	}
}
