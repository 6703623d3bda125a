package console

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/media/floor"
)

// referralWait is how long a forwarding request may trail its 480: the life of a transaction.
const referralWait = 32 * time.Second

var (
	errNoCall     = errors.New("there is no call")
	errNotRinging = errors.New("no call is ringing")
)

func connected(id radio.CallID) matcher {
	return is(func(e radio.Connected) bool { return e.Call == id })
}

func failed(id radio.CallID) matcher { return is(func(e radio.Failed) bool { return e.Call == id }) }
func ended(id radio.CallID) matcher  { return is(func(e radio.Ended) bool { return e.Call == id }) }

func ignored(id radio.CallID, command string) matcher {
	return is(func(e radio.Ignored) bool { return e.Call == id && e.Command == command })
}

// failure makes an error of the event that shows a command to have failed.
func failure(e radio.Event) error { return errors.New(e.String()) }

// choose returns the call that a command names, or else the newest that fits.
func (s *session) choose(c Command, fits func(radio.CallStatus) bool) (radio.CallStatus, bool) {
	for _, call := range slices.Backward(s.radio.Status().Calls) {
		if (c.call == 0 || c.call == call.Call) && fits(call) {
			return call, true
		}
	}
	return radio.CallStatus{}, false
}

// current passes over a call that only rings, so that one cannot take a conversation's commands.
func (s *session) current(c Command) (radio.CallStatus, bool) { return s.choose(c, underWay) }

// preferring is [session.current], which first looks among the calls that suit the command.
func (s *session) preferring(c Command, suits func(radio.CallStatus) bool) (radio.CallStatus, bool) {
	if call, found := s.choose(c, func(call radio.CallStatus) bool { return underWay(call) && suits(call) }); found {
		return call, true
	}
	return s.current(c)
}

func underWay(call radio.CallStatus) bool {
	return call.Phase == radio.Calling || call.Phase == radio.Answering || call.Phase == radio.Established
}

func alerting(call radio.CallStatus) bool    { return call.Phase == radio.Alerting }
func notHeldHere(call radio.CallStatus) bool { return !call.Holding }

// call follows the call through its forwardings.
func (s *session) call(c Command) error {
	id := s.place(c)
	for {
		e, err := s.outcome(nil, connected(id), failed(id))
		refusal, refused := e.(radio.Failed)
		if !refused {
			return err
		}
		if !refusal.Forwarded() {
			return failure(e)
		}
		e, err = s.outcome(time.After(referralWait), is(func(e radio.Referred) bool { return e.Call == id }))
		if err != nil {
			return fmt.Errorf("%v was forwarded, but the server has not said to whom: %w", id, err)
		}
		if id = e.(radio.Referred).NewCall; id == 0 {
			return failure(e)
		}
	}
}

func (s *session) place(c Command) radio.CallID {
	if c.candidates == nil {
		id := s.radio.Call(c.user, c.options)
		s.print(fmt.Sprintf("%v: calling %s", id, c.user))
		return id
	}
	id := s.radio.CallFirstToAnswer(c.candidates, c.options)
	s.print(fmt.Sprintf("%v: calling the first to answer of %s", id, c.candidates))
	return id
}

// ringing returns the call to answer or decline. A script waits for one; it may
// get one that has been answered automatically.
func (s *session) ringing(c Command) (id radio.CallID, rings bool, err error) {
	limit := time.After(usualWait)
	for {
		if call, found := s.choose(c, alerting); found {
			return call.Call, true, nil
		}
		if s.terminal {
			return 0, false, errNotRinging
		}
		if id := s.automatic; id != 0 && (c.call == 0 || c.call == id) {
			s.automatic = 0
			return id, false, nil
		}
		if err := s.next(limit); errors.Is(err, errTimeUp) {
			return 0, false, fmt.Errorf("no call came in %v", usualWait)
		} else if err != nil {
			return 0, false, err
		}
	}
}

// unanswered is [session.ringing] for a command that comes too late once the call is answered.
func (s *session) unanswered(c Command) (radio.CallID, error) {
	id, rings, err := s.ringing(c)
	if err == nil && !rings {
		err = fmt.Errorf("%v has been answered automatically", id)
	}
	return id, err
}

func (s *session) answer(c Command) error {
	id, rings, err := s.ringing(c)
	if err != nil || !rings {
		return err
	}
	s.radio.Answer(id)
	e, err := s.outcome(nil, connected(id), ended(id))
	if _, over := e.(radio.Ended); over {
		return failure(e)
	}
	return err
}

func (s *session) decline(c Command) error {
	id, err := s.unanswered(c)
	if err != nil {
		return err
	}
	s.radio.Decline(id)
	_, err = s.outcome(nil, ended(id))
	return err
}

func (s *session) talk(c Command) error {
	call, found := s.preferring(c, notHeldHere)
	if !found {
		return errNoCall
	}
	s.forget(is[radio.Talked]())
	s.radio.Talk(call.Call, int(c.duration/speech.FrameTime))
	e, err := s.outcome(nil, is[radio.Talked]())
	if talked, _ := e.(radio.Talked); talked.Cut != "" {
		return failure(e)
	}
	return err
}

// press succeeds when the request is granted or queued.
func (s *session) press(c Command) error {
	call, found := s.preferring(c, notHeldHere)
	if !found {
		return errNoCall
	}
	if call.Floor == floor.HasPermission || call.Floor == floor.Queued {
		return nil
	}
	id := call.Call
	s.forgetFloor(id)
	s.radio.Press(id)
	answered := is(func(e radio.FloorNotice) bool {
		return e.Call == id && e.Kind != floor.NoticeIdle && e.Kind != floor.NoticeTaken
	})
	e, err := s.outcome(time.After(usualWait), answered, ignored(id, "press"), failed(id), ended(id))
	if notice, _ := e.(radio.FloorNotice); e == nil || notice.Kind == floor.NoticeGranted || notice.Kind == floor.NoticeQueued {
		return err
	}
	return failure(e)
}

func (s *session) release(c Command) error {
	call, found := s.preferring(c, notHeldHere)
	if !found {
		return errNoCall
	}
	s.radio.Release(call.Call)
	return nil
}

// hangUp does not fail for a call that has ended: the other party may have been quicker.
func (s *session) hangUp(c Command) error {
	call, found := s.current(c)
	if !found {
		call, found = s.choose(c, alerting)
	}
	if !found {
		if s.terminal || c.call > s.radio.Status().LastCall {
			return errNoCall
		}
		return nil
	}
	s.radio.HangUp(call.Call)
	_, err := s.outcome(nil, ended(call.Call), failed(call.Call))
	return err
}

func (s *session) status(Command) error {
	status := s.radio.Status()
	registered := "is registered"
	if !status.Registered {
		registered = "is not registered"
	}
	s.print(fmt.Sprintf("%s %s; calls: %d", s.radio.User(), registered, len(status.Calls)))
	for _, call := range status.Calls {
		s.print(call.String())
	}
	if len(status.Aliases) > 0 {
		s.print(radio.Aliases{Held: status.Aliases}.String())
	}
	return nil
}

func (s *session) help(Command) error {
	_, err := fmt.Fprintln(s.out, Help)
	return err
}

func (*session) quit(Command) error { return errQuit }
