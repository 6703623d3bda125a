package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/cluster"
)

// StatusFor returns the status with which a caller is told a cause.
func StatusFor(cause message.Cause) int { return refusalFor(cause).Status }

// turnedAway returns the trail of an authentic INVITE that goes no further than its leg, and what it
// is told. The request is nil if it could not be read. The cause is none if it was malformed.
func (l *leg) turnedAway(request *message.PrivateCallRequest, err error) (*message.Trail, refusal.Response) {
	response, now := refusal.For(err), time.Now()
	if request == nil {
		request = &message.PrivateCallRequest{}
	}
	request.Call = message.CallID(cluster.PinnedID(l.Host.Name(), dialog.NewTag()))
	if !l.isPartner() {
		request.Caller = &message.Party{User: &message.Named{Id: l.user}, Plain: request.GetCaller().GetPlain()}
	}
	trail := request.Trail(now)
	if trail.Ended = trail.Started; response.Status == sip.StatusNotAcceptableHere {
		trail.Cause = message.Cause_MEDIA_UNACCEPTABLE
	}
	for cause, known := range refusals {
		if known.Status == response.Status && known.Warning == response.Warning {
			trail.Cause = cause
		}
	}
	return trail, response
}
