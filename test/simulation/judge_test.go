package simulation

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
)

// oracle is what the judges remember.
type oracle struct {
	attempts map[message.CallID]*attempt
	grants   []*grant // Oldest first.
	requests []*request
	waiting  map[requestKey]*request
	// outcomesOwed counts each user's manual forwardings that were accepted, less the outcomes that it was told.
	outcomesOwed map[identity.ID]int
	tenures      map[tenure]time.Time

	// effects counts the messages and writes of the step in hand, and refusal is its refusal of a request, if any.
	effects int
	refusal proto.Message
}

func newOracle() oracle {
	return oracle{
		attempts: map[message.CallID]*attempt{}, waiting: map[requestKey]*request{},
		outcomesOwed: map[identity.ID]int{}, tenures: map[tenure]time.Time{},
	}
}

// overhear judges a machine's message as it is sent. A client may use a grant
// before it hears of it, so what the clients see is too late to count grants by.
func (r *run) overhear(envelope message.Envelope) {
	switch m := envelope.Message.(type) {
	case *message.HolderLoad: // It is no effect of a request: any step sends one that is overdue.
		return
	case *message.PrivateCallRequest:
		r.judgeAdmission(m)
	case *message.ReferClient:
		r.judgeReferral(m.GetReferral())
	case *message.Release:
		if instead := m.GetIfRefused(); instead != nil {
			r.judgeReferral(instead.GetReferral())
		}
	case *message.CallRefused: // Only the record of a refusal.
		return
	}
	if r.effects++; refuses(envelope.Message) {
		r.refusal = envelope.Message
	}
}

func refuses(m proto.Message) bool {
	switch m := m.(type) {
	case *message.Release:
		return m.GetIfRefused() == nil
	case interface{ GetRefusal() message.Cause }:
		return m.GetRefusal() != message.Cause_NO_CAUSE
	}
	return false
}

// judgeStep gives a machine a message, and judges what comes of it.
func (r *run) judgeStep(envelope message.Envelope) {
	id := identity.ID(envelope.To.ID)
	saved := r.SavedUser(id)
	r.effects, r.refusal = 0, nil
	if offer, ok := envelope.Message.(*message.MediaOffer); ok {
		r.noteOffer(offer)
	}
	r.Deliver(envelope)
	switch envelope.Message.(type) {
	case *message.PrivateCallRequest, interface{ GetReplyTo() *message.ReplyTo }:
		if envelope.To.Kind == message.UserKind && r.refusal != nil {
			r.judgeRefusal(id, saved)
		}
	}
	if envelope.To.Kind == message.AliasKind {
		r.judgeHolders(id)
	}
}

// judgeRefusal holds that a request which is refused changes nothing.
func (r *run) judgeRefusal(user identity.ID, saved *message.UserState) {
	if r.Now.Sub(r.directory.since) <= r.maxDelay { // Any step may be the first to act on new provisioning.
		return
	}
	r.saw("refusal changed nothing")
	if now := r.SavedUser(user); r.effects > 1 || now != saved && !proto.Equal(now, saved) {
		r.failf("%s refuses a request, and yet acts on it: %s", user, spell(r.refusal))
	}
}

// judgeDrained runs whenever nothing is under way.
func (r *run) judgeDrained() {
	r.judgeAliasStatus()
	for _, l := range r.legs {
		if l.phase == talking {
			r.judgeConversation(l)
		}
	}
}

// judgeConversation holds that a call has two parties, who agree on its state.
func (r *run) judgeConversation(l *leg) {
	peer := l.attempt.talkingTo(l)
	switch {
	case peer == nil:
		r.failf("%s is left in a call with nobody", l.id)
	case l.peer != peer.user:
		r.failf("%s takes itself to be talking to %s, and %s is talking to it", l.id, l.peer, peer.id)
	case l.asked != nil:
		r.failf("the offer of %s is never answered", l.id)
	case r.manner != orderly: // Offers and answers bear no numbers, so the last to arrive holds.
	case l.emergency != peer.emergency:
		r.failf("%s and %s disagree on whether the call is an emergency", l.id, peer.id)
	case l.direction != l.wants.Answering(peer.wants):
		r.failf("%s is left %v, though it wants %v and the other party %v", l.id, l.direction, l.wants, peer.wants)
	}
}

// judgeRest holds that every attempt has ended by itself, while the users are still
// registered, and every emergency that has a time limit (P10).
func (r *run) judgeRest() {
	unlimited := func(e *edition) bool { return e.service.Calls.EmergencyTimeout == 0 }
	for _, l := range r.legs {
		if l.phase != talking && l.phase != closed {
			r.failf("%s is neither connected nor released", l.id)
		}
		if l.phase == talking && l.emergency && r.manner == orderly && !r.directory.allowedSince(l.attempt.epoch, unlimited) {
			r.failf("%s is left in an emergency that has timed out", l.id)
		}
	}
	r.judgeAnswers()
	r.judgeStore()
}

// judgeEnd holds that nothing outlasts the registrations.
func (r *run) judgeEnd() {
	for _, l := range r.legs {
		if l.phase != closed {
			r.failf("%s is never released", l.id)
		}
	}
	if left := r.Leftovers(); left != "" || r.inFlight > 0 {
		r.failf("left over: %d messages; %s", r.inFlight, left)
	}
	for _, alias := range r.directory.roles {
		if holders := r.SavedHolders(alias); len(holders) > 0 {
			r.failf("the store has %s held by %v, who have logged off", alias, holders)
		}
	}
	r.judgeAnswers()
}
