package sdp

import pion "github.com/pion/sdp/v3"

// Direction says which way speech flows, as seen by the party that wrote the
// description (RFC 3264 §5.1).
type Direction uint8

// The four directions. SendRecv is the default.
const (
	SendRecv Direction = iota
	SendOnly
	RecvOnly
	Inactive
)

// DirectionOf returns the direction of a party that does or does not send and receive.
func DirectionOf(sends, receives bool) Direction {
	switch {
	case sends && receives:
		return SendRecv
	case sends:
		return SendOnly
	case receives:
		return RecvOnly
	}
	return Inactive
}

// Sends reports whether the party may send speech.
func (d Direction) Sends() bool { return d == SendRecv || d == SendOnly }

// Receives reports whether the party wants speech.
func (d Direction) Receives() bool { return d == SendRecv || d == RecvOnly }

// Reverse returns the same flow as seen from the other end.
func (d Direction) Reverse() Direction {
	switch d {
	case SendOnly:
		return RecvOnly
	case RecvOnly:
		return SendOnly
	default:
		return d
	}
}

// Answering returns as much of d as an answer to the offered direction may have (RFC 3264 §6.1).
func (d Direction) Answering(offered Direction) Direction {
	switch most := offered.Reverse(); {
	case d == SendRecv:
		return most
	case most == SendRecv, most == d:
		return d
	}
	return Inactive
}

// String returns the name of the direction's attribute.
func (d Direction) String() string {
	switch d {
	case SendRecv:
		return "sendrecv"
	case SendOnly:
		return "sendonly"
	case RecvOnly:
		return "recvonly"
	default:
		return "inactive"
	}
}

// held returns the direction of a party that also gave the address 0.0.0.0,
// which asks that nothing be sent to it (RFC 3264 §8.4).
func (d Direction) held() Direction {
	if d.Sends() {
		return SendOnly
	}
	return Inactive
}

// readDirection returns the direction among attributes, or else the fallback.
func readDirection(attributes []pion.Attribute, fallback Direction) Direction {
	for _, attribute := range attributes {
		for d := SendRecv; d <= Inactive; d++ {
			if attribute.Key == d.String() {
				return d
			}
		}
	}
	return fallback
}
