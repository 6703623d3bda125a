package stack

import (
	"cmp"
	"fmt"
	"strings"
	"syscall"
)

// marking returns the Control of a dialer or listener whose packets bear a DSCP.
func marking(dscp uint8) func(network, address string, socket syscall.RawConn) error {
	if dscp == 0 {
		return nil
	}
	class := int(dscp) << 2 // The low bits are ECN's.
	return func(network, _ string, socket syscall.RawConn) error {
		var refused error
		err := socket.Control(func(fd uintptr) {
			refused = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_TOS, class)
			if strings.HasSuffix(network, "6") { // There the first is only for IPv4 peers, and not every system has it.
				refused = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS, class)
			}
		})
		if err = cmp.Or(err, refused); err != nil {
			return fmt.Errorf("cannot mark packets with DSCP %d: %w", dscp, err)
		}
		return nil
	}
}
