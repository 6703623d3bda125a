package edge

import (
	"cmp"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

const (
	usualSession = 30 * time.Minute
	// maxSession bounds how long a client that has vanished can hold a call.
	maxSession = 24 * time.Hour
)

// sessionTimer is one leg's side of RFC 4028. Every session has one: where the
// client takes no part, the server does the refreshing.
type sessionTimer struct {
	interval time.Duration
	// theirMinimum is the client's Min-SE.
	theirMinimum time.Duration
	// method is UPDATE if the client allows it, and else INVITE.
	method sip.RequestMethod

	theyRefresh, theySupport bool
	refreshAt, expiry        time.Time
}

// consider agrees the terms that a client's INVITE or UPDATE asks for (§9).
func (s *sessionTimer) consider(req *stack.Request, minimum time.Duration) error {
	asked, present, err := dialog.ParseSessionExpires(req)
	theirMinimum, _, minimumErr := dialog.ParseMinSE(req)
	if err := cmp.Or(err, minimumErr); err != nil {
		return err
	}
	if present && asked.Interval < minimum {
		return refusal.Response{Status: dialog.StatusIntervalTooSmall, Header: dialog.MinSE(minimum)}
	}
	s.theirMinimum = min(theirMinimum, maxSession)
	s.interval = max(min(cmp.Or(asked.Interval, usualSession), usualSession), s.theirMinimum)
	s.theySupport = dialog.HasOption(req, "Supported", "timer") || dialog.HasOption(req, "Require", "timer")
	s.theyRefresh = s.theySupport && present && asked.Refresher != dialog.UAS
	s.noteMethods(req)
	return nil
}

func (s *sessionTimer) addToResponse(res *sip.Response) {
	terms := dialog.SessionExpires{Interval: s.interval, Refresher: dialog.UAS}
	if s.theyRefresh {
		terms.Refresher = dialog.UAC
	}
	res.AppendHeader(terms.Header())
	if s.theySupport {
		res.AppendHeader(sip.NewHeader("Require", "timer"))
	}
}

// propose puts our terms in an INVITE or UPDATE (§7.1, §7.4).
func (s *sessionTimer) propose(req *sip.Request) {
	terms := dialog.SessionExpires{Interval: cmp.Or(s.interval, usualSession)}
	switch {
	case s.expiry.IsZero(): // The first INVITE leaves the choice to the client.
	case s.theyRefresh:
		terms.Refresher = dialog.UAS
	default:
		terms.Refresher = dialog.UAC
	}
	req.RemoveHeader("Session-Expires")
	req.AppendHeader(terms.Header())
	if s.theirMinimum > 0 {
		req.RemoveHeader("Min-SE")
		req.AppendHeader(dialog.MinSE(s.theirMinimum))
	}
}

// lengthen reports whether a refusal asks for a longer interval that we can grant (§7.3).
func (s *sessionTimer) lengthen(res *sip.Response) bool {
	minimum, _, _ := dialog.ParseMinSE(res)
	if res.StatusCode != dialog.StatusIntervalTooSmall || minimum <= cmp.Or(s.interval, usualSession) || minimum > maxSession {
		return false
	}
	s.interval, s.theirMinimum = minimum, minimum
	return true
}

// adopt takes the terms in a 2xx to our request (§7.2).
func (s *sessionTimer) adopt(now time.Time, res *sip.Response, minimum time.Duration) {
	s.interval = cmp.Or(s.interval, usualSession)
	terms, present, err := dialog.ParseSessionExpires(res)
	s.theyRefresh = present && err == nil && terms.Refresher == dialog.UAS
	if present && err == nil {
		s.interval = max(min(terms.Interval, s.interval), minimum)
	}
	s.noteMethods(res)
	s.restart(now)
}

func (s *sessionTimer) noteMethods(msg sip.Message) {
	if dialog.HasOption(msg, "Allow", string(sip.UPDATE)) {
		s.method = sip.UPDATE
	}
	s.method = cmp.Or(s.method, sip.INVITE)
}

// restart follows a successful refresh (§10).
func (s *sessionTimer) restart(now time.Time) {
	if s.theyRefresh {
		s.refreshAt, s.expiry = time.Time{}, now.Add(s.interval-min(32*time.Second, s.interval/3))
	} else {
		s.refreshAt, s.expiry = now.Add(s.interval/2), now.Add(s.interval)
	}
}
