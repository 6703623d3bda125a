package trunk

import (
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner/wire"
)

const (
	// A request is repeated after firstRepeat, and then ever less often up to slowestRepeat.
	firstRepeat, slowestRepeat = 250 * time.Millisecond, 2 * time.Second
	// reachTimeout is how long a call request may go unanswered, so that a dead partner fails it within 2 s.
	reachTimeout = 1500 * time.Millisecond
	// While a call rings, the caller's system enquires every ringingInterval, and either
	// side gives the other up after ringingPatience. A ringing call dies with its node.
	ringingInterval, ringingPatience = time.Second, 5 * time.Second
	// An established call outlives a node, which may take talkingPatience to replace.
	talkingInterval, talkingPatience = 15 * time.Second, 30 * time.Second
)

// exchange is a request of ours that awaits its answer. The zero value is none.
type exchange struct {
	frame              *wire.Frame
	attempts           int
	repeatAt, giveUpAt time.Time
}

func (x *exchange) open() bool          { return x.frame != nil }
func (x *exchange) deadline() time.Time { return host.Earliest(x.repeatAt, x.giveUpAt) }

// isAnsweredBy reports whether a frame bears the number of the request.
func (x *exchange) isAnsweredBy(frame *wire.Frame) bool {
	return x.open() && x.frame.GetNumber() == frame.GetNumber()
}

// ask sends a request, which bears the latest number.
func (t *Trunk) ask(frame *wire.Frame, patience time.Duration) exchange {
	frame.Number = t.sequence
	x := exchange{frame: frame, giveUpAt: t.now.Add(patience)}
	t.repeat(&x)
	return x
}

// repeat tries each gateway twice in turn: the first repeat is more often due to delay than to loss.
func (t *Trunk) repeat(x *exchange) {
	t.transmit(x.frame, x.attempts/2)
	x.repeatAt = t.now.Add(min(firstRepeat<<min(x.attempts/2, 4), slowestRepeat))
	x.attempts++
}

// pursue repeats a request if that is due, and reports whether it has just been given up.
func (t *Trunk) pursue(x *exchange) (givenUp bool) {
	if host.Due(t.now, x.giveUpAt) {
		*x = exchange{}
		return true
	}
	if host.Due(t.now, x.repeatAt) {
		t.repeat(x)
	}
	return false
}

// transmit addresses a copy of a frame, as the partner's end may move between attempts.
func (t *Trunk) transmit(frame *wire.Frame, attempt int) {
	t.effects = append(t.effects, Transmit{Attempt: attempt, Frame: &wire.Frame{
		Version: wire.Version, From: endOf(t.call, t.id), To: t.peer, Number: frame.GetNumber(), Flow: frame.GetFlow(),
	}})
}

// reply answers a frame that may be from another end than the peer, or to another than ours.
func (t *Trunk) reply(to, with *wire.Frame) {
	with.Version, with.From, with.To, with.Number = wire.Version, to.GetTo(), to.GetFrom(), to.GetNumber()
	t.effects = append(t.effects, Transmit{Frame: with})
}

func (t *Trunk) tick() {
	if t.pursue(&t.transferring) {
		t.transferAnswered(false)
	}
	if unasked, unoffered := t.pursue(&t.asking), t.pursue(&t.offering); unasked || unoffered {
		t.giveUp()
	}
	switch {
	case !host.Due(t.now, t.enquireAt):
	case t.phase == forwarded:
		t.close()
	case t.phase == calling:
		t.fail(message.Cause_CANCELLED)
	case t.phase == inviting:
		t.enquire(&wire.Enquiry{}, ringingPatience)
	default:
		t.enquire(&wire.Enquiry{Established: true}, talkingPatience)
	}
	t.offerIfOwed()
}

func (t *Trunk) enquire(enquiry *wire.Enquiry, patience time.Duration) {
	t.asking, t.enquireAt = t.ask(&wire.Frame{Flow: &wire.Frame_Enquiry{Enquiry: enquiry}}, patience), time.Time{}
}

// heard notes that the partner's end is there.
func (t *Trunk) heard() {
	t.asking, t.enquireAt = exchange{}, t.now.Add(quietTimes[t.phase])
}

var quietTimes = map[phase]time.Duration{calling: ringingPatience, inviting: ringingInterval, talking: talkingInterval}

// giveUp ends a call whose partner has stopped answering. A trunk that has just taken over sends
// no release: the partner may be happy with the node that had the call before.
func (t *Trunk) giveUp() {
	switch {
	case t.phase == releasing:
		t.close()
	case t.arriving:
		t.leave(message.Cause_SIGNALLING_LOST)
		t.close()
	default:
		t.fail(message.Cause_PARTNER_UNREACHABLE)
	}
}
