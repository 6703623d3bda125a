package config

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	// maxAddresses bounds join and store.endpoints.
	maxAddresses = 64
	maxHostName  = 253
	lookUpLimit  = 5 * time.Second
)

// A peer is another host, as an operator names it.
type peer struct {
	host string // An IP address, or a name in lower case.
	port uint16 // Zero if it was left out.
}

func parsePeer(text string) (peer, error) {
	bad := fmt.Errorf("%s is not an address: write an IP address or a host name, with :PORT if need be", quote(text))
	var p peer
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host = text
		if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
			host = text[1 : len(text)-1]
		}
	} else if p.port, err = number[uint16](1, math.MaxUint16)(port); err != nil {
		return peer{}, bad
	}
	if address, err := netip.ParseAddr(host); err == nil {
		if address = address.Unmap(); address.IsUnspecified() || address.IsMulticast() || address.Zone() != "" {
			return peer{}, fmt.Errorf("%s is not the address of one host", quote(text))
		}
		p.host = address.String()
		return p, nil
	}
	// Container platforms put underscores in names. All digits is a mistyped IP address.
	p.host = strings.ToLower(host)
	name := strings.ReplaceAll(strings.TrimSuffix(p.host, "."), "_", "-")
	if len(name) > maxHostName || !hostName.MatchString(name) || strings.Trim(name, "0123456789.") == "" {
		return peer{}, bad
	}
	return p, nil
}

func (p peer) isLoopback() bool {
	address, _ := netip.ParseAddr(p.host)
	return address.IsLoopback() || p.host == "localhost"
}

func seed(text string) (string, error) {
	_, err := parsePeer(text)
	return text, err
}

// addressesInto reads a list. It splits at commas too, since a variable or a flag has no lists.
func addressesInto[T string | netip.Prefix](target *[]T, parse parser[T]) field {
	return listField(target, func(v value) {
		*target = nil
		for _, item := range v.items() {
			text, _ := item.text()
			for word := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
				if address, err := parse(word); err != nil {
					item.fail("%v", err)
				} else {
					*target = append(*target, address)
				}
			}
		}
		if len(*target) > maxAddresses {
			v.fail("lists more than the limit of %d addresses", maxAddresses)
		}
	})
}

// Seeds returns the gossip addresses that Join stands for, in its order and each
// once. A name stands for all its addresses of the same IP version as Bind.
//
// The error lists the names that could not be resolved. The addresses of the
// others come with it, since a dead node's name often goes with the node.
func (s Settings) Seeds(ctx context.Context) (seeds []netip.AddrPort, err error) {
	for _, text := range s.Join {
		found, lookUpErr := s.resolve(ctx, text)
		if lookUpErr != nil {
			err = errors.Join(err, fmt.Errorf("join: %w", lookUpErr))
		}
		for _, address := range found {
			if !slices.Contains(seeds, address) {
				seeds = append(seeds, address)
			}
		}
	}
	return seeds, err
}

func (s Settings) resolve(ctx context.Context, text string) (found []netip.AddrPort, err error) {
	p, err := parsePeer(text)
	if err != nil {
		return nil, err
	}
	port := cmp.Or(p.port, s.Cluster.GossipPort, defaultGossipPort)
	if address, err := netip.ParseAddr(p.host); err == nil {
		return []netip.AddrPort{netip.AddrPortFrom(address, port)}, nil
	}
	network := "ip4"
	if s.Bind.Is6() {
		network = "ip6"
	}
	ctx, cancel := context.WithTimeout(ctx, lookUpLimit)
	defer cancel()
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, network, p.host)
	if err != nil {
		return nil, fmt.Errorf("cannot find the address of %s: %w", p.host, err)
	}
	for _, address := range addresses[:min(len(addresses), maxAddresses)] {
		if s.Dev && !address.IsLoopback() {
			return nil, fmt.Errorf("dev mode stays on loopback, and %s is at %s", p.host, address)
		}
		found = append(found, netip.AddrPortFrom(address.Unmap(), port))
	}
	return found, nil
}
