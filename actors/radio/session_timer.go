package radio

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// maxSession bounds the interval that a 422 can talk us into.
const maxSession = 24 * time.Hour

// sessionTimer is our side of RFC 4028.
type sessionTimer struct {
	interval time.Duration
	minimum  time.Duration // The server's Min-SE.

	running, weRefresh, updateAllowed bool
	refreshAt, expiry                 time.Time
}

// propose puts our terms in an INVITE or UPDATE (§7.1, §7.4).
func (s *sessionTimer) propose(req *sip.Request) {
	terms := dialog.SessionExpires{Interval: s.interval}
	if s.running && s.weRefresh {
		terms.Refresher = dialog.UAC
	}
	replaceHeader(req, terms.Header())
	if s.minimum > 0 {
		replaceHeader(req, dialog.MinSE(s.minimum))
	}
}

// lengthen reports whether a refusal asks for a longer interval that we can grant (§7.3).
func (s *sessionTimer) lengthen(res *sip.Response) bool {
	minimum, _, _ := dialog.ParseMinSE(res)
	if res.StatusCode != dialog.StatusIntervalTooSmall || minimum <= s.interval || minimum > maxSession {
		return false
	}
	s.interval, s.minimum = minimum, minimum
	return true
}

// adopt takes the terms in a 2xx to our request (§7.2).
func (s *sessionTimer) adopt(now time.Time, res *sip.Response) {
	terms, present, err := dialog.ParseSessionExpires(res)
	if s.running = present && err == nil; s.running {
		s.interval, s.weRefresh = max(terms.Interval, time.Second), terms.Refresher != dialog.UAS
	}
	s.noteMethods(res)
	s.restart(now)
}

// consider takes the terms in the server's INVITE or UPDATE (§9). We may shorten
// its interval, but only to its own minimum.
func (s *sessionTimer) consider(req sip.Message) error {
	terms, present, err := dialog.ParseSessionExpires(req)
	if err != nil {
		return err
	}
	if minimum, present, err := dialog.ParseMinSE(req); present && err == nil {
		s.minimum = minimum
	}
	if s.running = present; present {
		s.interval = max(min(terms.Interval, max(s.interval, s.minimum, dialog.MinSessionInterval)), time.Second)
		s.weRefresh = terms.Refresher != dialog.UAC
	}
	s.noteMethods(req)
	return nil
}

// agree puts the terms in our 2xx.
func (s *sessionTimer) agree(now time.Time, res *sip.Response) {
	switch {
	case !s.running:
	case s.weRefresh:
		res.AppendHeader(dialog.SessionExpires{Interval: s.interval, Refresher: dialog.UAS}.Header())
	default:
		res.AppendHeader(dialog.SessionExpires{Interval: s.interval, Refresher: dialog.UAC}.Header())
		res.AppendHeader(sip.NewHeader("Require", "timer"))
	}
	s.restart(now)
}

func (s *sessionTimer) noteMethods(msg sip.Message) {
	s.updateAllowed = s.updateAllowed || dialog.HasOption(msg, "Allow", string(sip.UPDATE))
}

// restart follows a successful refresh (§10).
func (s *sessionTimer) restart(now time.Time) {
	switch {
	case !s.running:
		s.refreshAt, s.expiry = time.Time{}, time.Time{}
	case s.weRefresh:
		s.refreshAt, s.expiry = now.Add(s.interval/2), now.Add(s.interval)
	default:
		s.refreshAt, s.expiry = time.Time{}, now.Add(s.interval-min(32*time.Second, s.interval/3))
	}
}

func replaceHeader(req *sip.Request, header sip.Header) {
	req.RemoveHeader(header.Name())
	req.AppendHeader(header)
}
