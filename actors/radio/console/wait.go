package console

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/radio"
	"keyup/media/floor"
)

var (
	errInterrupted = errors.New("interrupted")
	errTimeUp      = errors.New("the time is up")
)

type matcher func(radio.Event) bool

// is matches the events of a type that meet all the conditions.
func is[E radio.Event](conditions ...func(E) bool) matcher {
	return func(event radio.Event) bool {
		e, ok := event.(E)
		return ok && !slices.ContainsFunc(conditions, func(holds func(E) bool) bool { return !holds(e) })
	}
}

func anyOf(matchers []matcher) matcher {
	return func(e radio.Event) bool {
		return slices.ContainsFunc(matchers, func(m matcher) bool { return m(e) })
	}
}

// awaitable returns the events that wait knows.
func awaitable() map[string]matcher {
	referred := func(kind radio.Claim) matcher { return is(func(e radio.Referred) bool { return e.Kind == kind }) }
	floorIs := func(kind floor.NoticeKind) matcher {
		return is(func(e radio.FloorNotice) bool { return e.Kind == kind })
	}
	hold := func(on bool) matcher { return is(func(e radio.HoldChanged) bool { return e.ByPeer && e.On == on }) }
	emergency := func(on bool) matcher { return is(func(e radio.EmergencyChanged) bool { return e.On == on }) }
	return map[string]matcher{
		"moved": is[radio.Moved](), "taken-over": is[radio.TakenOver](),
		"resolved": is[radio.Resolved](), "forward-outcome": is[radio.ForwardOutcome](),
		"held": hold(true), "resumed": hold(false), "emergency": emergency(true), "emergency-off": emergency(false),
		"call-back": is[radio.CallBackRequested](), "call-back-cancel": is[radio.CallBackCancelled](), "remote-call": is[radio.RemoteCallRequested](),
		"activated": is[radio.AliasActivated](), "deactivated": is[radio.AliasDeactivated](), "lost": is[radio.AliasLost](),
		"refused": is[radio.AliasRefused](), "take-over-possible": is(func(e radio.AliasRefused) bool { return e.TakeOverPossible }),
		"incoming": is[radio.Incoming](), "ringing": is[radio.Ringing](), "connected": is[radio.Connected](),
		"failed": is[radio.Failed](), "ended": is[radio.Ended](), "heard": is[radio.Heard](),
		"forwarded": referred(radio.Forwarding), "transferred": referred(radio.Transfer),
		"granted": floorIs(floor.NoticeGranted), "taken": floorIs(floor.NoticeTaken), "idle": floorIs(floor.NoticeIdle),
		"queued": floorIs(floor.NoticeQueued), "denied": floorIs(floor.NoticeDenied), "revoked": floorIs(floor.NoticeRevoked),
	}
}

// note prints an event, and keeps it for a later wait: a script cannot know
// whether the other party will be quicker than it is.
func (s *session) note(event radio.Event) {
	s.print(event.String())
	switch e := event.(type) {
	case radio.Incoming:
		if !e.Rings {
			s.automatic = e.Call
		}
	case radio.Ended:
		s.faults.Lost += e.Speech.Lost
		s.faults.Altered += e.Speech.Altered
		s.forgetFloor(e.Call)
	case radio.FloorNotice:
		s.forgetFloor(e.Call)
	case radio.Missed:
		s.missed = true
	}
	s.unused = append(s.unused[max(len(s.unused)-radio.MaxEvents+1, 0):], event)
}

// forgetFloor drops a state of the floor that no longer holds.
func (s *session) forgetFloor(id radio.CallID) {
	s.forget(is(func(e radio.FloorNotice) bool { return e.Call == id }))
}

// forget drops the events so far that match.
func (s *session) forget(matchers ...matcher) {
	s.unused = slices.DeleteFunc(s.unused, anyOf(matchers))
}

// next notes the next event. A nil channel sets no limit.
func (s *session) next(limit <-chan time.Time) error {
	select {
	case e, open := <-s.events:
		if !open {
			return radio.ErrClosed
		}
		s.note(e)
		return nil
	case <-limit:
		return errTimeUp
	case <-s.ctx.Done():
		return errInterrupted
	}
}

// await uses up the oldest event that matches, whether it has come or is yet to.
func (s *session) await(limit <-chan time.Time, matchers ...matcher) (radio.Event, error) {
	for {
		if i := slices.IndexFunc(s.unused, anyOf(matchers)); i >= 0 {
			e := s.unused[i]
			s.unused = slices.Delete(s.unused, i, i+1)
			return e, nil
		}
		if err := s.next(limit); err != nil {
			return nil, err
		}
	}
}

// outcome waits for the end of a command, and leaves the event for a later wait.
// At a terminal it returns nil at once, as the person may want to hang up.
func (s *session) outcome(limit <-chan time.Time, matchers ...matcher) (radio.Event, error) {
	if s.terminal {
		return nil, nil
	}
	e, err := s.await(limit, matchers...)
	if err == nil {
		s.unused = append(s.unused, e)
	}
	return e, err
}

// attempt gives the radio a command, and waits for its success or one of its
// failures. Those of earlier commands do not count.
func (s *session) attempt(command func(), limit time.Duration, success matcher, failures ...matcher) error {
	outcomes := slices.Concat(failures, []matcher{success})
	s.forget(outcomes...)
	command()
	e, err := s.outcome(time.After(limit), outcomes...)
	switch {
	case errors.Is(err, errTimeUp):
		return fmt.Errorf("no outcome in %v", limit)
	case e != nil && !success(e):
		return failure(e)
	}
	return err
}

func (s *session) wait(c Command) error {
	if c.event == "" {
		if _, err := s.await(time.After(c.duration)); !errors.Is(err, errTimeUp) {
			return err
		}
		return nil
	}
	_, err := s.await(time.After(c.duration), awaitable()[c.event])
	if errors.Is(err, errTimeUp) {
		return fmt.Errorf("no %q event in %v", c.event, c.duration)
	}
	return err
}
