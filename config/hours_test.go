package config

import (
	"encoding/json"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestHoursHoldTheirStartButNotTheirEnd(t *testing.T) {
	for span, clocks := range map[string]map[string]bool{
		"08:00-17:00": {"07:59:59": false, "08:00:00": true, "16:59:59": true, "17:00:00": false},
		"22:00-06:00": {"21:59:59": false, "22:00:00": true, "00:00:00": true, "05:59:59": true, "06:00:00": false},
		"18:00-00:00": {"17:59:59": false, "23:59:59": true, "00:00:00": false},
		"18:00-24:00": {"17:59:59": false, "23:59:59": true, "00:00:00": false},
		"00:00-24:00": {"00:00:00": true, "23:59:59": true},
	} {
		for clock, want := range clocks {
			if must(hours(span)).Contains(must(time.Parse(time.TimeOnly, clock))) != want {
				t.Errorf("%s holds %s: want %v", span, clock, want)
			}
		}
	}
}

// Waking only at NextChange must miss nothing that looking each minute would see.
func TestNextChangeMissesNoChange(t *testing.T) {
	for _, days := range []struct{ zone, first string }{
		{"UTC", "2026-06-01"},
		{"Europe/Oslo", "2026-03-27"},         // 02:00 to 03:00 is skipped.
		{"Europe/Oslo", "2026-10-23"},         // It comes twice.
		{"Europe/Oslo", "2040-12-29"},         // A leap year ends, past the listed changes.
		{"America/Santiago", "2026-09-04"},    // Midnight is skipped.
		{"Australia/Lord_Howe", "2026-04-03"}, // The clocks go back half an hour.
		{"Pacific/Apia", "2011-12-28"},        // The date line moves, and a day is skipped.
	} {
		for _, span := range []string{"08:00-17:00", "22:00-06:00", "02:15-02:45", "02:30-01:45", "00:00-00:30", "18:00-24:00", "00:00-24:00"} {
			h, z, start := must(hours(span)), must(zone(days.zone)), must(time.Parse(time.DateOnly, days.first))
			var believed bool
			wake, wakes := start, 0
			for now := start; now.Before(start.Add(5 * day)); now = now.Add(time.Minute) {
				if !now.Before(wake) {
					believed, wake = h.Contains(z.Clock(now)), h.NextChange(z.Clock(now))
					wakes++
				}
				if believed != h.Contains(z.Clock(now)) || !wake.After(now) || wakes > 16 {
					t.Fatalf("%s at %v: believed %v until %v, after %d wakes", span, z.Clock(now), believed, wake, wakes)
				}
			}
		}
	}
}

func TestZoneFollowsDaylightSavingAndIsStoredByName(t *testing.T) {
	var oslo Zone
	if err := json.Unmarshal([]byte(`"Europe/Oslo"`), &oslo); err != nil {
		t.Fatal(err)
	}
	winter := time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC)
	wantEqual(t, oslo.Clock(winter).Hour(), 13)
	wantEqual(t, oslo.Clock(winter.AddDate(0, 6, 0)).Hour(), 14)
	wantEqual(t, Zone{}.Clock(oslo.Clock(winter)).Hour(), 12)
	wantEqual(t, string(must(json.Marshal([]Zone{oslo, {}}))), `["Europe/Oslo","UTC"]`)
	wantEqual(t, must(zone("UTC")), Zone{})
}
