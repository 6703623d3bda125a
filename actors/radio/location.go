package radio

import (
	"errors"
	"fmt"
	"math"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
)

// Position is a place in degrees north and east. It travels to within three metres.
type Position struct{ Latitude, Longitude float64 }

// Check returns an error unless the position is on the Earth.
func (p Position) Check() error {
	if math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180 {
		return nil
	}
	return errors.New("a latitude is from -90 to 90, and a longitude from -180 to 180")
}

// String gives "51.5007 -0.1246".
func (p Position) String() string { return fmt.Sprintf("%.4f %.4f", p.Latitude, p.Longitude) }

// LocationReported follows [Radio.ReportLocation].
type LocationReported struct{ Position Position }

// ReportLocation tells the server where the radio is, which may activate or
// deactivate aliases (A3). It leads to [LocationReported] or [RequestFailed].
func (r *Radio) ReportLocation(at Position) {
	r.post(func(h *handset) {
		if !h.mayRequest(ReportLocation, "", at.Check()) {
			return
		}
		h.position = &at
		req := h.serviceRequest(sip.MESSAGE)
		h.hop.Write(body.Body{Info: &body.Info{ClientID: h.instance}, Location: body.LocationAt(at.Latitude, at.Longitude, false)}, req)
		h.send(req, final(h.orFailure(ReportLocation, "", LocationReported{Position: at})))
	})
}

func (e LocationReported) String() string { return "reported the location " + e.Position.String() }

func (LocationReported) event() {}
