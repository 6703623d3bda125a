package edge

import (
	"cmp"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

// StatusFor returns the status with which a caller is told a cause.
func StatusFor(cause message.Cause) int { return refusalFor(cause).Status }

// refuseCall turns down an authentic INVITE that goes no further than its leg, and has the attempt recorded.
// The request is nil if it could not be read. The record has no cause if the INVITE was malformed.
func (l *leg) refuseCall(req *stack.Request, request *message.PrivateCallRequest, err error) {
	response := refusal.For(err)
	if !l.refuse(req, err) || l.TurnedAway == nil || response.Status == dialog.StatusIntervalTooSmall {
		return
	}
	request = cmp.Or(request, &message.PrivateCallRequest{})
	request.Call = message.CallID(cluster.PinnedID(l.Host.Name(), dialog.NewTag()))
	if !l.isPartner() {
		request.Caller = &message.Party{User: &message.Named{Id: l.user}, Plain: request.GetCaller().GetPlain()}
	}
	trail := request.Trail(time.Now())
	trail.Ended, trail.Cause = trail.Started, causeBehind(response)
	l.TurnedAway(trail, response.Status, refusal.WithoutExcerpts(response.Warning.Text))
}

// causeBehind is the inverse of [refusalFor], which gives no two causes the same response.
func causeBehind(response refusal.Response) message.Cause {
	for cause, known := range refusals {
		if known.Status == response.Status && known.Warning == response.Warning {
			return cause
		}
	}
	if response.Status == sip.StatusNotAcceptableHere {
		return message.Cause_MEDIA_UNACCEPTABLE
	}
	return message.Cause_NO_CAUSE
}
