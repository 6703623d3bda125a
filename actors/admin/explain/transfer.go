package explain

import (
	"context"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/config/identity"
)

// AfterTransfer explains the call that a party would make if its call were transferred. That cannot be
// known of a partner's user, of one who is not in the call, or of an alias, whose holder the call chooses.
func (e Explainer) AfterTransfer(ctx context.Context, now time.Time, call message.CallID, party, target identity.ID) (_ Explanation, known bool) {
	if e.Directory.Profile(party) == nil || e.Directory.Alias(target) != nil {
		return Explanation{}, false
	}
	answer, err := e.Copies.Of(ctx, message.ToUser(party, nil).To)
	copied, _ := answer.(*message.UserCopy)
	calls := copied.GetLuggage().GetCalls()
	i := slices.IndexFunc(calls, isCall(call))
	if err != nil || i < 0 {
		return Explanation{}, false
	}
	explanation, err := e.Explain(ctx, now, Question{From: party, To: target, Emergency: calls[i].GetEmergency(), transferred: call})
	return explanation, err == nil
}

func isCall(id message.CallID) func(*message.UserLuggage_Participation) bool {
	return func(p *message.UserLuggage_Participation) bool { return p.GetCall() == id }
}

// firstRequest has the caller given its grant first, if it is transferred (T4).
func (r *rehearsal) firstRequest() *message.PrivateCallRequest {
	if r.transferred == "" {
		return &message.PrivateCallRequest{Callee: r.To}
	}
	transfer := &message.TransferRequest{Call: r.transferred, Target: r.To, Emergency: r.Emergency}
	r.Post(message.ToUser(r.From, &message.Referral{Party: &message.Party{Origin: r.origin()}, Request: &message.Referral_Transfer{Transfer: transfer}}))
	return &message.PrivateCallRequest{Callee: r.To, Indicator: message.Indicator_TRANSFER}
}
