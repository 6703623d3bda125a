package dialog

import (
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// MinSessionInterval is the shortest interval that RFC 4028 §4 allows.
const MinSessionInterval = 90 * time.Second

// StatusIntervalTooSmall refuses a session interval below the Min-SE (RFC 4028 §6).
const StatusIntervalTooSmall = 422

// Refresher names the end of a transaction that is to refresh the session.
type Refresher string

// The sender of the request, and its receiver.
const (
	UAC Refresher = "uac"
	UAS Refresher = "uas"
)

// SessionExpires is a Session-Expires header (RFC 4028 §4).
type SessionExpires struct {
	Interval  time.Duration
	Refresher Refresher // Empty where the choice is left open.
}

// ParseSessionExpires reads a message's Session-Expires header, if it has one.
func ParseSessionExpires(msg sip.Message) (expires SessionExpires, present bool, err error) {
	value, present := Value(msg, "Session-Expires")
	if !present {
		return SessionExpires{}, false, nil
	}
	seconds, params, _ := strings.Cut(value, ";")
	if expires.Interval, err = parseSeconds("Session-Expires", seconds); err != nil {
		return SessionExpires{}, true, err
	}
	for p := range strings.SplitSeq(strings.ToLower(params), ";") {
		name, role, _ := strings.Cut(p, "=")
		if strings.TrimSpace(name) != "refresher" {
			continue
		}
		expires.Refresher = Refresher(strings.TrimSpace(role))
		if expires.Refresher != UAC && expires.Refresher != UAS {
			return SessionExpires{}, true, fmt.Errorf("the refresher in Session-Expires is %.20q, not uac or uas", role)
		}
	}
	return expires, true, nil
}

// Header returns the Session-Expires header.
func (s SessionExpires) Header() sip.Header {
	value := formatSeconds(s.Interval)
	if s.Refresher != "" {
		value += ";refresher=" + string(s.Refresher)
	}
	return sip.NewHeader("Session-Expires", value)
}

// ParseMinSE reads a message's Min-SE header, if it has one (RFC 4028 §5).
func ParseMinSE(msg sip.Message) (interval time.Duration, present bool, err error) {
	value, present := Value(msg, "Min-SE")
	if !present {
		return 0, false, nil
	}
	seconds, _, _ := strings.Cut(value, ";")
	interval, err = parseSeconds("Min-SE", seconds)
	return interval, true, err
}

// MinSE returns a Min-SE header.
func MinSE(interval time.Duration) sip.Header {
	return sip.NewHeader("Min-SE", formatSeconds(interval))
}
