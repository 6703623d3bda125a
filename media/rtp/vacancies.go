package rtp

import (
	"net/netip"
	"sync"
	"time"
)

// maxVacancies bounds each of the two generations. Past it, the oldest
// vacancies end early.
const maxVacancies = 8192

// vacancies remembers for the Quarantine who has left which port, so that a
// late packet of an old call does not enter a new one. It is safe for
// concurrent use.
type vacancies struct {
	mu           sync.Mutex
	newer, older map[vacancy]departure
}

// vacancy is a local port, with either a remote address or a client.
type vacancy struct {
	port   uint16
	remote netip.AddrPort
	client ClientKey
}

type departure struct {
	until  time.Duration
	client ClientKey
}

// add records what a leg gives up in changing from one seat to the next.
func (v *vacancies) add(set *portSet, old, next *seat, now time.Duration) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.newer == nil || len(v.newer) >= maxVacancies {
		v.newer, v.older = map[vacancy]departure{}, v.newer
	}
	left := departure{until: now + Quarantine, client: old.Key}
	if old.Key != next.Key {
		v.newer[vacancy{port: set.sockets[rtpFlow].local.Port(), client: old.Key}] = left
	}
	for kind, s := range set.sockets {
		if peer := old.flows[kind].peer; peer.IsValid() && peer != next.flows[kind].peer {
			v.newer[vacancy{port: s.local.Port(), remote: peer}] = left
		}
	}
}

// lately reports whether the seat's client or RTP address has just left the set.
func (v *vacancies) lately(set *portSet, s *seat, now time.Duration) bool {
	port := set.sockets[rtpFlow].local.Port()
	_, client := v.get(vacancy{port: port, client: s.Key}, now)
	_, address := v.get(vacancy{port: port, remote: s.flows[rtpFlow].declared}, now)
	return client || address
}

// bars reports whether a packet probably belongs to another client's old leg.
func (v *vacancies) bars(set *portSet, from origin, client ClientKey, now time.Duration) bool {
	left, found := v.get(vacancy{port: set.sockets[from.kind].local.Port(), remote: from.address}, now)
	return found && left.client != client
}

func (v *vacancies) get(key vacancy, now time.Duration) (departure, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	left, found := v.newer[key]
	if !found {
		left = v.older[key]
	}
	return left, now < left.until
}
