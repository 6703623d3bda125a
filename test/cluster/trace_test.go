package cluster

import (
	"fmt"
	"strings"
	"sync"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
)

// A trace is a radio's latest SIP messages, to explain a failure. Any goroutine may use it.
type trace struct {
	mu    sync.Mutex
	lines []string
}

func (tr *trace) note(t radio.Trace) {
	const kept = 40
	var what string
	switch m := t.SIP.(type) {
	case *sip.Request:
		what = "request"
	case *sip.Response:
		what = fmt.Sprint(m.StatusCode)
	default:
		return
	}
	way, peer := "from", t.SIP.Source()
	if t.Sent {
		way, peer = "to", t.SIP.Destination()
	}
	line := fmt.Sprintf("%s %s %s %s, %s, %s", t.At.Format("15:04:05.000"), what, way, peer, t.SIP.CSeq().Value(), t.SIP.CallID().Value())
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.lines = append(tr.lines[max(0, len(tr.lines)-kept+1):], line)
}

func (tr *trace) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return strings.Join(tr.lines, "\n")
}
