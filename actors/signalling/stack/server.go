package stack

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// serverKey names a peer's transaction (RFC 3261 §17.2.3). The flow stands in
// for the sent-by address, which anyone can claim. Call-ID and CSeq tell apart
// the requests of clients that reuse a branch or have none.
type serverKey struct {
	flow           Flow
	branch, callID string
	cseq           uint32
	method         sip.RequestMethod
}

func serverKeyOf(flow Flow, req *sip.Request, method sip.RequestMethod) serverKey {
	return serverKey{flow, branch(req), req.CallID().Value(), req.CSeq().SeqNo, method}
}

type serverState int

const (
	unanswered serverState = iota
	accepted               // An INVITE, whose 2xx awaits its ACK.
	rejected               // An INVITE, whose other final response awaits its ACK.
	finished
)

// serverTransaction is safe for use by many goroutines.
//
// sipgo's state machine says when a response is sent, and latest says what. The
// machine is shown only the method and the status codes: so its own 100 Trying
// cannot take the place of a final response, and for the 64·T1 that a finished
// transaction lasts it holds no more of the exchange than the octets to resend.
type serverTransaction struct {
	key     serverKey
	ack     ackKey
	tag     string
	seat    Rank
	back    path
	machine *sip.ServerTx
	latest  atomic.Pointer[packet]

	mu      sync.Mutex
	state   serverState
	invite  *Request    // Until its final response, in case that is our 487.
	timer   *time.Timer // Ends an unanswered request, or resends a 2xx.
	watcher func(InviteEvent)
	event   InviteEvent // One that came before the watcher.
}

func (s *Stack) receiveRequest(from path, req *sip.Request) {
	key := serverKeyOf(from.flow, req, req.Method)
	s.mu.Lock()
	t := s.servers[key]
	s.mu.Unlock()
	if t != nil {
		t.retransmitted()
		return
	}
	request := &Request{Request: req, Flow: from.flow, Arrived: time.Now()}
	if ranker, ok := s.handler.(Ranker); ok {
		request.Rank = ranker.Rank(req)
	}
	switch status, headers := s.config.Guard.Screen(request); {
	case status != 0:
		s.reply(from, req, statelessTag(req), status, "", headers...)
	case !s.withinRate(request):
		s.refuseOverload(from, req, &s.stats.OverRate, "Too Many Requests")
	default:
		request.transaction = newServerTransaction(key, from, req)
		if request.transaction.start(request) {
			s.handler.Request(request)
		} else if !s.closed() {
			s.refuseOverload(from, req, &s.stats.Overloaded, "")
		}
	}
}

func newServerTransaction(key serverKey, from path, req *sip.Request) *serverTransaction {
	t := &serverTransaction{key: key, tag: dialog.ToTag(req), back: returnPath(from, req.Via())}
	if t.tag == "" {
		t.tag = dialog.NewTag()
	}
	t.ack = ackKeyOf(req, t.tag)
	outline := &sip.Request{Method: req.Method}
	outline.SetTransport(from.flow.Transport.token())
	t.machine = sip.NewServerTx("", outline, outlet(t.sendLatest), from.stack.quiet)
	t.machine.OnTerminate(func(string, error) { t.forget() })
	return t
}

// start reports false if the stack has closed, or has no room.
func (t *serverTransaction) start(req *Request) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.register(req) {
		return false
	}
	if req.IsInvite() {
		t.invite = req
		t.latest.Store(t.back.stack.encode(req.Response(sip.StatusTrying, "")))
	} else {
		t.timer = time.AfterFunc(TransactionTimeout(), t.abandon) // With no 408: RFC 4320 §4.2.
	}
	_ = t.machine.Init() // It cannot fail.
	return true
}

func (t *serverTransaction) register(req *Request) bool {
	s := t.back.stack
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed() || !s.takeSeat(req) {
		return false
	}
	s.servers[t.key] = t
	t.back.join(t)
	return true
}

func (t *serverTransaction) forget() {
	s := t.back.stack
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.servers[t.key] == t {
		delete(s.servers, t.key)
		s.seated[t.seat]--
	}
	if s.accepted[t.ack] == t {
		delete(s.accepted, t.ack)
	}
	t.back.leave(t)
}

func (t *serverTransaction) retransmitted() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.invite != nil {
		// Given the INVITE, the machine would drop a 100 Trying that is not yet due.
		t.transmit(sip.StatusTrying)
		return
	}
	_ = t.machine.Receive(t.machine.Origin()) // It fails only for another method.
}

func (t *serverTransaction) respond(res *sip.Response) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.respondLocked(res)
}

func (t *serverTransaction) respondLocked(res *sip.Response) bool {
	if t.state != unanswered {
		return false
	}
	t.latest.Store(t.back.stack.encode(res))
	switch {
	case res.IsProvisional():
	case t.invite == nil:
		t.enter(finished)
	case res.IsSuccess():
		t.enter(accepted)
		t.awaitAck()
	default:
		t.enter(rejected)
	}
	t.transmit(res.StatusCode)
	return true
}

// transmit has the machine send the latest response, and act on its status.
func (t *serverTransaction) transmit(status int) {
	_ = t.machine.Respond(&sip.Response{StatusCode: status}) // An outlet never fails.
}

func (t *serverTransaction) sendLatest(sip.Message) {
	if latest := t.latest.Load(); latest != nil {
		t.back.send(latest)
	}
}

func (t *serverTransaction) enter(state serverState) {
	t.state, t.invite = state, nil
	if t.timer != nil {
		t.timer.Stop()
		t.timer = nil
	}
	if state == rejected || state == finished {
		t.watcher = nil
	}
}

// abandon ends the transaction without a word to anyone.
func (t *serverTransaction) abandon() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.enter(finished)
	t.machine.Terminate()
}

func (t *serverTransaction) flowClosed(error) (answerOwed bool) {
	t.mu.Lock()
	state, isInvite := t.state, t.invite != nil
	if isInvite {
		defer t.conclude(InviteEvent{Kind: Cancelled})()
	}
	t.mu.Unlock()
	// The ACK for a 2xx may come on a new connection.
	if state == accepted || state == unanswered && !isInvite {
		return state == unanswered
	}
	t.abandon()
	return false
}
