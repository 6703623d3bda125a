package mikey

import "time"

// The types of timestamp that tell the time (RFC 3830 §6.6, RFC 6043 §6.3).
const (
	timeUTC   = 0
	timeNTP   = 1
	timeUTC32 = 3
)

// UnixEpoch is the start of 1970 in NTP's seconds, which count from 1900.
const UnixEpoch = 2_208_988_800

func toNTP(t time.Time) uint64 {
	return uint64(t.Unix()+UnixEpoch)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// fromNTP gives a time from 1968 to 2104, since the seconds wrap in 2036 (RFC 4330 §3).
func fromNTP(stamp uint64) time.Time {
	seconds := int64(stamp >> 32)
	if seconds < 1<<31 {
		seconds += 1 << 32
	}
	nanoseconds := (uint64(uint32(stamp))*uint64(time.Second) + 1<<31) >> 32
	return time.Unix(seconds-UnixEpoch, int64(nanoseconds)).UTC()
}
