package body

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"keyup/actors/message"
)

const locationNamespace = "urn:3gpp:ns:mcpttLocationInfo:1.0"

// A coordinate has 24 bits (TS 23.032 §6.1): a latitude is a sign and a magnitude,
// and a longitude is in two's complement.
const (
	coordinateBits = 24
	signBit        = 1 << (coordinateBits - 1)
	latitudeStep   = 90.0 / signBit
	longitudeStep  = 180.0 / signBit
)

// LocationAt returns a report of a place in degrees north and east, with the
// position that its reader will find: the same to within three metres.
func LocationAt(latitude, longitude float64, emergency bool) *message.Location {
	north := uint32(min(math.Abs(latitude)/latitudeStep, signBit-1))
	if latitude < 0 {
		north |= signBit
	}
	east := uint32(int64(math.Floor(longitude/longitudeStep)) & (1<<coordinateBits - 1))
	reportType := "NonEmergency"
	if emergency {
		reportType = "Emergency"
	}
	w := newXMLWriter()
	w.markup(`<location-info xmlns="`+locationNamespace+`"><Report ReportType="`, reportType, `"><CurrentLocation><CurrentCoordinate>`)
	w.wrapped("longitude", "threebytes", strconv.Itoa(int(east)))
	w.wrapped("latitude", "threebytes", strconv.Itoa(int(north)))
	w.markup("</CurrentCoordinate></CurrentLocation></Report></location-info>")
	return &message.Location{Report: w.out.Bytes(), Position: positionAt(north, east)}
}

var locationKind = kind{"location", "location-info", []string{locationNamespace}}

// readLocation leaves out a report that stays encrypted, for which the next hop might refuse the call.
func (r *reader) readLocation(part Part) *message.Location {
	if len(part.Content) > MaxEncryptedReport {
		return nil
	}
	location := &message.Location{Report: part.Content}
	d, err := r.open(part, locationKind)
	switch {
	case err != nil && d.encrypted:
		return nil
	case err != nil:
	case d.encrypted:
		location.Report, location.Position = d.text, readPosition(d.root)
	default:
		location.Report, location.Position = selfContained(part), readPosition(d.root)
	}
	if len(location.GetReport()) > MaxReport {
		return nil
	}
	return location
}

// selfContained returns a report that can be read without the charset of its Content-Type, which is not passed on.
func selfContained(part Part) []byte {
	charset := part.parameter("charset")
	if charset == "" || strings.EqualFold(charset, cmp.Or(declaredEncoding(part.Content), "UTF-8")) {
		return part.Content
	}
	root, err := readTree(part)
	if err != nil {
		return part.Content
	}
	return writeTree(root)
}

func readPosition(root *element) *message.Position {
	point := root.within("Report", "CurrentLocation", "CurrentCoordinate")
	north, hasNorth := readCoordinate(point.child("latitude"))
	east, hasEast := readCoordinate(point.child("longitude"))
	if !hasNorth || !hasEast {
		return nil
	}
	return positionAt(north, east)
}

func readCoordinate(e *element) (coded uint32, ok bool) {
	if e == nil {
		return 0, false
	}
	n, err := strconv.ParseUint(valueOf(e.within("threebytes")), 10, coordinateBits)
	return uint32(n), err == nil
}

func positionAt(north, east uint32) *message.Position {
	position := &message.Position{Latitude: float64(north&^signBit) * latitudeStep, Longitude: float64(east) * longitudeStep}
	if north&signBit != 0 {
		position.Latitude = -position.Latitude
	}
	if east&signBit != 0 {
		position.Longitude -= 360
	}
	return position
}
