package records

import (
	"fmt"
	"testing"
	"time"

	"keyup/actors/message"
)

func TestALongLadderShowsWhereStepsAreLeftOut(t *testing.T) {
	trail := &message.Trail{}
	for i := range message.MaxSteps + 5 {
		trail.Add(time.Now(), message.Sent, "sip:alice@a", fmt.Sprint(i), "")
	}
	s := stored{CallRecord{LadderOmitted: int(trail.GetOmitted())}, trail.GetLanes(), trail.GetSteps()}
	around := s.withLadder().Ladder[message.KeptFirst-1:]
	if got := fmt.Sprintln(around[0].Label, around[1].Label, around[1].Note, around[2].Label); got != "23 Steps left out 5 29\n" {
		t.Errorf("got %s", got)
	}
}
