package dialog

import (
	"math/rand/v2"
	"time"

	"github.com/emiago/sipgo/sip"
)

// AsksToWait reports whether a re-INVITE only met another that was still under way (RFC 3261 §14.2).
func AsksToWait(res *sip.Response) bool {
	_, later := Value(res, "Retry-After")
	return res.StatusCode == sip.StatusRequestPending || res.StatusCode == sip.StatusInternalServerError && later
}

// GlarePause returns how long to wait after a 491. The end that chose the Call-ID
// waits longer (RFC 3261 §14.1).
func GlarePause(choseCallID bool) time.Duration {
	if choseCallID {
		return 2100*time.Millisecond + rand.N(1900*time.Millisecond)
	}
	return rand.N(2 * time.Second)
}
