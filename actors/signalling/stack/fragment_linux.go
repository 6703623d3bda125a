package stack

import "syscall"

// allowFragments clears IPv4's Don't Fragment. With it set, a message that fits our link but
// not a later one is lost for good wherever the router's ICMP message is filtered.
func allowFragments(fd uintptr) {
	_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_MTU_DISCOVER, syscall.IP_PMTUDISC_DONT)
}
