package activity

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
)

// Activity is the recent past of the whole cluster.
type Activity struct {
	Step    int64    `json:"step_ms"`
	Points  []Point  `json:"points" doc:"Oldest first. The last is still filling, and none is older than the nodes' processes."`
	Missing []string `json:"missing,omitempty" doc:"The nodes that did not answer."`
}

// A Point is one [Step]. A latency is absent if nothing was measured.
type Point struct {
	Time       time.Time    `json:"time"`
	Calls      int          `json:"calls" doc:"The most calls that were seen up at once, summed over the nodes."`
	Answered   uint64       `json:"answered" doc:"Calls that ended, having been answered."`
	Unanswered uint64       `json:"unanswered" doc:"Attempts that ended unanswered: refused, forwarded or given up."`
	SetUp      *Percentiles `json:"setup,omitempty"`
	Floor      *Percentiles `json:"floor,omitempty"`
	Relay      *Percentiles `json:"relay,omitempty"`
}

// AddTo serves the plots.
func (m *Meter) AddTo(a *api.API, d *desk.Desk) {
	question := desk.Serve(d, "activity", func(_ context.Context, since time.Time) ([]step, error) { return m.since(since), nil })
	api.Route(a, api.Op{
		Name: "getActivity", Method: http.MethodGet, Path: "/activity", Summary: "Calls and latency of the last minutes, for plots.",
		Query: []api.Param{{Name: "minutes", Meaning: "How far back: 1 to 60, by default 15."}},
	}, func(r *api.Request) (Activity, error) {
		minutes, err := strconv.Atoi(cmp.Or(r.Param("minutes"), "15"))
		if err != nil || minutes < 1 || minutes > int(Span.Minutes()) {
			return Activity{}, api.Refusal(http.StatusBadRequest, "minutes: %.20q is not a whole number from 1 to %.0f", r.Param("minutes"), Span.Minutes())
		}
		answers, missing := question.AskAll(r.Context(), time.Now().Add(-time.Duration(minutes)*time.Minute))
		return Activity{Step: Step.Milliseconds(), Points: plot(slices.Concat(slices.Collect(maps.Values(answers))...)), Missing: missing}, nil
	})
}

func (m *Meter) since(first time.Time) []step {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(m.steps), func(s step) bool { return s.Start.Before(first) })
}

// plot adds up the nodes' buckets before it takes percentiles, which cannot be added.
func plot(steps []step) []Point {
	slices.SortFunc(steps, func(a, b step) int { return a.Start.Compare(b.Start) })
	points := []Point{}
	for len(steps) > 0 {
		sum := step{Start: steps[0].Start}
		for ; len(steps) > 0 && steps[0].Start.Equal(sum.Start); steps = steps[1:] {
			sum.Calls += steps[0].Calls
			sum.Tally.add(&steps[0].Tally, &tally{})
		}
		t := &sum.Tally
		points = append(points, Point{
			Time: sum.Start, Calls: sum.Calls, Answered: t.Answered, Unanswered: t.Unanswered,
			SetUp: t.Latencies[0].percentiles(), Floor: t.Latencies[1].percentiles(), Relay: t.Latencies[2].percentiles(),
		})
	}
	return points
}
