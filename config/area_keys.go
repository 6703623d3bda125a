package config

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	maxCorners = 64
	// maxRadius, in metres, is about half way round the earth.
	maxRadius = 20_000_000
)

// keys returns the keys that fill a, which is the value of the key called name.
func (a *Area) keys(name string) keys {
	return keys{
		{name + ".centre", fieldOf(&a.Centre, func(v value) { a.Centre = readPosition(v) })},
		{name + ".radius", into(&a.Radius, radius).writing(func() any { return spellRadius(a.Radius) })},
		{name + ".corners", fieldOf(&a.Corners, a.readCorners)},
	}
}

func areaInto(target **Area) field {
	return fieldOf(target, func(v value) { *target = readArea(v) })
}

func (a *Area) written() Keys {
	return a.keys("area").changed(new(Area).keys("area").written(), func(name string) bool {
		return name == "area.centre" && a.Corners == nil
	}).under("area").nested()
}

func readArea(v value) *Area {
	a := new(Area)
	mistakesBefore := len(v.mistakes.found)
	seen := a.keys(v.key).read(v)
	centre, radius, corners := seen.has(v.key+".centre"), seen.has(v.key+".radius"), seen.has(v.key+".corners")
	if len(v.mistakes.found) == mistakesBefore && (centre != radius || centre == corners) {
		v.fail("give either centre and radius, or corners")
	}
	return a
}

func (a *Area) readCorners(list value) {
	items := list.items()
	if len(items) < 3 || len(items) > maxCorners {
		list.fail("list 3 to %d corners, like [[59.9, 10.7], [59.9, 10.8], [60.0, 10.7]]", maxCorners)
		return
	}
	mistakesBefore := len(list.mistakes.found)
	for _, item := range items {
		a.Corners = append(a.Corners, readPosition(item))
	}
	if err := a.checkCorners(); err != nil && len(list.mistakes.found) == mistakesBefore {
		list.fail("%v", err)
	}
}

func readPosition(v value) (p Position) {
	pair := v.items()
	if len(pair) != 2 {
		v.fail("write a position as [latitude, longitude] with decimal points, like [59.91, 10.75]")
		return p
	}
	into(&p.Latitude, degrees("latitude", 90)).read(pair[0])
	into(&p.Longitude, degrees("longitude", 180)).read(pair[1])
	return p
}

func degrees(name string, most float64) parser[float64] {
	return func(text string) (float64, error) {
		if n, err := strconv.ParseFloat(text, 64); err == nil && -most <= n && n <= most {
			return n, nil
		}
		return 0, fmt.Errorf("%s is not a %s: write degrees from %v to %v, like 10.75", quote(text), name, -most, most)
	}
}

// spellRadius needs kilometres for a part of a metre, and moves the point so as not to round.
func spellRadius(metres float64) string {
	whole, part, hasPart := strings.Cut(strconv.FormatFloat(metres, 'f', -1, 64), ".")
	if !hasPart {
		return whole + "m"
	}
	whole = fmt.Sprintf("%04s", whole)
	return whole[:len(whole)-3] + "." + whole[len(whole)-3:] + part + "km"
}

// radius returns metres.
func radius(text string) (float64, error) {
	amount, hasUnit := strings.CutSuffix(strings.ToLower(text), "m")
	amount, kilo := strings.CutSuffix(amount, "k")
	if amount = strings.TrimSpace(amount); kilo {
		amount += "e3" // Multiplying would make 1.1km a little more than 1100m.
	}
	metres, err := strconv.ParseFloat(amount, 64)
	switch {
	case err != nil || !hasUnit:
		return 0, fmt.Errorf("%s is not a distance: write it with its unit, like 500m or 1.5km", quote(text))
	case !kilo && strings.Contains(amount, "."): // 1.500m may be meant as 1500m.
		return 0, fmt.Errorf("%s has a point: write whole metres, like 1500m, or 1.5km", quote(text))
	case 1 <= metres && metres <= maxRadius:
		return metres, nil
	}
	return 0, fmt.Errorf("%s is not from 1m to %dkm", quote(text), maxRadius/1000)
}
