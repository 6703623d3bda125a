package edge

import (
	"bytes"
	"sync"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

// This file says what comes first under overload. The stack asks it too, for its own limits.

// mailboxReserves say how far past [cluster.MailboxLimit] each rank is still taken.
var mailboxReserves = map[stack.Rank]uint32{stack.Support: 512, stack.Emergency: 1024, stack.InDialog: 1024}

// admission is what the edge knows of its load. Any goroutine may use it.
type admission struct {
	dialogs sync.Map // The ActorID of each leg that has one.
	// callers counts the callers' legs, as a call's actor comes to life only after its admission.
	callers                     atomic.Int64
	pastCalls, falseEmergencies atomic.Uint64
}

// presence is what a leg has put in its edge's admission.
type presence struct{ dialog, caller bool }

// PastMaxCalls counts the calls that were refused for [Config.MaxCalls].
func (e *Edge) PastMaxCalls() uint64 { return e.admission.pastCalls.Load() }

// FalseEmergencies counts the calls that drew on the reserve for emergencies, and were none.
func (e *Edge) FalseEmergencies() uint64 { return e.admission.falseEmergencies.Load() }

// Rank implements [stack.Ranker]. Nobody has been authenticated yet, so all but a dialog is a claim.
func (e *Edge) Rank(req *sip.Request) stack.Rank {
	switch tag := dialog.ToTag(req); {
	case req.Method == sip.REGISTER:
		return stack.Support
	case tag != "":
		if _, exists := e.admission.dialogs.Load(e.legAddress(tag).ID); exists {
			return stack.InDialog
		}
	case req.Method == sip.MESSAGE, req.Method == sip.PUBLISH:
		return stack.Support
	case req.IsInvite() && e.claimsEmergency(req):
		return stack.Emergency
	}
	return stack.Ordinary
}

func (e *Edge) claimsEmergency(invite *sip.Request) bool {
	if dialog.HasOption(invite, "Resource-Priority", string(e.Directory.Service().ResourcePriority.Emergency)) {
		return true
	}
	const element = "emergency-ind"
	_, rest, present := bytes.Cut(invite.Body(), []byte(element))
	value, _, _ := bytes.Cut(rest, []byte(element))
	return present && (bytes.Contains(value, []byte("CipherValue")) || !bytes.Contains(value, []byte("false")))
}

// admitRequest passes a request, as the given message, to an actor that has room for its rank.
func (e *Edge) admitRequest(to cluster.Address, req *stack.Request, m request) bool {
	if req.Rank == stack.Ordinary {
		return e.Host.Admit(to, m)
	}
	if !req.Spared && e.Host.Backlog(to) >= cluster.MailboxLimit {
		req.Spared = true
	}
	return e.Host.AdmitAhead(to, m, mailboxReserves[req.Rank])
}

// admitWork passes new work to a user. All but a new call is what calls depend on.
func (e *Edge) admitWork(envelope message.Envelope) bool {
	rank := stack.Support
	if call, isCall := envelope.Message.(*message.PrivateCallRequest); call.GetEmergency() {
		rank = stack.Emergency
	} else if isCall {
		rank = stack.Ordinary
	}
	return e.Host.AdmitAhead(envelope.To, envelope.Message, mailboxReserves[rank])
}

// HasRoom reports whether the node takes another call that no leg begins.
func (e *Edge) HasRoom(emergency bool) bool {
	return e.hasRoom(e.admission.callers.Load(), &message.PrivateCallRequest{Emergency: emergency})
}

// hasRoom gives a transfer a reserve too, though less, since it goes on with a call that is
// established. The caller's user refuses either claim if it is false.
func (e *Edge) hasRoom(callers int64, call *message.PrivateCallRequest) bool {
	limit := e.MaxCalls
	switch reserve := stack.Emergency.Reserve(limit); {
	case limit == 0:
		return true
	case call.GetEmergency():
		limit += 2 * reserve
	case call.GetIndicator() == message.Indicator_TRANSFER:
		limit += reserve
	}
	if max(int(callers), e.Host.Resident(message.CallKind)) < limit {
		return true
	}
	e.admission.pastCalls.Add(1)
	return false
}

// admitCall finds room for a call whose INVITE has been read, or says why there is none.
func (l *leg) admitCall(req *stack.Request, call *message.PrivateCallRequest) error {
	if req.Spared && !call.GetEmergency() {
		l.admission.falseEmergencies.Add(1)
		return refusalFor(message.Cause_NO_RESOURCES)
	}
	// A call that is refused is never counted, or a flood of them would fill the reserve.
	for !l.presence.caller {
		callers := l.admission.callers.Load()
		if !l.hasRoom(callers, call) {
			return refusalFor(message.Cause_NO_RESOURCES)
		}
		l.presence.caller = l.admission.callers.CompareAndSwap(callers, callers+1)
	}
	return nil
}

// notePresence follows each message, and keeps the leg's entries in the admission.
func (l *leg) notePresence() {
	if l.presence.caller && !l.inCall() {
		l.presence.caller = false
		l.admission.callers.Add(-1)
	}
	switch open := l.phase != closed; {
	case open == l.presence.dialog:
	case open:
		l.admission.dialogs.Store(l.self.ID, nil)
	default:
		l.admission.dialogs.Delete(l.self.ID)
	}
	l.presence.dialog = l.phase != closed
}
