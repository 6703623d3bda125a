package radio

import (
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

// subscription is how the radio learns of its user's aliases (RFC 6665, TS 24.379 §9A.2.1.3).
type subscription struct {
	wanted  bool
	renewAt time.Time
	retry   time.Duration

	// The rest is zero while there is none.
	first    *sip.Request   // The SUBSCRIBE that made it.
	dialog   *dialog.Dialog // Nil until that has its 200.
	exchange *exchange      // The SUBSCRIBE that is under way.
	sequence uint32         // The CSeq of the newest NOTIFY.
	notified bool           // A NOTIFY has come since the last SUBSCRIBE went.
}

// current reports whether the last SUBSCRIBE has had both its 200 and a NOTIFY.
func (s *subscription) current() bool { return s.notified && s.exchange == nil }

// subscribeAfresh forgets the subscription, and if one is wanted has another made at that time.
func (h *handset) subscribeAfresh(at time.Time) {
	s := &h.subscription
	if *s = (subscription{wanted: s.wanted, retry: s.retry}); s.wanted {
		s.renewAt = at
	}
}

// refreshSubscription has the server say how things stand now.
func (h *handset) refreshSubscription() {
	s := &h.subscription
	if s.wanted = true; s.exchange == nil {
		s.renewAt, s.notified = h.now, false
	}
}

func (h *handset) tendSubscription() {
	s := &h.subscription
	if !h.due(s.renewAt) {
		return
	}
	if s.renewAt = (time.Time{}); !h.registration.registered || h.registration.closing {
		return // Registering again brings us back.
	}
	var req *sip.Request
	if s.dialog != nil {
		req = s.dialog.NewRequest(sip.SUBSCRIBE)
	} else {
		req = h.serviceRequest(sip.SUBSCRIBE)
		s.first = req
	}
	req.AppendHeader(h.contact())
	req.AppendHeader(dialog.Event{Package: dialog.PresenceEvent}.Header())
	req.AppendHeader(sip.NewHeader("Accept", body.TypePresence))
	req.AppendHeader(dialog.Expires(h.config.Registration))
	h.hop.Write(body.Body{Info: &body.Info{RequestType: body.AliasStatusRequest, RequestURI: h.config.User, ClientID: h.instance}}, req)
	var x *exchange
	x = h.start(&exchange{request: req, dialog: s.dialog, once: true, report: final(func(result stack.Result) {
		if s.exchange == x {
			h.subscribeAnswered(result)
		}
	})})
	s.exchange, s.notified = x, false
}

func (h *handset) subscribeAnswered(result stack.Result) {
	s := &h.subscription
	request := s.exchange.request
	s.exchange = nil
	status, warning := outcome(result)
	switch {
	case result.Succeeded():
		if s.dialog == nil {
			s.dialog = dialog.Establish(request, result.Response)
		}
		lifetime := h.config.Registration
		if granted, stated, err := dialog.ParseExpires(result.Response, nil); stated && err == nil {
			lifetime = min(max(granted, time.Second), lifetime)
		}
		s.renewAt = h.now.Add(lifetime / 2)
	case status == sip.StatusCallTransactionDoesNotExists && s.dialog != nil:
		h.subscribeAfresh(h.now)
	default:
		h.config.Log.Warn("cannot subscribe to aliases", "user", h.config.User, "error", explain(status, warning))
		h.loseSubscription()
		h.failAliasRequest(status, warning)
	}
}

func (h *handset) loseSubscription() {
	h.subscribeAfresh(h.now.Add(backOff(&h.subscription.retry)))
}

// notified takes a NOTIFY, which may overtake the 200 to its SUBSCRIBE, or another NOTIFY.
func (h *handset) notified(req *stack.Request) error {
	s := &h.subscription
	if s.first == nil || req.CallID().Value() != s.first.CallID().Value() || dialog.ToTag(req) != dialog.FromTag(s.first) {
		return refusal.Response{Status: sip.StatusCallTransactionDoesNotExists}
	}
	content, err := h.read(req)
	if err != nil {
		return err
	}
	req.Accept()
	newest := req.CSeq().SeqNo >= s.sequence
	s.sequence = max(s.sequence, req.CSeq().SeqNo)
	if p := content.Presence; p != nil && !p.Unrelated {
		s.notified = s.notified || newest
		h.aliasesNotified(p, newest)
	}
	if state, _ := dialog.Value(req, "Subscription-State"); strings.HasPrefix(strings.ToLower(strings.TrimSpace(state)), "terminated") {
		h.loseSubscription()
	} else {
		s.retry = 0
	}
	return nil
}
