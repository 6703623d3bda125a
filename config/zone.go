package config

import (
	"time"
	_ "time/tzdata" // A static binary cannot count on the host's zone files.
)

// Zone is an IANA time zone. The zero value is UTC.
type Zone struct{ location *time.Location }

// Clock returns t as the zone's clocks show it.
func (z Zone) Clock(t time.Time) time.Time {
	if z.location == nil {
		return t.UTC()
	}
	return t.In(z.location)
}

// MarshalText writes the zone's name.
func (z Zone) MarshalText() ([]byte, error) { return []byte(z.location.String()), nil }

// UnmarshalText reads a name such as Europe/Oslo.
func (z *Zone) UnmarshalText(name []byte) (err error) {
	if z.location, err = time.LoadLocation(string(name)); z.location == time.UTC {
		z.location = nil
	}
	return err
}
