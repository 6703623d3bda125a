package activity

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestPercentilesAreThoseOfAllNodesTogether(t *testing.T) {
	quick, slow := NewMeter(prometheus.NewRegistry()), NewMeter(prometheus.NewRegistry())
	for range 98 {
		quick.SetUp.Observe(2 * time.Millisecond)
	}
	slow.SetUp.Observe(200 * time.Millisecond)
	slow.SetUp.Observe(200 * time.Millisecond)
	slow.CallEnded(true)
	quick.sample(noon, 7)
	quick.sample(noon.Add(time.Second), 3)
	slow.sample(noon.Add(2*time.Second), 1)
	slow.CallEnded(false)
	slow.sample(noon.Add(Step), 0)

	points := plot(slices.Concat(slow.since(noon), quick.since(noon)))
	if len(points) != 2 {
		t.Fatalf("got %+v", points)
	}
	// The 99th of 100 is the first of the two between 100 and 300 ms.
	if p := points[0]; p.Calls != 8 || p.Answered != 1 || p.Unanswered != 0 || p.Floor != nil ||
		p.SetUp.Count != 100 || p.SetUp.P50 < 1 || p.SetUp.P50 > 2.5 || math.Abs(p.SetUp.P99-200) > .001 {
		t.Errorf("got %+v with %+v", p, p.SetUp)
	}
	if p := points[1]; p != (Point{Time: noon.Add(Step), Unanswered: 1}) {
		t.Errorf("the next step has %+v", p)
	}
}

func TestOnlyAnHourIsKept(t *testing.T) {
	m := NewMeter(prometheus.NewRegistry())
	for at := time.Duration(0); at <= 3*Span; at += Step {
		m.sample(noon.Add(at), 0)
	}
	if oldest := m.since(noon)[0].Start; !oldest.Equal(noon.Add(2 * Span)) {
		t.Errorf("the oldest step is of %v", oldest)
	}
}
