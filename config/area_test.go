package config

import (
	"strings"
	"testing"
)

const withAlias = alice + "    aliases:\n      - id: tel:1\n        "

func TestAreaContains(t *testing.T) {
	for area, positions := range map[string]map[Position]bool{
		// A degree is 111.2 km northward, and half that eastward at 60° N.
		"{centre: [60, 10], radius: 500m}": {{60, 10}: true, {60.0044, 10}: true, {60.0046, 10}: false, {60, 10.0089}: true, {60, 10.0091}: false, {-60, -170}: false},
		"{centre: [0, 180], radius: 2km}":  {{0, 179.99}: true, {0, -179.99}: true, {0, -179.98}: false, {0, 0}: false},
		"{centre: [90, 0], radius: 12km}":  {{89.9, 0}: true, {89.9, 180}: true, {89.8, 90}: false},
		// An L, with positions level with its corners.
		"{corners: [[0, 0], [0, 2], [1, 2], [1, 1], [2, 1], [2, 0]]}": {{0.5, 1.5}: true, {1.5, 0.5}: true, {1, 0.5}: true, {1.5, 1.5}: false, {1, -1}: false, {1, 3}: false},
		// Across the date line, from either side; the second repeats its first corner.
		"{corners: [[-16, 179], [-16, -179], [-18, -179], [-18, 179]]}":              {{-17, 180}: true, {-17, -180}: true, {-17, -179.5}: true, {-17, 178}: false, {-17, -178}: false, {-17, 0}: false},
		"{corners: [[-16, -179], [-16, 179], [-18, 179], [-18, -179], [-16, -179]]}": {{-17, 179.5}: true, {-17, 178}: false, {-17, 1}: false, {-15, 180}: false},
	} {
		p := mustParse(t, withAlias+"inside: "+area+"\n      - {id: tel:2, outside: "+area+"}").Users[0]
		for at, want := range positions {
			if p.Use("tel:1").InPlace(at) != want || p.Use("tel:2").InPlace(at) == want {
				t.Errorf("%s holds %v: want %v", area, at, want)
			}
		}
	}
}

func TestMistakeInUseOfAlias(t *testing.T) {
	for text, want := range map[string]string{
		"hour: 8":                   `unknown key "aliases.hour": the nearest is "aliases.hours"`,
		"hours: 8-17":               `aliases.hours: "8-17" is not a span of the day`,
		"hours: 08:60-17:00":        `aliases.hours: "08:60-17:00" is not a span of the day`,
		"hours: 22:00-30:00":        `aliases.hours: "22:00-30:00" must start by 23:59 and end by 24:00`,
		"hours: 8:00-08:00":         `aliases.hours: "8:00-08:00" ends as it starts`,
		"compulsory: true":          "aliases.compulsory: needs an area",
		"inside:":                   "aliases.inside: give either centre and radius, or corners",
		"outside: {centre: [1, 1]}": "aliases.outside: give either",
		"inside: {centre: [1, 1], radius: 1m, corners: [[0, 0], [0, 1], [1, 1]]}": "aliases.inside: give either",
		"inside: {center: [1, 1], radius: 1m}":                                    `unknown key "aliases.inside.center": the nearest is "aliases.inside.centre"`,
		"inside: {centre: [59,91, 10,75], radius: 1m}":                            "aliases.inside.centre: write a position as [latitude, longitude]",
		"inside: {centre: [91, 1], radius: 1m}":                                   `aliases.inside.centre: "91" is not a latitude`,
		"inside: {centre: [1, NaN], radius: 1m}":                                  `aliases.inside.centre: "NaN" is not a longitude`,
		"inside: {centre: [1, 1], radius: 500}":                                   `aliases.inside.radius: "500" is not a distance: write it with its unit`,
		"inside: {centre: [1, 1], radius: 1.500m}":                                `aliases.inside.radius: "1.500m" has a point: write whole metres`,
		"inside: {centre: [1, 1], radius: nanm}":                                  `aliases.inside.radius: "nanm" is not from 1m to 20000km`,
		"inside: {corners: [[0, 0], [1, 1]]}":                                     "aliases.inside.corners: list 3 to 64 corners",
		"inside: {corners: [" + strings.Repeat("[0, 0],", maxCorners+1) + "]}":    "aliases.inside.corners: list 3 to 64 corners",
		"inside: {corners: [[0, 0], [0, 1], [1, 0], [2, 1]]}":                     "aliases.inside.corners: two edges cross",
		"inside: {corners: [[0.1, 0.1], [0.2, 0.2], [0.3, 0.3]]}":                 "aliases.inside.corners: they enclose nothing",
		"inside: {corners: [[80, 0], [80, 120], [80, -120]]}":                     "aliases.inside.corners: they span 180 degrees",
	} {
		_, err := ParseProvisioning("f", []byte(withAlias+text))
		wantMistakes(t, err, "f:6: user sip:alice@example.org: "+want)
	}
}
