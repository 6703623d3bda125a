package speech

import (
	"fmt"
	"strings"
)

// Tally counts frames.
type Tally struct {
	Sent     int
	Heard    int // Authentic and right in every bit.
	Lost     int // Never came. The missing end of a burst counts as one, until a later frame shows how many.
	Altered  int // Came, but failed authentication or had the wrong content.
	Repeated int // Came again.
}

// Arrived counts the frames that came, good or not.
func (t Tally) Arrived() int { return t.Heard + t.Altered + t.Repeated }

// Intact reports whether nothing was lost or altered.
func (t Tally) Intact() bool { return t.Lost == 0 && t.Altered == 0 }

// Since returns what has been counted after an earlier tally.
func (t Tally) Since(earlier Tally) Tally {
	return Tally{
		Sent: t.Sent - earlier.Sent, Heard: t.Heard - earlier.Heard, Lost: max(t.Lost-earlier.Lost, 0),
		Altered: t.Altered - earlier.Altered, Repeated: t.Repeated - earlier.Repeated,
	}
}

// Faults describes what was wrong, such as "2 lost, 1 altered", or is empty.
func (t Tally) Faults() string {
	var faults []string
	note := func(count int, fault string) {
		if count > 0 {
			faults = append(faults, fmt.Sprint(count, " ", fault))
		}
	}
	note(t.Lost, "lost")
	note(t.Altered, "altered")
	note(t.Repeated, "repeated")
	return strings.Join(faults, ", ")
}

// String describes the tally, such as "sent 50 frames, heard 48, 2 lost".
func (t Tally) String() string {
	return strings.TrimSuffix(fmt.Sprintf("sent %s, heard %d, %s", Frames(t.Sent), t.Heard, t.Faults()), ", ")
}

// Frames puts a number of frames into words.
func Frames(count int) string {
	if count == 1 {
		return "1 frame"
	}
	return fmt.Sprint(count, " frames")
}
