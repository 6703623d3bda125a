package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// A job is something that a user does again and again.
type job func(context.Context) error

func (j job) once(ctx context.Context) error { return j(ctx) }

// calling is a job: a call with up to so many frames of speech, which either party ends.
func calling(p pair, frames int) job {
	return func(ctx context.Context) error {
		c, err := p.connect(ctx)
		if err != nil {
			return err
		}
		defer c.caller.HangUp(c.caller.call) // Whatever has gone wrong, the caller gives up.
		if err := errors.Join(c.talk(ctx), c.callee.hears(ctx, rand.N(frames))); err != nil {
			return err
		}
		if rand.N(2) == 0 {
			return c.reversed().hangUp(ctx)
		}
		return c.hangUp(ctx)
	}
}

func callingAll(pairs []pair, frames int) (jobs []job) {
	for _, p := range pairs {
		jobs = append(jobs, calling(p, frames))
	}
	return jobs
}

// An attempt is one run of a job.
type attempt struct {
	began, ended time.Time
	err          error
}

// Traffic is some jobs that repeat side by side. Any goroutine may use it.
type traffic struct {
	// stop lets the attempts that are under way come to their end.
	stop func()

	mu       sync.Mutex
	attempts []attempt
	counts   []int // By job.
}

// traffic repeats each job until the test ends, and gives up an attempt that takes longer than patience.
func (f *fleet) traffic(patience time.Duration, jobs ...job) *traffic {
	const pause = 50 * time.Millisecond
	running, cancel := context.WithCancel(f.t.Context())
	var working sync.WaitGroup
	tr := &traffic{stop: func() { cancel(); working.Wait() }, counts: make([]int, len(jobs))}
	f.t.Cleanup(tr.stop)
	for i, do := range jobs {
		working.Go(func() {
			for ; running.Err() == nil; time.Sleep(pause) {
				ctx, cancel := context.WithTimeout(f.t.Context(), patience)
				began := time.Now()
				err := do(ctx)
				cancel()
				tr.mu.Lock()
				tr.attempts = append(tr.attempts, attempt{began, time.Now(), err})
				tr.counts[i]++
				tr.mu.Unlock()
			}
		})
	}
	return tr
}

// awaitRound waits until each job has made a whole attempt that began after now.
func (tr *traffic) awaitRound() {
	tr.mu.Lock()
	before := slices.Clone(tr.counts)
	tr.mu.Unlock()
	for i, count := range before {
		for tr.count(i) < count+2 { // Each attempt ends within its patience.
			time.Sleep(10 * time.Millisecond)
		}
	}
}

func (tr *traffic) count(job int) int {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.counts[job]
}

// between returns the outcomes of the attempts that lay wholly in a span of time.
func (tr *traffic) between(from, to time.Time) (successes int, failures []error) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	for _, a := range tr.attempts {
		switch {
		case a.began.Before(from) || a.ended.After(to):
		case a.err == nil:
			successes++
		default:
			failures = append(failures, errors.New(a.began.Format("15:04:05.000 ")+a.err.Error()))
		}
	}
	return successes, failures
}

func (tr *traffic) outcomes() (successes int, failures []error) {
	return tr.between(time.Time{}, time.Now())
}

// flawless stops the traffic, and fails the test unless every attempt has succeeded.
func (f *fleet) flawless(tr *traffic) {
	f.t.Helper()
	tr.stop()
	if successes, failures := tr.outcomes(); successes == 0 || len(failures) > 0 {
		f.t.Fatalf("%d attempts succeeded and %d failed:\n%v", successes, len(failures), firstOf(failures))
	}
}

func (tr *traffic) hasSucceeded(times int) error {
	if successes, failures := tr.outcomes(); successes < times {
		return fmt.Errorf("%d attempts have succeeded, want %d; %d have failed:\n%w", successes, times, len(failures), firstOf(failures))
	}
	return nil
}
