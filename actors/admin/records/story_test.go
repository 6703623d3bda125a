package records

import (
	"testing"
	"time"

	"keyup/actors/message"
)

func TestAStorySaysWhatACauseMeans(t *testing.T) {
	alice, bob := CallParty{ID: "sip:alice@a"}, CallParty{ID: "sip:bob@a"}
	for want, call := range map[string]CallRecord{
		"It was refused: the caller has no right to call that user or alias.": {Callee: bob, Outcome: Refused, Cause: "may-not-call-user"},
		"It was refused: nobody can call themselves.":                         {Callee: alice, Outcome: Refused, Cause: "may-not-call-user"},
		"It ended unanswered: an operator released it.":                       {Outcome: Cancelled, Cause: "released-by-operator"},
		"After 30s it ended: nobody had talked for the service's hang time.":  {Answered: time.Now(), DurationMS: 30_000, Cause: "hang-time"},
		"bob@a was not available, so it was forwarded to c@a.":                {Left: &CallTurn{Kind: Forwarding, Reason: "not-available", By: bob.ID, To: "sip:c@a"}},
		"It was refused: of a later version.":                                 {Outcome: Refused, Cause: "of-a-later-version"},
	} {
		if call.Caller, call.State = alice, Ended; call.ending() != want {
			t.Errorf("got %q, want %q", call.ending(), want)
		}
	}
}

func TestEachMeaningIsThatOfACause(t *testing.T) {
	causes := map[string]bool{}
	for number := range message.Cause_name {
		causes[causeOf(&message.Trail{Cause: message.Cause(number)})] = true
	}
	for cause := range meanings {
		if !causes[cause] {
			t.Errorf("no call ends as %s", cause)
		}
	}
}
