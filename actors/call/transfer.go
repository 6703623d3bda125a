package call

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config"
)

type transferStage uint8

const (
	// early is a request of the callee's, made before the caller had its answer.
	early           transferStage = iota
	resolving                     // The alias to transfer to is choosing a holder.
	awaitingOutcome               // The transferee has been asked, and the call stays up (T6).
)

// transfer is a request in hand. There is one at most, so if both parties ask at
// once, the second is refused (T7).
type transfer struct {
	*message.TransferRequest
	stage  transferStage
	expiry time.Time
	// referral is what the transferee's user has been sent, while the outcome is awaited.
	referral *message.Referral
}

// requestTransfer takes a request that the transferring user has authorised.
func (c *Call) requestTransfer(request *message.TransferRequest) {
	c.yieldTransferTo(request)
	switch {
	case c.transfer != nil && c.transfer.GetReplyTo().Same(request.GetReplyTo()):
	case c.transfer == nil && c.phase == connecting && request.GetBy() == c.callee().id():
		c.transfer = &transfer{TransferRequest: request} // To the callee, which has answered, the call is up.
	case c.transfer != nil, c.phase != established, request.GetBy() != c.parties[c.sideOfUser(request.GetBy())].id():
		c.send(request.Refuse(message.Cause_MAY_NOT_TRANSFER))
	case c.directory.Alias(request.GetTarget()) != nil:
		c.transfer = &transfer{TransferRequest: request, stage: resolving, expiry: c.now.Add(answerTimeout)}
		c.query(request.GetTarget(), request.GetConsulted(), nil)
	default:
		c.carryOut(proto.CloneOf(request))
	}
}

// resumeTransfer decides an early request, once the call is established.
func (c *Call) resumeTransfer() {
	if request := c.transfer; request != nil {
		c.transfer = nil
		c.requestTransfer(request.TransferRequest)
	}
}

// transferToHolder goes on once the alias has chosen. Without a holder the call stays up (T2).
func (c *Call) transferToHolder(choice *message.HolderChoice) {
	if len(choice.GetHolders()) == 0 {
		c.abandonTransfer(message.Cause_NO_SUITABLE_TARGET)
		return
	}
	request := proto.CloneOf(c.transfer.TransferRequest)
	request.Target, request.TargetAlias, request.ToAlias = choice.GetHolders()[0], choice.GetAlias(), false
	c.transfer = nil
	c.carryOut(request)
}

// carryOut has the transferee asked to call the target, in the order of T3 or of T6.
func (c *Call) carryOut(request *message.TransferRequest) {
	if request.GetConsulted() != "" && request.GetConsulted() != request.GetTarget() {
		request.Replaces = "" // It names another user's dialog.
	}
	referral := c.referralFor(request)
	// A partner may yet refuse the request, or find that nobody holds its alias, and then the call stays up (T2).
	inDoubt := referral.GetParty().Partner() != "" || request.GetToAlias()
	request.Emergency, request.AwaitsOutcome = c.inEmergency(), inDoubt || c.service.Transfer.Release == config.ReleaseOnSuccess
	if !request.GetAwaitsOutcome() {
		c.send(request.GetReplyTo().With(&message.TransferResponse{Request: request, Then: c.handOver(request, referral)}))
		c.endTransferred(request)
		return
	}
	// The transferee's user reports in the end, whatever its client does. This limit is for one that has lost its state.
	c.transfer = &transfer{TransferRequest: request, stage: awaitingOutcome, expiry: c.now.Add(message.OutcomePatience(c.service)), referral: referral}
	if !request.ByOperator() { // An operator gets one answer, which is the outcome.
		c.send(request.GetReplyTo().With(&message.TransferResponse{Request: request}))
	}
	c.send(message.ToUser(referral.GetParty().GetUser().GetId(), referral))
}

// referralFor returns what the transferee's user is sent.
func (c *Call) referralFor(request *message.TransferRequest) *message.Referral {
	transferee := &c.parties[c.sideOfUser(request.GetBy()).Other()]
	return &message.Referral{Party: withoutCSK(transferee.Party), Request: &message.Referral_Transfer{Transfer: request}}
}

// handOver returns the releases of both legs, which wait until the transferring user has been told.
// For an operator it sends them itself, as the API may have stopped waiting.
func (c *Call) handOver(request *message.TransferRequest, then *message.Referral) []*message.LegRelease {
	side := c.sideOfUser(request.GetBy())
	transferor, transferee := &c.parties[side], &c.parties[side.Other()]
	release := c.disengage(transferee, message.Cause_TRANSFERRED, then)
	if release.StandIn != nil { // It travels by way of the other party.
		release.StandIn.Csk = nil
	}
	releases := []*message.LegRelease{
		{Leg: transferor.GetLeg(), Release: c.disengage(transferor, message.Cause_TRANSFERRED, nil)},
		{Leg: transferee.GetLeg(), Release: release},
	}
	if !request.ByOperator() {
		return releases
	}
	for _, r := range releases {
		c.send(message.ToLeg(r.GetLeg(), r.GetRelease()))
	}
	return nil
}

func (c *Call) endTransferred(request *message.TransferRequest) {
	if request.ByOperator() {
		c.end(message.Cause_TRANSFERRED_BY_OPERATOR)
	} else {
		c.end(message.Cause_TRANSFERRED)
	}
}

// concludeTransfer tells the transferring user the outcome. After a failure the call goes on (T6).
func (c *Call) concludeTransfer(outcome *message.TransferOutcome) {
	request := outcome.GetRequest()
	if c.transfer == nil || !c.transfer.GetReplyTo().Same(request.GetReplyTo()) {
		return
	}
	c.transfer = nil
	if !outcome.GetSuccess() {
		c.send(request.GetReplyTo().With(outcome))
		return
	}
	c.send(request.GetReplyTo().With(&message.TransferOutcome{Request: request, Success: true, Then: c.handOver(request, nil)}))
	c.endTransferred(request)
}

func (c *Call) expireTransfer() {
	switch {
	case c.transfer == nil, !host.Due(c.now, c.transfer.expiry):
	case c.transfer.stage == awaitingOutcome:
		c.concludeTransfer(&message.TransferOutcome{Request: c.transfer.TransferRequest})
	default:
		c.abandonTransfer(message.Cause_INTERNAL_ERROR)
	}
}

// referralOwedTo returns the referral that a plain phone must stay for when the
// transferring user hangs up: it needs the dialog, and the release may overtake it.
func (c *Call) referralOwedTo(p *party, cause message.Cause) *message.Referral {
	hungUp := cause == message.Cause_HUNG_UP || cause == message.Cause_TRANSFERRED // The second is a partner's word for it.
	if c.transfer == nil || !hungUp || !p.GetPlain() || c.transfer.GetBy() == p.id() {
		return nil
	}
	return c.transfer.referral
}

// abandonTransfer refuses the request in hand, unless it has been granted: then
// its outcome is still to come.
func (c *Call) abandonTransfer(cause message.Cause) {
	if c.transfer != nil && c.transfer.stage != awaitingOutcome {
		c.send(c.transfer.Refuse(cause))
	}
	c.transfer = nil
}
