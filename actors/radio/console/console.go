// Package console drives a radio by commands from a terminal, a pipe or a script,
// and prints its events.
package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"keyup/actors/radio"
)

// errQuit ends a session without fault.
var errQuit = errors.New("quit")

// Play runs a script: each command waits for its outcome, and the first that
// fails ends it. Play closes the radio, and fails too if speech was lost or altered.
func Play(ctx context.Context, r *radio.Radio, script Script, out io.Writer) error {
	s := newSession(ctx, r, out)
	for _, c := range script {
		if err := s.run(c); err != nil {
			return s.end(err)
		}
	}
	return s.end(nil)
}

// Input is a source of commands that come one by one.
type Input struct {
	Name string
	Text io.Reader
	// Terminal means that a person types: no command waits for its outcome, and
	// neither a mistake nor a failure ends the session.
	Terminal bool
	// Stay keeps the radio on after the end of the input, until the context ends.
	Stay bool
}

// Follow is [Play] for commands that are run as they come. It may leave a
// goroutine waiting to read the input.
func Follow(ctx context.Context, r *radio.Radio, in Input, out io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := newSession(ctx, r, out)
	s.terminal = in.Terminal
	lines := in.read(ctx, r.User().Domain())
	for {
		select {
		case <-ctx.Done():
			return s.end(nil)
		case e, open := <-s.events:
			if !open {
				return s.end(radio.ErrClosed)
			}
			s.note(e)
		case l, open := <-lines:
			if !open && in.Stay {
				lines = nil
			} else if !open {
				return s.end(nil)
			} else if err := s.obey(l); err != nil {
				return s.end(err)
			}
		}
	}
}

type line struct {
	command Command
	mistake error
}

func (in Input) read(ctx context.Context, domain string) <-chan line {
	lines := make(chan line)
	go func() {
		defer close(lines)
		if !in.Terminal {
			in.Text = decoded(in.Text)
		}
		for c, err := range commands(in.Name, in.Text, domain) {
			if _, lost := errors.AsType[unreadable](err); lost && in.Stay {
				return // As a job in the background finds its terminal.
			}
			select {
			case lines <- line{c, err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}

// session is one run of a console. One goroutine owns it.
type session struct {
	ctx      context.Context
	radio    *radio.Radio
	out      io.Writer
	events   chan radio.Event
	terminal bool

	unused    []radio.Event // Those that no command has waited for, oldest first.
	automatic radio.CallID  // A call that did not ring, until an answer command has stood for it.
	faults    radio.Speech
	missed    bool
}

func newSession(ctx context.Context, r *radio.Radio, out io.Writer) *session {
	s := &session{ctx: ctx, radio: r, out: out, events: make(chan radio.Event)}
	go func() {
		defer close(s.events)
		for { // Until the radio is closed: its last events come after a signal.
			e, err := r.Next(context.WithoutCancel(ctx))
			if err != nil {
				return
			}
			s.events <- e
		}
	}()
	return s
}

// obey returns an error only if it ends the session.
func (s *session) obey(l line) error {
	err := l.mistake
	if err == nil && l.command.verb != "" {
		err = s.run(l.command)
	}
	if err == nil || !s.terminal || errors.Is(err, errQuit) {
		return err
	}
	s.print(strings.TrimPrefix(err.Error(), l.command.place+": "))
	return nil
}

func (s *session) run(c Command) error {
	if err := verbs()[c.verb].run(s, c); err != nil {
		return fmt.Errorf("%s: %s: %w", c.place, c.verb, err)
	}
	return nil
}

// end switches the radio off, and gives the verdict.
func (s *session) end(err error) error {
	if errors.Is(err, errQuit) {
		err = nil
	}
	logOff := s.radio.Close()
	for e := range s.events {
		s.note(e)
	}
	if logOff != nil {
		s.print(logOff.Error())
	}
	if !s.faults.Intact() {
		err = errors.Join(err, fmt.Errorf("not all speech got through: %s", s.faults.Faults()))
	}
	if s.missed {
		err = errors.Join(err, errors.New("events were dropped unread, so not all speech was checked"))
	}
	return err
}

// print writes one line. Whatever the network has put in it cannot drive the terminal.
func (s *session) print(text string) {
	var line strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			line.WriteRune(r)
		} else {
			line.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	fmt.Fprintln(s.out, line.String())
}
