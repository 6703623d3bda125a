package message

import (
	"strconv"
	"testing"
	"time"

	"keyup/config/identity"
)

func TestALongLadderKeepsBothEnds(t *testing.T) {
	start := time.Now()
	trail := &Trail{Started: At(start)}
	for n := range 100 {
		trail.Add(start.Add(time.Duration(n)*time.Second), Sent, "sip:bob@example.org", "200 OK", "a | "+strconv.Itoa(n))
	}
	if len(trail.Steps) != MaxSteps || trail.Omitted != 100-MaxSteps {
		t.Fatalf("it keeps %d and omits %d", len(trail.Steps), trail.Omitted)
	}
	for place, n := range map[int]int{0: 0, 23: 23, 24: 60, 63: 99} {
		want := Step{time.Duration(n) * time.Second, Sent, "sip:bob@example.org", "200 OK", "a | " + strconv.Itoa(n)}
		if got, _ := trail.Steps[place].Unpack(trail.Lanes); got != want {
			t.Errorf("step %d is %+v", place, got)
		}
	}
}

func FuzzPackedStep(f *testing.F) {
	f.Add("1520 <0 INVITE|manual")
	f.Add("1 >-1 ")
	f.Fuzz(func(t *testing.T, text string) {
		if step, ok := PackedStep(text).Unpack([]identity.ID{"a"}); ok && step.User != "a" {
			t.Errorf("got %+v", step)
		}
	})
}
