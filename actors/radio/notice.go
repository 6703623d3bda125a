package radio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/signalling/body"
	"keyup/config/identity"
)

// CallBackRequested says that a user would like to be called. The radio has
// confirmed it, and leaves the call to its user.
type CallBackRequested struct {
	From    identity.ID
	Urgency body.Urgency
	At      time.Time // When it was asked for; zero if the request does not say.
}

// CallBackCancelled says that a user no longer wants to be called.
type CallBackCancelled struct{ From identity.ID }

// CallBackConfirmed says that a user's client has our call-back request, or its cancellation.
type CallBackConfirmed struct {
	By        identity.ID
	Cancelled bool
}

// RemoteCallRequested says that the radio places a call because another user has asked it to.
type RemoteCallRequested struct {
	By, Called identity.ID
	Notify     bool // Our user is meant to know.
	NewCall    CallID
}

// RemoteCallResult says whether the call that we asked of another user's client has connected.
type RemoteCallResult struct {
	By, Called identity.ID
	Success    bool
}

// RequestCallBack asks a user to call us (P12). With no urgency it is normal. It
// leads to [RequestFailed], or to [CallBackConfirmed] if the user's client responds.
func (r *Radio) RequestCallBack(from identity.ID, urgency body.Urgency) {
	var mistake error
	if urgency = cmp.Or(urgency, body.UrgencyNormal); !slices.Contains(Urgencies(), urgency) {
		mistake = fmt.Errorf("%.40q is not an urgency", urgency)
	}
	r.sendNotice(RequestCallBack, from, &body.Info{RequestType: body.CallBackRequest, Urgency: urgency, TimeOfRequest: time.Now()}, mistake)
}

// Urgencies returns the degrees of urgency, lowest first.
func Urgencies() []body.Urgency {
	return []body.Urgency{body.UrgencyLow, body.UrgencyNormal, body.UrgencyHigh}
}

// CancelCallBack withdraws [Radio.RequestCallBack], and leads to the same events.
func (r *Radio) CancelCallBack(from identity.ID) {
	r.sendNotice(CancelCallBack, from, &body.Info{RequestType: body.CallBackCancelRequest}, nil)
}

// RequestCall asks a user's client to call someone, or with nobody to call us (P13).
// It leads to [RequestFailed], or to [RemoteCallResult] if that client responds.
func (r *Radio) RequestCall(by, called identity.ID, notify bool) {
	info := &body.Info{RequestType: body.RemoteCallRequest, CalledParty: cmp.Or(called, r.User()), NotifyRemoteUser: notify}
	r.sendNotice(RequestCall, by, info, normalise(&info.CalledParty))
}

func (r *Radio) sendNotice(request Request, to identity.ID, info *body.Info, mistake error) {
	mistake = cmp.Or(normalise(&to), mistake)
	r.post(func(h *handset) {
		if h.mayRequest(request, to, mistake) {
			h.sendMessage(to, info, h.orFailure(request, to, nil))
		}
	})
}

func checkSender(info *body.Info) error {
	if info.CallingUser == "" {
		return errors.New("the request must say whom it is from")
	}
	return nil
}

func (h *handset) callBackRequested(info *body.Info) {
	response := body.CallBackResponse
	if info.RequestType == body.CallBackRequest {
		h.emit(CallBackRequested{From: info.CallingUser, Urgency: info.Urgency, At: info.TimeOfRequest})
	} else {
		response = body.CallBackCancelResponse
		h.emit(CallBackCancelled{From: info.CallingUser})
	}
	h.sendMessage(info.CallingUser, &body.Info{ResponseType: response}, unheeded)
}

func (h *handset) callBackAnswered(info *body.Info) {
	h.emit(CallBackConfirmed{By: info.CallingUser, Cancelled: info.ResponseType == body.CallBackCancelResponse})
}

// remoteCallRequested calls under our own rights. Only the user who asked is
// answered for automatically; anyone else rings.
func (h *handset) remoteCallRequested(info *body.Info) {
	by, called := info.CallingUser, cmp.Or(info.CalledParty, info.CallingUser)
	c := h.newCall(h.newCallID(), called, CallOptions{})
	if called == by {
		c.options.Mode = Automatic
	}
	c.report = func(connected bool) {
		if !h.halted {
			h.sendMessage(by, &body.Info{ResponseType: body.RemoteCallResponse, CalledParty: called, RemoteOutcome: body.OutcomeOf(connected)}, unheeded)
		}
	}
	h.emit(RemoteCallRequested{By: by, Called: called, Notify: info.NotifyRemoteUser, NewCall: c.id})
	c.originate()
}

func (h *handset) remoteCallAnswered(info *body.Info) {
	h.emit(RemoteCallResult{By: info.CallingUser, Called: info.CalledParty, Success: info.RemoteOutcome == body.Success})
}

func (e CallBackRequested) String() string {
	return fmt.Sprintf("%s asks to be called back", e.From) + labelled(", urgency ", e.Urgency)
}

func (e CallBackCancelled) String() string {
	return fmt.Sprintf("%s no longer asks to be called back", e.From)
}

func (e CallBackConfirmed) String() string {
	return fmt.Sprintf("%s has the call-back %s", e.By, either(e.Cancelled, "cancellation", "request"))
}

func (e RemoteCallRequested) String() string {
	return fmt.Sprintf("%v: calling %s at the request of %s", e.NewCall, e.Called, e.By) + when(!e.Notify, ", who asked for no notice")
}

func (e RemoteCallResult) String() string {
	return fmt.Sprintf("the call requested of %s%s %s", e.By, labelled(" to ", e.Called), either(e.Success, "has connected", "has failed"))
}

func (CallBackRequested) event()   {}
func (CallBackCancelled) event()   {}
func (CallBackConfirmed) event()   {}
func (RemoteCallRequested) event() {}
func (RemoteCallResult) event()    {}
