package console

import (
	"keyup/actors/radio"
)

// request is [session.attempt] for a command that is not about a call.
func (s *session) request(command func(), success matcher, failures ...matcher) error {
	return s.attempt(command, usualWait, success, append(failures, is[radio.RequestFailed]())...)
}

func (s *session) activate(c Command) error {
	activate := s.radio.ActivateAlias
	if c.modified {
		activate = s.radio.TakeOverAlias
	}
	activated := is(func(e radio.AliasActivated) bool { return e.Alias == c.user })
	return s.request(func() { activate(c.user) }, activated, is[radio.AliasRefused]())
}

func (s *session) deactivate(c Command) error {
	return s.request(func() { s.radio.DeactivateAlias(c.user) }, is[radio.AliasDeactivated]())
}

func (s *session) aliases(Command) error { return s.request(s.radio.ListAliases, is[radio.Aliases]()) }

func (s *session) forwarding(c Command) error {
	return s.request(func() {
		if c.change == nil {
			s.radio.QueryForwarding(c.user)
		} else {
			s.radio.ChangeForwarding(c.user, *c.change)
		}
	}, is[radio.ForwardingSettings]())
}

func (s *session) answerMode(c Command) error {
	return s.request(func() { s.radio.SetAnswerMode(c.options.Mode) }, is[radio.AnswerModeSet]())
}

func (s *session) location(c Command) error {
	return s.request(func() { s.radio.ReportLocation(c.position) }, is[radio.LocationReported]())
}

func (s *session) callBack(c Command) error {
	return s.request(func() {
		if c.modified {
			s.radio.CancelCallBack(c.user)
		} else {
			s.radio.RequestCallBack(c.user, c.urgency)
		}
	}, is[radio.CallBackConfirmed]())
}

func (s *session) remoteCall(c Command) error {
	made := is(func(e radio.RemoteCallResult) bool { return e.Success })
	return s.attempt(func() { s.radio.RequestCall(c.user, c.called, !c.modified) }, radio.OutcomeTimeout,
		made, is[radio.RemoteCallResult](), is[radio.RequestFailed]())
}
