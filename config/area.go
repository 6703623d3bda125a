package config

import "math"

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
	// Longitudes count from the first corner, so that the date line is no edge.
	east := func(p Position) float64 { return math.Remainder(p.Longitude-a.Corners[0].Longitude, 360) }
	inside, from := false, a.Corners[len(a.Corners)-1]
	for _, to := range a.Corners {
		if (from.Latitude > at.Latitude) != (to.Latitude > at.Latitude) {
			along := (at.Latitude - from.Latitude) / (to.Latitude - from.Latitude)
			inside = inside != (east(at) < east(from)+along*(east(to)-east(from)))
		}
		from = to
	}
	return inside
}

// metresBetween is the great-circle distance, by the haversine formula.
func metresBetween(a, b Position) float64 {
	const earthRadius, radian = 6_371_000, math.Pi / 180
	north, east := math.Sin((b.Latitude-a.Latitude)*radian/2), math.Sin((b.Longitude-a.Longitude)*radian/2)
	haversine := north*north + math.Cos(a.Latitude*radian)*math.Cos(b.Latitude*radian)*east*east
	return 2 * earthRadius * math.Asin(math.Sqrt(min(haversine, 1)))
}
