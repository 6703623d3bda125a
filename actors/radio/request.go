package radio

import (
	"cmp"
	"errors"
	"fmt"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

var errNoOutcome = errors.New("the server never gave the outcome")

// Request is something that a radio asks for outside any call.
type Request string

// The requests, each in the words of its failure.
const (
	ActivateAlias    Request = "activate"
	DeactivateAlias  Request = "deactivate"
	ListAliases      Request = "list the aliases"
	QueryForwarding  Request = "read the forwarding of"
	ChangeForwarding Request = "change the forwarding of"
	SetAnswerMode    Request = "set the answer mode"
	ReportLocation   Request = "report the location"
	RequestCallBack  Request = "request a call back from"
	CancelCallBack   Request = "cancel the call back from"
	RequestCall      Request = "request a call by"
)

// RequestFailed comes in place of the event that a request leads to.
type RequestFailed struct {
	Request Request
	Subject identity.ID // The user or alias that it is about, if any.
	Status  int         // 0 if there was no refusal in SIP; the warning's text then says why.
	Warning dialog.Warning
}

// mayRequest reports whether a request can be sent, given what is wrong with it.
// If not, it tells the user why.
func (h *handset) mayRequest(request Request, subject identity.ID, mistake error) bool {
	err := cmp.Or(mistake, h.unavailable())
	if err != nil {
		h.emit(RequestFailed{Request: request, Subject: subject, Warning: warningOf(err)})
	}
	return err == nil
}

// orFailure returns a report that tells the user of a request's failure, or
// else gives it the event. That is nil if a MESSAGE is to bring the outcome.
func (h *handset) orFailure(request Request, subject identity.ID, success Event) func(stack.Result) {
	return func(result stack.Result) {
		if status, warning := outcome(result); !result.Succeeded() {
			h.emit(RequestFailed{Request: request, Subject: subject, Status: status, Warning: warning})
		} else if success != nil {
			h.emit(success)
		}
	}
}

// normalise puts an ID that our user gave in its one spelling. What is no ID is left fit to print.
func normalise(id *identity.ID) error {
	parsed, err := identity.Parse(string(*id))
	if err != nil {
		parsed = identity.ID(dialog.Printable(string(*id)))
	}
	*id = parsed
	return err
}

func normaliseIfSet(id *identity.ID) error {
	if *id == "" {
		return nil
	}
	return normalise(id)
}

func (e RequestFailed) String() string {
	return fmt.Sprintf("cannot %s%s: %s", e.Request, labelled(" ", e.Subject), explain(e.Status, e.Warning))
}

func (RequestFailed) event() {}
