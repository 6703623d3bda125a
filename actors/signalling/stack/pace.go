package stack

import (
	"net/netip"
	"sync"
	"time"
)

const (
	// MaxSources is the most sources whose rates are told apart in one second. All further ones count as one.
	MaxSources = 1 << 16
	// dialogsPerRequest is how many requests within dialogs a source may send for each of MaxRate.
	dialogsPerRequest = 4
)

// NetworkOf returns what the limits on one host go by. An IPv6 host can choose any address in its /64.
func NetworkOf(host netip.Addr) netip.Addr {
	if host.Is4() {
		return host
	}
	network, _ := host.Prefix(64)
	return network.Addr()
}

// debts says, for each rank, when a source will have its whole allowance again.
type debts [ranks]time.Duration

// pacer holds each source to a rate, and lets a second's worth come at once. Any goroutine may use it.
type pacer struct {
	rate  int
	epoch time.Time

	mu sync.Mutex
	// No debt lasts over a second, so a source that is in neither table has none.
	current, previous map[netip.Addr]debts
	turned            time.Duration
}

// allow reports whether a request is within its source's rate, and whether only by its reserve.
func (p *pacer) allow(at time.Time, host netip.Addr, rank Rank) (allowed, spared bool) {
	now, source := at.Sub(p.epoch), NetworkOf(host)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current == nil || now-p.turned >= time.Second {
		p.current, p.previous, p.turned = map[netip.Addr]debts{}, p.current, now
	}
	owed, known := p.current[source]
	if !known && len(p.current) >= MaxSources {
		source = netip.Addr{}
		owed, known = p.current[source]
	}
	if !known {
		owed = p.previous[source]
	}
	if rank == InDialog { // It is not new work, and takes nothing from that.
		allowed = spend(&owed[rank], now, dialogsPerRequest*p.rate)
	} else {
		allowed = spend(&owed[Ordinary], now, p.rate)
		spared = !allowed && rank != Ordinary && spend(&owed[rank], now, rank.Reserve(p.rate))
	}
	p.current[source] = owed
	return allowed || spared, spared
}

func spend(paidUp *time.Duration, now time.Duration, rate int) bool {
	later := max(*paidUp, now) + time.Second/time.Duration(rate)
	if later-now > time.Second {
		return false
	}
	*paidUp = later
	return true
}

func (s *Stack) withinRate(req *Request) bool {
	host := req.Flow.Remote.Addr()
	if s.config.MaxRate == 0 || s.config.Trusted(host) {
		return true
	}
	allowed, spared := s.pacer.allow(req.Arrived, host, req.Rank)
	req.Spared = req.Spared || spared
	return allowed
}
