package stack

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"
)

// Why one of our requests has no final response.
var (
	ErrTimeout    = errors.New("no SIP response in time")
	ErrFlowClosed = errors.New("the SIP connection is closed")
	ErrClosed     = errors.New("the SIP stack is closed")
	ErrAbandoned  = errors.New("the SIP request was given up")
	ErrTooLarge   = errors.New("the SIP message is too large to send")
	ErrBadRequest = errors.New("the SIP request is an ACK, or lacks From, To, Call-ID or CSeq")
)

// Result is a response to our request, or the reason why there will be none.
type Result struct {
	Response *sip.Response // Nil if Err is not.
	Err      error
}

// Final reports whether this is the last result of its request.
func (r Result) Final() bool {
	return r.Err != nil || !r.Response.IsProvisional()
}

// Succeeded reports whether the request has had a 2xx.
func (r Result) Succeeded() bool { return r.Err == nil && r.Response.IsSuccess() }

// clientKey names one of our transactions (RFC 3261 §17.1.3).
type clientKey struct {
	branch string
	method sip.RequestMethod
}

// Outgoing is one of our requests. It is safe for use by many goroutines.
type Outgoing struct {
	key     clientKey
	path    path
	machine *sip.ClientTx
	hushed  atomic.Bool

	// reporting is held, outside mu, from deciding on a result to the return of
	// its callback. So results keep their order, and a callback may call Ack.
	reporting sync.Mutex

	mu       sync.Mutex
	callback func(Result) // Nil once the final result is decided.
	invite   inviteProgress
}

// Send sends a request on a flow, with a Via of ours in place of any other. It
// never waits, and dials only a standing flow. The request must not be changed before its final
// result; after that it may be sent again, with a higher CSeq.
//
// The callback, which may be nil and must not block, is called from other
// goroutines: with each provisional response in order, and then with exactly one
// final response or error. Only the flow's host can answer. An INVITE that has had
// a provisional response waits for ever, or until [Outgoing.Cancel].
func (s *Stack) Send(flow Flow, req *sip.Request, callback func(Result)) *Outgoing {
	if callback == nil {
		callback = func(Result) {}
	}
	o := &Outgoing{}
	p, err := s.open(flow)
	if req.IsAck() || req.From() == nil || req.To() == nil || req.CallID() == nil || req.CSeq() == nil {
		err = ErrBadRequest
	}
	if err == nil {
		addVia(req, p)
		err = o.start(p, req, callback)
	}
	if err != nil {
		go callback(Result{Err: err})
	}
	return o
}

// start holds mu throughout, as a response must not reach the machine before it
// has set its timers.
func (o *Outgoing) start(p path, req *sip.Request, callback func(Result)) error {
	s := p.stack
	request := s.encode(req)
	if len(request.wire) > MaxMessageSize {
		s.count(&s.stats.Unsent)
		return ErrTooLarge
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.key, o.path = clientKey{branch(req), req.Method}, p
	o.machine = sip.NewClientTx("", req, outlet(func(msg sip.Message) {
		if msg != sip.Message(req) {
			o.sendAck(p, msg) // For a refusal, and so from within receive, which holds mu.
		} else if !o.hushed.Load() {
			p.send(request)
		}
	}), s.quiet)
	o.machine.OnTerminate(func(_ string, cause error) {
		o.forget()
		if errors.Is(cause, sip.ErrTransactionTimeout) {
			go o.fail(ErrTimeout) // Not under the machine's lock.
		}
	})
	if err := o.register(); err != nil {
		return err
	}
	o.callback = callback
	s.pending.Add(1)
	_ = o.machine.Init() // An outlet never fails.
	return nil
}

func (o *Outgoing) register() error {
	s := o.path.stack
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := o.path.check(); err != nil {
		return err
	}
	s.clients[o.key] = o
	o.path.join(o)
	return nil
}

func (o *Outgoing) forget() {
	s := o.path.stack
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.clients, o.key)
	o.path.leave(o)
}

func (s *Stack) receiveResponse(from Flow, res *sip.Response) {
	s.mu.Lock()
	o := s.clients[clientKey{branch(res), res.CSeq().MethodName}]
	s.mu.Unlock()
	if o == nil || o.path.flow.Remote.Addr() != from.Remote.Addr() {
		s.count(&s.stats.Stray)
		return
	}
	o.reporting.Lock()
	defer o.reporting.Unlock()
	if callback := o.receive(res); callback != nil {
		callback(Result{Response: res})
	}
}

// receive returns whom to tell of a response, if anyone.
func (o *Outgoing) receive(res *sip.Response) func(Result) {
	o.mu.Lock()
	defer o.mu.Unlock()
	callback := o.callback
	if callback == nil {
		// Given a repeated refusal, the machine would sleep for T2 on our reader.
		o.repeatAck(res)
		return nil
	}
	go func() { // The machine blocks until it has handed the response back.
		select {
		case <-o.machine.Responses():
		case <-o.machine.Done():
		}
	}()
	o.machine.Receive(res)
	o.invite.note(res)
	if res.IsProvisional() {
		o.cancelIfDue()
	} else {
		o.finish()
	}
	return callback
}

// finish marks the final result as decided. The caller holds mu.
func (o *Outgoing) finish() {
	o.callback = nil
	o.path.stack.pending.Add(-1)
	if o.invite.giveUp != nil {
		o.invite.giveUp.Stop()
	}
}

// Hush stops retransmitting a request, and still takes its responses.
func (o *Outgoing) Hush() { o.hushed.Store(true) }

// Abandon stops retransmitting a request, whose result is [ErrAbandoned] unless
// it has had one. Its own callback must not call it.
func (o *Outgoing) Abandon() {
	if o.machine != nil { // Otherwise it was never sent.
		o.fail(ErrAbandoned)
	}
}

// fail ends the transaction, with err as its result unless it has had one.
func (o *Outgoing) fail(err error) {
	o.reporting.Lock()
	defer o.reporting.Unlock()
	o.mu.Lock()
	callback := o.callback
	if callback != nil {
		o.finish()
	}
	o.machine.Terminate()
	o.mu.Unlock()
	if callback != nil {
		callback(Result{Err: err})
	}
}

func (o *Outgoing) flowClosed(cause error) (answerOwed bool) {
	o.fail(cause)
	return false
}
