package procedures

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"
)

const (
	// rounds is how many times each race is run.
	rounds = 24
	// widestLead is the most by which one side of a race starts before the other.
	widestLead = 30 * time.Millisecond
	// stagger keeps the rounds apart, or waiting for the processor would swamp the leads.
	stagger = 50 * time.Millisecond
)

// keyedRounds have keys. Opening one takes as long as the widest lead, so in more rounds that would decide the races.
var keyedRounds = []int{rounds / 2, rounds/2 + 1}

// A contest is a script whose outcome is open. It fails on any but the legitimate ones, and names the one that it saw.
type contest struct {
	name, service string
	given         given
	play          func(*scene) (outcome string)
}

// race runs each contest many times, with leads that are densest round zero, and logs the outcomes.
func race(t *testing.T, contests ...contest) {
	t.Parallel()
	var scenes []*scene
	outcomes := make([]string, len(contests)*rounds)
	for _, c := range contests {
		for round := range rounds {
			slot, x := len(scenes), float64(2*round-rounds)/rounds
			play := func(s *scene) { outcomes[slot] = fmt.Sprintf("%s {%s}: %s", c.name, c.service, c.play(s)) }
			scenes = append(scenes, &scene{
				script: script{c.name, c.service, c.given, play},
				take:   fmt.Sprint("round ", round), noFloor: round%2 == 1, clear: !slices.Contains(keyedRounds, round),
				delay: time.Duration(round) * stagger, lead: time.Duration(x * x * x * float64(widestLead)),
			})
		}
	}
	playAll(t, scenes)
	outcomes = slices.DeleteFunc(outcomes, func(outcome string) bool { return outcome == "" }) // Those rounds failed.
	counts := map[string]int{}
	for _, outcome := range outcomes {
		counts[outcome]++
	}
	for _, outcome := range slices.Compact(slices.Sorted(slices.Values(outcomes))) {
		t.Logf("%2d × %s", counts[outcome], outcome)
	}
}

// inBothOrders returns a contest for each order of release.
func inBothOrders(name string, given given, play func(*scene) string) []contest {
	return []contest{{name, atOnce, given, play}, {name, onSuccess, given, play}}
}

// together starts two actions at once, but for the scene's lead.
func (s *scene) together(first, second func()) {
	var started sync.WaitGroup
	started.Go(func() { time.Sleep(-s.lead); first() })
	started.Go(func() { time.Sleep(s.lead); second() })
	started.Wait()
}

func (s *scene) oneOf(what string, got answer, legitimate ...answer) {
	s.Helper()
	if !slices.Contains(legitimate, got) {
		s.Fatalf("%s: got %v; want one of %v", what, got, legitimate)
	}
}
