package partner

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
)

// This file has this system's requests that one of the partner's users call someone
// else. The partner makes the grant, and reports the outcome (X3).

// maxReferrals bounds the outcomes that are awaited, and the calls. Past it the oldest is given up.
const maxReferrals = 4096

func (p *Partner) refer(referral *message.Referral) {
	party := referral.GetParty()
	client := p.clientAt(party.GetLeg().Node())
	request := &message.ReferClient{Client: client, Referral: referral, Flow: client.GetReach()}
	if referral.GetTransfer() != nil || referral.GetForwarding().GetForwarder() != nil {
		p.await(referral)
	}
	if p.directory.Profile(referral.Target()) != nil || referral.GetResolution() != nil {
		until := message.At(p.now.Add(p.directory.Service().GrantLifetime))
		p.expected = append(p.expected[max(0, len(p.expected)+1-maxReferrals):], &message.OpenReferral{Referral: referral, Until: until})
	}
	switch {
	case referral.GetForwarding() != nil:
		p.send(message.ToLeg(party.GetLeg(), &message.Release{Cause: message.Cause_FORWARDED, IfRefused: request}))
	case referral.GetResolution() != nil:
		p.send(message.ToLeg(party.GetLeg(), &message.Release{Cause: message.Cause_ALIAS_RESOLVED, IfRefused: request}))
	case party.GetLeg().Trunk() != "":
		p.send(message.ToLeg(party.GetLeg(), request))
	default:
		p.send(message.ToFlow(request.GetFlow(), request))
	}
	if s := p.seatOf(referral.Call(), party.GetUser().GetId()); s != nil && s.GetLeft() {
		p.settleCall(referral.Call(), false)
	}
}

func (p *Partner) await(referral *message.Referral) {
	if len(p.referrals) == maxReferrals {
		p.settle(0, false)
	}
	until := message.At(p.now.Add(message.OutcomePatience(p.directory.Service())))
	p.referrals = append(p.referrals, &message.OpenReferral{Referral: referral, Until: until})
}

// expectation returns the index of the referral that has asked for a call, or -1. As with a
// grant (F2), that one call is believed, and gets through whomever the partner may reach.
func (p *Partner) expectation(request *message.PrivateCallRequest) int {
	return slices.IndexFunc(p.expected, func(open *message.OpenReferral) bool {
		referral := open.GetReferral()
		return referral.GetParty().GetUser().GetId() == request.GetCaller().GetUser().GetId() && referral.GetResolution() == nil &&
			referral.Target() == request.GetCallee() && referral.Indicator() == request.GetIndicator()
	})
}

// linkOf returns the chain that a call continues, if any. One to the holder of an alias gains nothing else by being expected.
func (p *Partner) linkOf(request *message.PrivateCallRequest, expected int) (chain, previous message.CallID) {
	if expected >= 0 {
		return p.expected[expected].GetReferral().Link()
	}
	for _, open := range slices.Backward(p.expected) {
		referral := open.GetReferral()
		if resolution := referral.GetResolution(); resolution != nil && referral.GetParty().GetUser().GetId() == request.GetCaller().GetUser().GetId() &&
			resolution.GetHolder() == request.GetCallee() && resolution.GetAlias() == request.GetCalledAlias() {
			return referral.Link()
		}
	}
	return "", ""
}

// hearOutcome passes the partner's response on. In the order of T3, a transfer has
// succeeded once the partner has taken the request, unless an alias is still to be resolved.
func (p *Partner) hearOutcome(outcome *message.ReferralOutcome) {
	i := slices.IndexFunc(p.referrals, func(open *message.OpenReferral) bool {
		referral := open.GetReferral()
		// Any target will do: the partner may have resolved an alias of its own.
		return referral.GetParty().GetUser().GetId() == outcome.GetUser() && referral.IsAnsweredBy(outcome, outcome.GetTarget())
	})
	if i < 0 {
		return
	}
	transfer := p.referrals[i].GetReferral().GetTransfer()
	atOnce := transfer != nil && !transfer.GetToAlias() && p.directory.Service().Transfer.Release == config.ReleaseAtOnce
	if !outcome.GetTaken() || atOnce {
		p.settle(i, outcome.GetTaken() || outcome.GetSuccess())
	}
}

// settleByLeave reads an outcome from the partner's release, which may overtake its response.
func (p *Partner) settleByLeave(m *message.Leave) {
	if cause := m.GetCause(); cause == message.Cause_TRANSFERRED || cause == message.Cause_CANCELLED {
		p.settleCall(m.GetCall(), cause == message.Cause_TRANSFERRED)
	}
}

func (p *Partner) settleCall(call message.CallID, success bool) {
	if i := slices.IndexFunc(p.referrals, arisesFrom(call)); i >= 0 {
		p.settle(i, success)
	}
}

func (p *Partner) dropReferrals(call message.CallID) {
	p.referrals = slices.DeleteFunc(p.referrals, arisesFrom(call))
}

func arisesFrom(call message.CallID) func(*message.OpenReferral) bool {
	return func(open *message.OpenReferral) bool { return open.GetReferral().Call() == call }
}

func (p *Partner) expireReferrals() {
	for len(p.referrals) > 0 && p.referrals[0].GetUntil() <= message.At(p.now) {
		p.settle(0, false)
	}
	for len(p.expected) > 0 && p.expected[0].GetUntil() <= message.At(p.now) {
		p.expected = p.expected[1:]
	}
}

func (p *Partner) settle(i int, success bool) {
	p.send(p.referrals[i].GetReferral().Report(success))
	p.referrals = slices.Delete(p.referrals, i, i+1)
}
