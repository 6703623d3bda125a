package cms

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"keyup/config"
)

var (
	polygon = profileSpace.path("PolygonArea")
	// largePolygon has more corners than the standard's may.
	largePolygon  = profileSpace.path("keyup:PolygonArea")
	corner        = profileSpace.path("Corner")
	arc           = profileSpace.path("EllipsoidArcArea")
	centre        = profileSpace.path("Center")
	radius        = profileSpace.path("Radius")
	offsetAngle   = profileSpace.path("OffsetAngle")
	includedAngle = profileSpace.path("IncludedAngle")
	longitude     = profileSpace.path("Longitude")
	latitude      = profileSpace.path("Latitude")
	// exact has what the standard's integers round off. It counts only while it rounds to them.
	exact = name{keyupSpace, "exact"}
)

const (
	mostCorners = 15
	// fullCircle is in steps of two degrees, from two (TS 23.032 §6.7).
	fullCircle = 179

	// A coordinate has 24 bits: a latitude is a sign and a magnitude, and a longitude is in two's complement (§6.1).
	signBit       = 1 << 23
	latitudeStep  = 90.0 / signBit
	longitudeStep = 180.0 / signBit
)

func encode(p config.Position) (north, east int) {
	if north = int(min(math.Abs(p.Latitude)/latitudeStep, signBit-1)); p.Latitude < 0 {
		north |= signBit
	}
	return north, int(math.Floor(p.Longitude/longitudeStep)) & (2*signBit - 1)
}

func decode(north, east int) config.Position {
	if north >= signBit {
		north = signBit - north
	}
	if east >= signBit {
		east -= 2 * signBit
	}
	return config.Position{Latitude: float64(north) * latitudeStep, Longitude: float64(east) * longitudeStep}
}

// writeArea leaves a kept one, of a shape that Keyup lacks, unless there is one to take its place.
func writeArea(entry *element, at path, area *config.Area) {
	if area == nil {
		return
	}
	entry.remove(at)
	holder, shape := entry.add(at), polygon
	if len(area.Corners) > mostCorners {
		shape = largePolygon
	}
	for _, p := range area.Corners {
		writePoint(holder.make(shape).add(corner), p)
	}
	if len(area.Corners) == 0 {
		circle := holder.add(arc)
		writePoint(circle.add(centre), area.Centre)
		circle.set(radius, strconv.Itoa(int(area.Radius)))
		circle.set(offsetAngle, "0")
		circle.set(includedAngle, strconv.Itoa(fullCircle))
		if area.Radius != math.Trunc(area.Radius) {
			circle.give(exact, strconv.FormatFloat(area.Radius, 'f', -1, 64))
		}
	}
}

func writePoint(e *element, p config.Position) {
	north, east := encode(p)
	e.set(longitude, strconv.Itoa(east))
	e.set(latitude, strconv.Itoa(north))
	if decode(north, east) != p {
		e.give(exact, fmt.Sprint(p.Latitude, p.Longitude))
	}
}

// readArea uses the area at a path if there is just one, and it is a plain polygon or a full circle.
// Any other is kept, and activates nothing.
func readArea(entry *element, at path) (keys config.Keys) {
	areas := entry.all(at)
	if len(areas) != 1 || len(areas[0].children) != 1 {
		return nil
	}
	switch shape := areas[0].children[0]; shape.name {
	case polygon[0], largePolygon[0]:
		var corners [][]float64
		for _, child := range shape.children {
			corners = append(corners, readPoint(child))
		}
		if !slices.ContainsFunc(corners, func(p []float64) bool { return p == nil }) {
			keys = config.Keys{"corners": corners}
		}
	case arc[0]:
		keys = readCircle(shape)
	}
	if keys != nil {
		areas[0].useAll()
	}
	return keys
}

func readCircle(e *element) config.Keys {
	middle := readPoint(e.first(centre))
	metres, badRadius := strconv.Atoi(e.first(radius).value())
	angle, badAngle := strconv.Atoi(e.first(includedAngle).value())
	if middle == nil || badRadius != nil || badAngle != nil || angle < fullCircle || len(e.children) > 4 {
		return nil
	}
	spelt := strconv.Itoa(metres) + "m"
	if a := e.attribute(exact); a != nil {
		if precise, err := strconv.ParseFloat(a.value, 64); err == nil && metres > 0 && math.Trunc(precise) == float64(metres) {
			spelt = new(big.Rat).Quo(new(big.Rat).SetFloat64(precise), big.NewRat(1000, 1)).FloatString(24) + "km" // Metres must be whole.
		}
	}
	return config.Keys{"centre": middle, "radius": spelt}
}

// readPoint returns the latitude and the longitude, or nil.
func readPoint(e *element) []float64 {
	north, badNorth := strconv.ParseUint(e.first(latitude).value(), 10, 24)
	east, badEast := strconv.ParseUint(e.first(longitude).value(), 10, 24)
	if badNorth != nil || badEast != nil || len(e.children) > 2 {
		return nil
	}
	p := decode(int(north), int(east))
	if a := e.attribute(exact); a != nil {
		var precise config.Position
		_, err := fmt.Sscan(a.value, &precise.Latitude, &precise.Longitude)
		onEarth := math.Abs(precise.Latitude) <= 90 && math.Abs(precise.Longitude) <= 180
		if n, e := encode(precise); err == nil && onEarth && n == int(north) && e == int(east) {
			p = precise
		}
	}
	return []float64{p.Latitude, p.Longitude}
}
