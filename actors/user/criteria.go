package user

import (
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config"
)

// criteriaRetry is how often an alias that is due is asked for while it is full.
// At a change of shift, the next holder may ask before the last has let go.
const criteriaRetry = 2 * time.Second

// locate takes a position that a client has reported, or nil.
func (u *User) locate(position *message.Position) {
	if position != nil {
		u.position = &config.Position{Latitude: position.GetLatitude(), Longitude: position.GetLongitude()}
		u.place()
	}
}

// place judges the position by the profile's areas. Only the verdicts are stored,
// so after a restart they stand until the next report.
func (u *User) place() {
	for _, use := range u.profile().Aliases {
		if s := u.standingOf(use.Alias); u.position != nil && use.HasPlace() && s.inPlace != use.InPlace(*u.position) {
			s.inPlace, u.unsaved = !s.inPlace, true
		}
	}
}

// applyCriteria activates an alias when its criteria come to hold, and deactivates
// it when they cease to (A3). In between, the user and take-overs have their way.
func (u *User) applyCriteria() {
	clock := u.directory.Service().TimeZone.Clock(u.now)
	for _, use := range u.profile().Aliases {
		u.standingOf(use.Alias)
	}
	for _, s := range u.aliases {
		use := u.profile().Use(s.alias)
		due := (use.Hours != nil || use.HasPlace()) && (use.Hours == nil || use.Hours.Contains(clock)) && (!use.HasPlace() || s.inPlace)
		switch {
		case !due && !s.retryAt.IsZero(): // What it has asked for may yet be granted.
			s.retryAt = time.Time{}
			u.tellAlias(s.alias, message.AliasAction_DEACTIVATE)
		case due == s.byCriteria:
		case !due:
			s.byCriteria, u.unsaved = false, true
			u.withdraw(s)
		case s.held:
			s.byCriteria, s.retryAt, u.unsaved = true, time.Time{}, true
		case !u.now.Before(s.retryAt):
			s.retryAt = u.now.Add(criteriaRetry)
			u.tellAlias(s.alias, message.AliasAction_ACTIVATE)
		}
	}
}

func (u *User) nextCriteriaCheck() (next time.Time) {
	if len(u.clients) == 0 {
		return next
	}
	for _, s := range u.aliases {
		next = host.Earliest(next, s.retryAt)
		if hours := u.profile().Use(s.alias).Hours; hours != nil {
			next = host.Earliest(next, hours.NextChange(u.directory.Service().TimeZone.Clock(u.now)))
		}
	}
	return next
}

// isCompulsory reports whether the user may not deactivate an alias that it holds (A3).
func (u *User) isCompulsory(s *standing) bool {
	use := u.profile().Use(s.alias)
	return s.held && use.Compulsory && use.HasPlace() && s.inPlace
}
