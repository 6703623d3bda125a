package body

import (
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"keyup/actors/message"
)

// cleanReport is from 45° south, 90° west: the sign bit and 2²², and 2²⁴ less 2²².
const cleanReport = declaration + `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="NonEmergency">` +
	`<CurrentLocation><CurrentCoordinate><longitude type="Normal"><threebytes>12582912</threebytes></longitude>` +
	`<latitude type="Normal"><threebytes>12582912</threebytes></latitude></CurrentCoordinate></CurrentLocation></Report></location-info>`

func TestReportsArePassedOnWhateverTheyHold(t *testing.T) {
	southWest := &message.Position{Latitude: -45, Longitude: -90}
	for text, want := range map[string]*message.Position{
		cleanReport: southWest,
		edit(cleanReport, "<threebytes>", " ", "</threebytes>", ""): southWest,
		edit(cleanReport, "12582912", "2097152"):                    {Latitude: 22.5, Longitude: 45},
		edit(cleanReport, "12582912", "16777216"):                   nil,
		edit(cleanReport, "12582912", "51.5"):                       nil,
		edit(cleanReport, "latitude", "altitude"):                   nil,
		edit(cleanReport, "Report", "Configuration"):                nil,
		"not XML": nil,
	} {
		expectBody(t, text, carrying(TypeLocation, text), Body{Location: &message.Location{Report: []byte(text), Position: want}})
	}
}

func TestNoLocationFailsACall(t *testing.T) {
	part := func(report string) string {
		return "--b\r\nContent-Type: " + TypeLocation + "\r\n\r\n" + report + "\r\n"
	}
	expectBody(t, "too large", carrying(mixed, part(strings.Repeat("x", MaxReport+1))+cleanBody), invitation)
	located := invitation
	located.Location = &message.Location{Report: []byte("first")}
	expectBody(t, "two", carrying(mixed, part("first")+part("second")+cleanBody), located)
}

func TestLocationAt(t *testing.T) {
	if got := string(LocationAt(-45, -90, false).GetReport()); got != cleanReport {
		t.Errorf("wrote %s", got)
	}
	for _, place := range [][2]float64{{0, 0}, {51.5007, -0.1246}, {-33.8568, 151.2153}, {90, -180}, {-90, 179.99999}} {
		location := LocationAt(place[0], place[1], true)
		expectBody(t, "written", written(Body{Location: location}), Body{Location: location})
		if at := location.GetPosition(); math.Abs(at.GetLatitude()-place[0]) > 2e-5 || math.Abs(at.GetLongitude()-place[1]) > 3e-5 {
			t.Errorf("%v became %v", place, at)
		}
	}
}

func TestReportIsValidAgainstTheSchema(t *testing.T) {
	for _, emergency := range []bool{false, true} {
		if err := validate(t, LocationAt(-90, -0.001, emergency).GetReport()); err != nil {
			t.Error(err)
		}
	}
}

func TestReportDoesNotDependOnItsCharsetParameter(t *testing.T) {
	report := edit(cleanReport, "<CurrentLocation>", "<TriggerId>Zürich</TriggerId><CurrentLocation>")
	latin := encoded(charmap.ISO8859_1, edit(report, declaration, ""))
	want := &message.Location{Report: []byte(report), Position: &message.Position{Latitude: -45, Longitude: -90}}
	expectBody(t, "Latin-1", carrying(TypeLocation+";charset=iso-8859-1", latin), Body{Location: want})
}
