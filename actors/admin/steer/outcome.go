package steer

import (
	"fmt"
	"net/http"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/message"
	"keyup/config"
)

// outcomeOf puts a call's answer to a transfer into words.
func outcomeOf(id message.CallID, order *message.OperatorTransfer, answer proto.Message, release config.ReleaseOrder) (TransferredCall, error) {
	switch m := answer.(type) {
	case *message.SteeringAnswer:
		return TransferredCall{}, refusalOf(id, order, m)
	case *message.TransferResponse:
		switch cause := m.GetRefusal(); cause {
		case message.Cause_NO_CAUSE:
			return transferred(m.GetRequest(), Asked), nil
		case message.Cause_NO_SUITABLE_TARGET:
			return TransferredCall{}, conflict("%s has no holder to choose, other than the parties: the call goes on", order.GetTarget())
		case message.Cause_MAY_NOT_TRANSFER:
			return TransferredCall{}, conflict("the call ended, or a party transferred it, before %s had chosen a holder", order.GetTarget())
		default:
			return TransferredCall{}, conflict("the transfer failed (%s): the call goes on", cause.Words())
		}
	case *message.TransferOutcome:
		if !m.GetSuccess() {
			return TransferredCall{}, conflict("%s was asked to call %s, and did not get through: the call goes on, unless a party has hung up", order.GetParty(), m.GetRequest().GetTarget())
		}
		if release == config.ReleaseAtOnce { // The outcome was awaited only for a partner to take the request.
			return transferred(m.GetRequest(), Asked), nil
		}
		return transferred(m.GetRequest(), Connected), nil
	}
	return TransferredCall{}, fmt.Errorf("the call answered with a %T", answer)
}

func transferred(request *message.TransferRequest, result TransferResult) TransferredCall {
	t := TransferredCall{
		Call: request.GetCall(), Party: request.GetTransferee(), Released: request.GetBy(), To: request.GetTarget(), Alias: request.GetTargetAlias(), Outcome: result,
	}
	t.Summary = fmt.Sprintf("%s is released, and %s is asked to call %s.", t.Released, t.Party, t.To)
	if result == Connected {
		t.Summary = fmt.Sprintf("%s is released, and the call from %s to %s has been answered.", t.Released, t.Party, t.To)
	}
	return t
}

func conflict(format string, args ...any) error {
	return api.Refusal(http.StatusConflict, format, args...)
}

func refusalOf(id message.CallID, order *message.OperatorTransfer, answer *message.SteeringAnswer) error {
	switch target := order.GetTarget(); answer.GetRefusal() {
	case message.SteeringRefusal_NOT_ESTABLISHED:
		return conflict("the call has not been answered: only an established call can be transferred")
	case message.SteeringRefusal_NOT_A_PARTY:
		return conflict("%s is not a party: the call is between %s and %s", order.GetParty(), answer.GetCaller(), answer.GetCallee())
	case message.SteeringRefusal_TRANSFER_IN_HAND:
		return conflict("the call is being transferred already")
	case message.SteeringRefusal_TARGET_IS_A_PARTY:
		return conflict("%s is a party of this call: choose another target", target)
	case message.SteeringRefusal_TARGET_UNKNOWN:
		return conflict("there is no user or alias %s, and no partner has its domain", target)
	case message.SteeringRefusal_TARGET_TAKES_NO_CALLS:
		return conflict("%s is disabled, or may not take calls", target)
	case message.SteeringRefusal_TARGET_CUT_OFF:
		return conflict("%s belongs to a partner that is cut off", target)
	default:
		return noCall(id)
	}
}
