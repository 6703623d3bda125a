package floor

import (
	"strings"
	"testing"
	"time"

	"keyup/test/scenario"
)

// TestClientScenarios plays testdata/client, with the default rules. A change
// of state is shown after the effects of the event that made it.
func TestClientScenarios(t *testing.T) {
	scenario.Run(t, "testdata/client/*.txt", func(t *testing.T) scenario.Player {
		p := &clientPlayer{script: script{t: t}, now: epoch(), client: NewClient(DefaultClientRules(), aliceSSRC)}
		return p.play
	})
}

type clientPlayer struct {
	script
	now    time.Time
	client *Client
	state  ClientState
}

func (p *clientPlayer) play(line string) []string {
	c, words := p.client, strings.Fields(line)
	p.began, p.lines = p.now, nil
	switch words[0] {
	case "given":
		r := DefaultClientRules()
		p.set(words[1:], setters{
			"T100": p.asDuration(&r.ReleaseRepeat), "T101": p.asDuration(&r.RequestRepeat), "T103": p.asDuration(&r.EndOfMedia),
			"T104": p.asDuration(&r.PositionRepeat), "T132": p.asDuration(&r.AcceptWithin), "confirm": asFlag(&r.ConfirmQueuedGrant),
			"C100": asNumber(&p.script, &r.ReleaseRepeats), "C101": asNumber(&p.script, &r.RequestRepeats),
			"C104": asNumber(&p.script, &r.PositionRepeats),
		})
		p.client = NewClient(r, aliceSSRC)
	case "start":
		var implicit, inAnswer bool
		p.set(words[1:], setters{"implicit": asFlag(&implicit), "in-answer": asFlag(&inAnswer)})
		p.show(c.Start(p.now, implicit, inAnswer))
	case "press":
		var priority uint8
		p.set(words[1:], setters{"priority": asNumber(&p.script, &priority)})
		p.show(c.Press(p.now, priority))
	case "release":
		p.show(c.Release(p.now))
	case "restart":
		p.show(c.Restart(p.now))
	case "ask":
		p.show(c.AskQueuePosition(p.now))
	case "hear":
		p.show(c.SpeechHeard(p.now))
	case "server":
		p.show(c.Receive(p.now, p.message(words[3:])))
	case "wait":
		end := p.now.Add(p.duration(words[1]))
		for due := c.Deadline(); !due.IsZero() && !due.After(end); due = c.Deadline() {
			p.now = due
			p.show(c.Tick(due))
		}
		p.now = end
	default:
		p.t.Fatalf("unknown line %q", line)
	}
	return p.lines
}

func (p *clientPlayer) show(effects []ClientEffect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case Transmit:
			if e.Message.SSRC != aliceSSRC {
				p.t.Errorf("%v has SSRC %x", e.Message, e.Message.SSRC)
			}
			e.Message.SSRC = 0
			p.say(p.now, "client -> server  %s", inFull(overTheWire(p.t, e.Message)))
		case Notice:
			p.say(p.now, "user sees: %v%s", e, detail("speech", e.SpeechSSRC))
		}
	}
	if state := p.client.State(); state != p.state {
		p.state = state
		p.say(p.now, "state: %v", state)
	}
}
