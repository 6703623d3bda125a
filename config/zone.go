package config

import (
	"fmt"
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
	*z, err = zone(string(name))
	return err
}

// zone refuses Local, which would differ from node to node.
func zone(name string) (Zone, error) {
	location, err := time.LoadLocation(name)
	switch {
	case err != nil || location == time.Local:
		return Zone{}, fmt.Errorf("%s is not a time zone: write an IANA name with its capitals, like Europe/Oslo or UTC", quote(name))
	case location == time.UTC:
		return Zone{}, nil
	}
	return Zone{location}, nil
}
