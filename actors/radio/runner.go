package radio

import "context"

// runner runs a radio's mailbox on one lasting goroutine. Proto.Actor would start
// a new one for each frame of speech, and grow its stack each time.
type runner chan func()

func startRunner(life context.Context) runner {
	r := make(runner)
	go func() {
		for {
			select {
			case run := <-r:
				run()
			case <-life.Done():
				return
			}
		}
	}()
	return r
}

// Schedule implements actor.Dispatcher.
func (r runner) Schedule(run func()) {
	select {
	case r <- run:
	default: // It is only just finishing, or the radio has stopped.
		go run()
	}
}

// Throughput implements actor.Dispatcher, with Proto.Actor's own figure.
func (runner) Throughput() int { return 300 }
