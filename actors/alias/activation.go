package alias

import (
	"slices"
	"time"

	"keyup/actors/message"
)

const (
	// maxWaiting bounds the requests that wait for the store.
	maxWaiting = 4096
	// retryPause follows a failure to store a withdrawal.
	retryPause = time.Second
)

// write is a change of holders, which takes effect only once it is stored. All
// the requests that came while the last was being stored share one.
type write struct {
	holders  []*holder
	taken    []*message.Asking
	requests []*message.AliasRequest
	// due is the record, until the host has taken it.
	due *message.AliasState
	// savesRemovals is set if it also stores what has taken effect already.
	savesRemovals bool
}

func (a *Alias) request(request *message.AliasRequest) {
	user := request.GetUser()
	switch {
	case request.GetAction() == message.AliasAction_WITHDRAW:
		a.remove(func(h *holder) bool { return h.id == user })
	case len(a.waiting) == maxWaiting:
		a.answer(request, message.Cause_NO_RESOURCES)
	default:
		a.waiting = append(a.waiting, request)
	}
}

// serve decides the waiting requests in their order, so that of two users who ask
// for the last place at once, the first gets it.
func (a *Alias) serve(now time.Time) {
	if a.write != nil || len(a.waiting) == 0 && (!a.unsaved || now.Before(a.retryAt)) {
		return
	}
	w := &write{holders: slices.Clone(a.holders), taken: a.taken, requests: a.waiting, savesRemovals: a.unsaved}
	a.waiting = nil
	for _, request := range w.requests {
		if asking := (&message.Asking{User: request.GetUser(), At: request.GetAsked()}); asking.OrderAmong(w.taken, now) == message.Fresh {
			w.holders, w.taken = a.after(request, w.holders), asking.AddedTo(w.taken)
		}
	}
	if !a.unsaved && slices.Equal(w.holders, a.holders) {
		a.answerAll(w.requests, message.Cause_NO_CAUSE)
		return
	}
	w.due = &message.AliasState{Format: stateFormat, Holders: idsOf(w.holders), Version: a.version + 1, Taken: w.taken}
	a.write, a.unsaved, a.retryAt = w, false, time.Time{}
}

// after returns the holders as a request leaves them (A1). A take-over displaces
// whoever has held the alias longest.
func (a *Alias) after(request *message.AliasRequest, holders []*holder) []*holder {
	user, action := request.GetUser(), request.GetAction()
	switch i := indexOf(holders, user); {
	case i >= 0 && action == message.AliasAction_DEACTIVATE:
		return slices.Delete(holders, i, i+1)
	case i >= 0, action != message.AliasAction_ACTIVATE && action != message.AliasAction_TAKE_OVER, !slices.Contains(a.rules.Users, user):
	case len(holders) < a.limit():
		return append(holders, &holder{id: user})
	case action == message.AliasAction_TAKE_OVER && a.rules.TakeOver:
		return append(holders[1:], &holder{id: user})
	}
	return holders
}

// TakeState returns the state that is to be stored now, or nil. The host must
// report how that went with a [message.Stored].
func (a *Alias) TakeState() (due *message.AliasState) {
	if a.write != nil {
		due, a.write.due = a.write.due, nil
	}
	return due
}

func (a *Alias) stored(now time.Time, outcome *message.Stored) {
	w := a.write
	if a.write = nil; w == nil {
		return
	}
	if outcome.GetFailed() {
		if a.unsaved = a.unsaved || w.savesRemovals; a.unsaved {
			a.retryAt = now.Add(retryPause)
		}
		a.answerAll(w.requests, outcome.Refusal())
		return
	}
	a.taken = w.taken
	holders := a.within(w.holders) // The rules may have changed meanwhile.
	a.unsaved = a.unsaved || len(holders) < len(w.holders)
	a.replaceHolders(holders)
	a.answerAll(w.requests, message.Cause_NO_CAUSE)
}

// adopt takes what the store is found to hold, and decides anew the requests in
// hand. A holder whose withdrawal is thus undone hears so, and withdraws again.
func (a *Alias) adopt(state *message.AliasState) {
	if a.write != nil {
		a.waiting = append(a.write.requests, a.waiting...)
	}
	var stored []*holder
	for _, user := range state.GetHolders() {
		stored = append(stored, &holder{id: user})
	}
	holders := a.within(stored)
	a.version, a.taken = max(a.version, state.GetVersion()), state.GetTaken()
	a.write, a.unsaved, a.retryAt = nil, len(holders) < len(stored), time.Time{}
	a.replaceHolders(holders)
	for _, h := range stored {
		a.tell(h.id, &message.AliasStatus{})
	}
}

func (a *Alias) answerAll(requests []*message.AliasRequest, failure message.Cause) {
	for _, request := range requests {
		a.answer(request, failure)
	}
}

func (a *Alias) answer(request *message.AliasRequest, failure message.Cause) {
	profile := a.directory.Profile(request.GetUser())
	possible := request.GetAction() == message.AliasAction_ACTIVATE && failure == message.Cause_NO_CAUSE &&
		a.rules.TakeOver && profile != nil && profile.MayTakeOverAliases
	a.tell(request.GetUser(), &message.AliasStatus{Ticket: request.GetTicket(), Failure: failure, TakeOverPossible: possible})
}
