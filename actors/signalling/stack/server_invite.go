package stack

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// ackKey names the ACK for a 2xx, which has a branch of its own (RFC 3261 §13.2.2.4).
type ackKey struct {
	callID, fromTag, toTag string
	cseq                   uint32
}

func ackKeyOf(req *sip.Request, toTag string) ackKey {
	return ackKey{req.CallID().Value(), dialog.FromTag(req), toTag, req.CSeq().SeqNo}
}

func (s *Stack) receiveCancel(from path, cancel *sip.Request) {
	s.mu.Lock()
	t := s.servers[serverKeyOf(from.flow, cancel, sip.INVITE)]
	s.mu.Unlock()
	if t == nil {
		s.count(&s.stats.Stray)
		s.reply(from, cancel, statelessTag(cancel), sip.StatusCallTransactionDoesNotExists, "")
		return
	}
	t.mu.Lock()
	// A CANCEL needs no transaction: its retransmission finds the INVITE's again.
	s.reply(from, cancel, t.tag, sip.StatusOK, "")
	if t.invite != nil {
		defer t.announce(InviteEvent{Kind: Cancelled})()
		t.respondLocked(t.invite.Response(sip.StatusRequestTerminated, ""))
	}
	t.mu.Unlock()
}

func (s *Stack) receiveAck(flow Flow, ack *sip.Request) {
	s.mu.Lock()
	t := s.servers[serverKeyOf(flow, ack, sip.INVITE)]
	if t == nil {
		t = s.accepted[ackKeyOf(ack, dialog.ToTag(ack))]
	}
	s.mu.Unlock()
	if t == nil {
		s.count(&s.stats.Stray)
		return
	}
	t.mu.Lock()
	switch t.state {
	case accepted:
		defer t.conclude(InviteEvent{Kind: Acknowledged, Ack: ack})()
	case rejected:
		t.enter(finished)
		_ = t.machine.Receive(&sip.Request{Method: sip.ACK})
		select { // The machine parks a goroutine until its ACK is taken.
		case <-t.machine.Acks():
		case <-t.machine.Done():
		}
	case unanswered, finished:
	}
	t.mu.Unlock()
}

// awaitAck resends our 2xx, on any transport, until its ACK comes. RFC 3261
// §13.3.1.4 leaves that to the user of the transaction. The caller holds t.mu.
func (t *serverTransaction) awaitAck() {
	s := t.back.stack
	s.mu.Lock()
	s.accepted[t.ack] = t
	s.mu.Unlock()

	interval, deadline := sip.T1, time.Now().Add(TransactionTimeout())
	t.timer = time.AfterFunc(interval, func() {
		t.mu.Lock()
		switch left := time.Until(deadline); {
		case t.state != accepted:
		case left <= 0:
			defer t.conclude(InviteEvent{Kind: NotAcknowledged})()
		default:
			t.back.send(t.latest.Load())
			interval = min(2*interval, sip.T2)
			t.timer.Reset(min(interval, left))
		}
		t.mu.Unlock()
	})
}

// announce is called under t.mu. It returns the call that tells the watcher, to
// be made without the lock, since the watcher may well use the request.
func (t *serverTransaction) announce(event InviteEvent) (tell func()) {
	watcher := t.watcher
	if watcher == nil {
		t.event = event
		return func() {}
	}
	return func() { watcher(event) }
}

// conclude is announce for an event after which nothing more is sent.
func (t *serverTransaction) conclude(event InviteEvent) (tell func()) {
	tell = t.announce(event)
	t.enter(finished)
	t.latest.Store(nil)
	return tell
}

func (t *serverTransaction) watch(watcher func(InviteEvent)) {
	t.mu.Lock()
	event := t.event
	t.event = InviteEvent{}
	if t.state == unanswered || t.state == accepted {
		t.watcher = watcher
	}
	t.mu.Unlock()
	if event.Kind != 0 {
		watcher(event)
	}
}
