package sdp

import pion "github.com/pion/sdp/v3"

// Origin identifies a description within its session. The version must rise
// by one whenever the description changes (RFC 3264 §8).
type Origin struct {
	SessionID, Version uint64
}

// Offer writes d as the first offer of a session: speech, then floor control
// if it has any.
func (d Description) Offer(o Origin) []byte {
	return d.write(d.ownLayout(), o)
}

// Answer writes d with the media lines of the offer, in the same order. Those
// that d does not use are rejected with port 0 (RFC 3264 §6), and floor control
// that was not offered is left out. A later offer in the session must keep the
// same lines (§8), so it is written this way too.
func (d Description) Answer(offer Description, o Origin) []byte {
	if offer.layout == nil {
		return d.write(offer.ownLayout(), o)
	}
	return d.write(offer.layout, o)
}

func (d Description) ownLayout() []mediaLine {
	layout := []mediaLine{{role: speechRole}}
	if d.Floor != nil {
		floor := floorLine()
		floor.role = floorRole
		layout = append(layout, floor)
	}
	return layout
}

func (d Description) write(layout []mediaLine, o Origin) []byte {
	host := d.Speech.RTP.Addr()
	session := pion.SessionDescription{
		Origin: pion.Origin{
			Username: "-", SessionID: o.SessionID, SessionVersion: o.Version,
			NetworkType: "IN", AddressType: addressType(host), UnicastAddress: hostText(host),
		},
		SessionName:           "-",
		ConnectionInformation: connection(host),
		TimeDescriptions:      []pion.TimeDescription{{}},
	}
	for _, line := range layout {
		switch {
		case line.role == speechRole:
			session.WithMedia(d.Speech.media())
		case line.role == floorRole && d.Floor != nil:
			session.WithMedia(d.Floor.media(host))
		default:
			session.WithMedia(line.at(0))
		}
	}
	body, _ := session.Marshal() // It only appends to a slice, and has no way to fail.
	return body
}

func (l mediaLine) at(port uint16) *pion.MediaDescription {
	return &pion.MediaDescription{MediaName: pion.MediaName{
		Media:   l.media,
		Port:    pion.RangedPort{Value: int(port)},
		Protos:  []string{l.protocol},
		Formats: l.formats,
	}}
}
