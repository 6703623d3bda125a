package call

import "keyup/actors/message"

// transfer carries out a request that the transferring user has authorised (T3).
// The call ends with it, so if both parties ask at once, the second is refused.
func (c *Call) transfer(request *message.TransferRequest) {
	if c.phase == connecting && request.GetBy() == c.callee().id() && c.earlyTransfer == nil {
		c.earlyTransfer = request // To the callee, which has answered, the call is up.
		return
	}
	if c.phase != established {
		c.send(request.Refuse(message.Cause_MAY_NOT_TRANSFER))
		return
	}
	transferor, transferee := c.caller(), c.callee()
	if request.GetBy() != transferor.id() {
		transferor, transferee = transferee, transferor
	}
	referral := &message.Referral{Party: transferee.Party, Request: &message.Referral_Transfer{Transfer: request}}
	c.send(message.ToFlow(request.GetReplyTo().GetFlow(), &message.TransferResponse{Request: request, Then: []*message.LegRelease{
		{Leg: transferor.GetLeg(), Release: &message.Release{Cause: message.Cause_TRANSFERRED}},
		{Leg: transferee.GetLeg(), Release: &message.Release{Cause: message.Cause_TRANSFERRED, Then: referral}},
	}}))
	transferor.engaged, transferee.engaged = false, false
	c.end(message.Cause_TRANSFERRED)
}

// resumeTransfer decides an early request, once the call is established or over.
func (c *Call) resumeTransfer() {
	if request := c.earlyTransfer; request != nil {
		c.earlyTransfer = nil
		c.transfer(request)
	}
}
