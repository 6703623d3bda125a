package console

import (
	"time"

	"keyup/actors/radio"
)

func (s *session) hold(c Command) error {
	held := is(func(e radio.HoldChanged) bool { return e.On && !e.ByPeer })
	return s.change(c, notHeldHere, s.radio.Hold, held)
}

func (s *session) resume(c Command) error {
	resumed := is(func(e radio.HoldChanged) bool { return !e.On && !e.ByPeer })
	return s.change(c, func(call radio.CallStatus) bool { return call.Holding }, s.radio.Resume, resumed)
}

func (s *session) emergency(c Command) error {
	on, command := !c.modified, s.radio.RaiseEmergency
	if !on {
		command = s.radio.CancelEmergency
	}
	changed := is(func(e radio.EmergencyChanged) bool { return e.On == on && !e.ByPeer })
	return s.change(c, func(call radio.CallStatus) bool { return on || call.Emergency }, command, changed)
}

// change has a call changed by a re-INVITE.
func (s *session) change(c Command, suits func(radio.CallStatus) bool, command func(radio.CallID), success matcher) error {
	call, found := s.preferring(c, suits)
	if !found {
		return errNoCall
	}
	return s.attempt(func() { command(call.Call) }, usualWait, success, is[radio.ChangeFailed](), ended(call.Call))
}

func (s *session) forward(c Command) error {
	id, err := s.unanswered(c)
	if err != nil {
		return err
	}
	forward := s.radio.Forward
	if c.options.ToAlias {
		forward = s.radio.ForwardToAlias
	}
	accepted := is(func(e radio.ForwardResult) bool { return e.Success })
	if err := s.attempt(func() { forward(id, c.user) }, usualWait, accepted, is[radio.ForwardResult]()); err != nil {
		return err
	}
	_, err = s.outcome(time.After(usualWait), ended(id))
	return err
}

func (s *session) transfer(c Command) error {
	call, found := s.preferring(c, func(call radio.CallStatus) bool { return call.Call != c.into })
	if !found {
		return errNoCall
	}
	command := func() {
		switch {
		case c.into != 0:
			s.radio.TransferInto(call.Call, c.into)
		case c.options.ToAlias:
			s.radio.TransferToAlias(call.Call, c.user)
		default:
			s.radio.Transfer(call.Call, c.user)
		}
	}
	accepted := is(func(e radio.TransferResult) bool { return e.Success })
	err := s.attempt(command, radio.OutcomeTimeout, accepted, is[radio.TransferResult]())
	if err == nil {
		_, err = s.outcome(nil, ended(call.Call))
	}
	if err == nil && c.into != 0 { // A script that ended now would hang up the call that is to be replaced.
		_, err = s.outcome(time.After(usualWait), ended(c.into))
	}
	return err
}
