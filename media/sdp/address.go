package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode"

	pion "github.com/pion/sdp/v3"
)

// readAddress returns where a stream is received. Its own c= line overrides
// the session's.
func readAddress(session *pion.SessionDescription, media *pion.MediaDescription) (netip.AddrPort, error) {
	connection := cmp.Or(media.ConnectionInformation, session.ConnectionInformation)
	if connection == nil || connection.Address == nil {
		return netip.AddrPort{}, errors.New("a stream has no c= line")
	}
	host, err := readHost(connection.Address.Address)
	return netip.AddrPortFrom(host, uint16(media.MediaName.Port.Value)), err
}

func readHost(text string) (netip.Addr, error) {
	literal, _, _ := strings.Cut(text, "/") // A multicast address has a TTL.
	host, err := netip.ParseAddr(strings.Trim(literal, "[]"))
	host = host.Unmap().WithZone("")
	switch {
	case err != nil && !strings.Contains(literal, ":") && strings.ContainsFunc(literal, unicode.IsLetter):
		return netip.Addr{}, unacceptable("%.64q is a host name, not an IP address", text)
	case err != nil:
		return netip.Addr{}, fmt.Errorf("%.64q is not an IP address", text)
	case host.IsMulticast() || host == netip.AddrFrom4([4]byte{255, 255, 255, 255}):
		return netip.Addr{}, unacceptable("%s is not a unicast address", host)
	}
	return host, nil
}

func addressType(host netip.Addr) string {
	if host.Unmap().Is6() {
		return "IP6"
	}
	return "IP4"
}

func hostText(host netip.Addr) string {
	return cmp.Or(host.Unmap().WithZone(""), netip.IPv4Unspecified()).String()
}

func connection(host netip.Addr) *pion.ConnectionInformation {
	return &pion.ConnectionInformation{
		NetworkType: "IN",
		AddressType: addressType(host),
		Address:     &pion.Address{Address: hostText(host)},
	}
}
