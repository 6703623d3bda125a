package config

import (
	"errors"
	"math"
)

// Position is a place in degrees north and east (WGS 84).
type Position struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

// Area is a polygon if it has corners, and otherwise a circle (A3).
type Area struct {
	Centre  Position   `json:"centre,omitzero"`
	Radius  float64    `json:"radius_m,omitempty"`
	Corners []Position `json:"corners,omitempty"`
}

// Contains reports whether a position is in the area. A polygon's edges are
// straight in latitude and longitude.
func (a Area) Contains(at Position) bool {
	if len(a.Corners) == 0 {
		return metresBetween(a.Centre, at) <= a.Radius
	}
	inside, from := false, a.Corners[len(a.Corners)-1]
	for _, to := range a.Corners {
		if (from.Latitude > at.Latitude) != (to.Latitude > at.Latitude) {
			along := (at.Latitude - from.Latitude) / (to.Latitude - from.Latitude)
			inside = inside != (a.east(at) < a.east(from)+along*(a.east(to)-a.east(from)))
		}
		from = to
	}
	return inside
}

// east counts longitude from a polygon's first corner, so that the date line is no edge.
func (a Area) east(p Position) float64 {
	return math.Remainder(p.Longitude-a.Corners[0].Longitude, 360)
}

// checkCorners refuses a polygon whose inside is in doubt.
func (a Area) checkCorners() error {
	corner := func(i int) Position { return a.Corners[i%len(a.Corners)] }
	// side is positive if p is to the left of the edge that starts at corner i.
	side := func(i int, p Position) float64 {
		from, to := corner(i), corner(i+1)
		return (a.east(to)-a.east(from))*(p.Latitude-from.Latitude) - (to.Latitude-from.Latitude)*(a.east(p)-a.east(from))
	}
	const rounding = 1e-12 // Square degrees: about a hand's palm.
	straddles := func(i, j int) bool { return side(i, corner(j))*side(i, corner(j+1)) < -rounding*rounding }
	var west, east, twiceTheArea float64
	for i, p := range a.Corners {
		west, east = min(west, a.east(p)), max(east, a.east(p))
		twiceTheArea += side(i, corner(0))
	}
	if east-west >= 180 {
		return errors.New("they span 180 degrees of longitude or more: round a pole, use a centre and a radius")
	}
	for i := range a.Corners {
		for j := range i {
			if straddles(i, j) && straddles(j, i) {
				return errors.New("two edges cross: list the corners in their order round the area")
			}
		}
	}
	if math.Abs(twiceTheArea) < rounding {
		return errors.New("they enclose nothing")
	}
	return nil
}

// metresBetween is the great-circle distance, by the haversine formula.
func metresBetween(a, b Position) float64 {
	const earthRadius, radian = 6_371_000, math.Pi / 180
	north, east := math.Sin((b.Latitude-a.Latitude)*radian/2), math.Sin((b.Longitude-a.Longitude)*radian/2)
	haversine := north*north + math.Cos(a.Latitude*radian)*math.Cos(b.Latitude*radian)*east*east
	return 2 * earthRadius * math.Asin(math.Sqrt(min(haversine, 1)))
}
