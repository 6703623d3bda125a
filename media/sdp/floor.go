package sdp

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"
)

// MaxPriority is the highest mc_priority written: its grammar has two digits
// (TS 24.380 §12.1.2.3). Up to 255 is read.
const MaxPriority = 99

// Floor is the floor control channel and its parameters (TS 24.380 §12.1.2).
type Floor struct {
	Address  netip.AddrPort
	Queueing bool
	// Priority is the highest wanted, or in an answer allowed; 0 if absent.
	Priority uint8
	// Granted in an offer only says that the answer may grant the floor.
	Granted         bool
	ImplicitRequest bool
	// SSRC (mc_ssrc) is for the offerer's speech; 0 if absent.
	SSRC uint32
	// FloorSSRC (mc_floor_ssrc) is for the other side's floor messages; 0 if absent.
	FloorSSRC uint32
}

func floorLine() mediaLine {
	return mediaLine{media: "application", protocol: "udp", formats: []string{"MCPTT"}}
}

func (l mediaLine) isFloor() bool {
	return l.media == "application" && strings.EqualFold(l.protocol, "udp") && strings.EqualFold(l.formats[0], "MCPTT")
}

func readFloor(session *pion.SessionDescription, media *pion.MediaDescription) (*Floor, error) {
	address, err := readAddress(session, media)
	if err != nil {
		return nil, err
	}
	floor := &Floor{Address: address}
	for _, attribute := range media.Attributes {
		parameters, ours := strings.CutPrefix(strings.ToLower(attribute.Value), "mcptt")
		if attribute.Key != "fmtp" || !ours {
			continue
		}
		// The standard's grammar separates with colons, its examples with semicolons.
		for parameter := range strings.FieldsFuncSeq(parameters, func(r rune) bool { return r == ';' || r == ':' }) {
			name, value, _ := strings.Cut(parameter, "=")
			if err := floor.set(strings.TrimSpace(name), strings.TrimSpace(value)); err != nil {
				return nil, err
			}
		}
	}
	return floor, nil
}

// set ignores parameters that it does not know (TS 24.380 §14.4).
func (f *Floor) set(name, value string) (err error) {
	switch name {
	case "mc_queueing", "mc_queing": // Some clients misspell it.
		f.Queueing = true
	case "mc_granted":
		f.Granted = true
	case "mc_implicit_request":
		f.ImplicitRequest = true
	case "mc_priority":
		f.Priority, err = number[uint8](name, value)
	case "mc_ssrc":
		f.SSRC, err = number[uint32](name, value)
	case "mc_floor_ssrc":
		f.FloorSSRC, err = number[uint32](name, value)
	}
	return err
}

func number[T uint8 | uint32](name, value string) (T, error) {
	n, err := strconv.ParseUint(value, 10, 64)
	if highest := ^T(0); err != nil || n > uint64(highest) {
		return 0, fmt.Errorf("%s is %.16q, not a number from 0 to %d", name, value, highest)
	}
	return T(n), nil
}

func (f *Floor) media(sessionHost netip.Addr) *pion.MediaDescription {
	media := floorLine().at(f.Address.Port())
	if host := f.Address.Addr(); host != sessionHost {
		media.ConnectionInformation = connection(host)
	}
	var parameters []string
	add := func(present bool, parameter string) {
		if present {
			parameters = append(parameters, parameter)
		}
	}
	add(f.Queueing, "mc_queueing")
	add(f.Priority != 0, fmt.Sprint("mc_priority=", min(f.Priority, MaxPriority)))
	add(f.Granted, "mc_granted")
	add(f.ImplicitRequest, "mc_implicit_request")
	add(f.SSRC != 0, fmt.Sprint("mc_ssrc=", f.SSRC))
	add(f.FloorSSRC != 0, fmt.Sprint("mc_floor_ssrc=", f.FloorSSRC))
	if len(parameters) > 0 {
		media.WithValueAttribute("fmtp", "MCPTT "+strings.Join(parameters, ";"))
	}
	return media
}
