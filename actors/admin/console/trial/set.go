package trial

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"keyup/actors/radio"
	"keyup/config/identity"
	"keyup/media/floor"
)

// keptLines is how much of what a radio has said is kept.
const keptLines = 20

// A set is one radio, on or off, with what its display would remember.
type set struct {
	user    identity.ID
	changed func()

	mu    sync.Mutex
	radio *radio.Radio // Nil while it is off.
	fault string
	lines []RadioLine
	notes map[radio.CallID]callNote
}

// callNote is what events tell of a call, and its status does not.
type callNote struct {
	forwardedBy identity.ID
	listening   bool
}

func (s *set) handle() *radio.Radio {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.radio
}

// adopt takes the outcome of a start.
func (s *set) adopt(r *radio.Radio, err error) {
	defer s.changed()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.radio, s.fault, s.lines, s.notes = r, "", nil, map[radio.CallID]callNote{}
	if err != nil {
		s.fault = err.Error()
		return
	}
	go func() {
		for event, err := r.Next(context.Background()); err == nil; event, err = r.Next(context.Background()) {
			s.hear(r, event)
		}
	}()
}

func (s *set) switchOff() error {
	defer s.changed()
	s.mu.Lock()
	r := s.radio
	s.radio, s.fault, s.lines = nil, "", nil
	s.mu.Unlock()
	if r == nil {
		return nil
	}
	return r.Close()
}

func (s *set) hear(from *radio.Radio, event radio.Event) {
	defer s.changed()
	s.mu.Lock()
	defer s.mu.Unlock()
	if from != s.radio {
		return
	}
	switch e := event.(type) {
	case radio.Incoming:
		s.notes[e.Call] = callNote{forwardedBy: e.ForwardedBy}
	case radio.Referred:
		if e.Kind == radio.Forwarding {
			s.notes[e.NewCall] = callNote{forwardedBy: e.By}
		}
	case radio.Ended:
		delete(s.notes, e.Call)
	case radio.Failed:
		delete(s.notes, e.Call)
	case radio.FloorNotice:
		if e.Kind == floor.NoticeTaken || e.Kind == floor.NoticeIdle || e.Kind == floor.NoticeGranted {
			s.notes[e.Call] = callNote{forwardedBy: s.notes[e.Call].forwardedBy, listening: e.Kind == floor.NoticeTaken}
			return
		}
	}
	text := strings.NewReplacer("sip:", "", "@"+s.user.Domain(), "").Replace(event.String())
	s.lines = append(s.lines[max(len(s.lines)-keptLines+1, 0):], RadioLine{Time: time.Now(), Text: text})
}

// foremost returns the call that the buttons act on: one that rings, or else the newest.
func foremost(calls []radio.CallStatus) (call radio.CallStatus, ok bool) {
	for _, c := range calls {
		if c.Phase != radio.Ending && (!ok || call.Phase != radio.Alerting) {
			call, ok = c, true
		}
	}
	return call, ok
}

func (s *set) view() TrialRadio {
	var status radio.Status
	r := s.handle()
	if r != nil {
		status = r.Status()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	v := TrialRadio{User: s.user, On: r != nil, Registered: status.Registered, Fault: s.fault, Log: slices.Clone(s.lines)}
	if c, ok := foremost(status.Calls); ok {
		note := s.notes[c.Call]
		v.Call = &RadioCall{Peer: c.Peer, Phase: c.Phase.String(), Floor: floorOf(c.Floor, note), ForwardedBy: note.forwardedBy, Sent: c.Speech.Sent, Heard: c.Speech.Heard}
	}
	return v
}

func floorOf(state floor.ClientState, note callNote) string {
	switch {
	case state == floor.HasPermission:
		return "talking"
	case note.listening:
		return "listening"
	case state == floor.PendingRequest, state == floor.Queued:
		return "asking"
	}
	return "idle"
}
