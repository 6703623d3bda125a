package dialog

import (
	"math/rand/v2"
	"time"
)

// GlarePause returns how long to wait after a 491. The end that chose the Call-ID
// waits longer (RFC 3261 §14.1).
func GlarePause(choseCallID bool) time.Duration {
	if choseCallID {
		return 2100*time.Millisecond + rand.N(1900*time.Millisecond)
	}
	return rand.N(2 * time.Second)
}
