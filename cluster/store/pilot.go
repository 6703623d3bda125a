package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

var errNoLeader = errors.New("most of its voters are down or out of reach")

// pilot chooses the route: through the node's own etcd if that is a working
// voter, or else through the best that its scouts have found. One goroutine runs it.
type pilot struct {
	store          *Store
	scouts         map[string]*scout
	unlink, unlead context.CancelFunc
	refusing       bool
}

func newPilot(s *Store) *pilot {
	p := &pilot{store: s, scouts: make(map[string]*scout)}
	r := &route{cause: errNoLeader, giveUp: time.Now().Add(s.timing.patience)}
	r.linked, p.unlink = context.WithCancel(s.life)
	r.led, p.unlead = context.WithCancel(r.linked)
	s.route.Store(r)
	return p
}

func (p *pilot) run() {
	for s := p.store; sleep(s.life, s.reroute, s.timing.tick); {
		p.steer()
	}
}

func (p *pilot) steer() {
	s := p.store
	old := s.route.Load()
	next := *old
	next.link, next.status = p.choose(old)
	if next.link == nil {
		next.status.Members = old.status.Members
	} else if s.ID() == "" {
		s.id.Store(&next.status.Store) // A fresh node joins the first store that it finds.
	}
	if next.cause = nil; !next.hasLeader() {
		if next.cause = p.trouble(&next); old.hasLeader() {
			next.giveUp = time.Now().Add(s.timing.patience)
		}
	}

	// The old contexts end only once the new route is there to be found.
	unlink, unlead := func() {}, func() {}
	if next.link != old.link {
		unlink = p.unlink
		next.linked, p.unlink = context.WithCancel(s.life)
	}
	if next.link != old.link || next.status.Leader != old.status.Leader || next.status.Term != old.status.Term {
		unlead = p.unlead
		next.led, p.unlead = context.WithCancel(next.linked)
	}
	s.route.Store(&next)
	unlead()
	unlink()

	p.sendScouts(&next)
	if err := next.refusal(); err != nil && !p.refusing && s.progress.Load().revision > 0 {
		p.refusing = true
		s.log.Warn("the store has lost its quorum", "error", next.cause)
	} else if next.hasLeader() && p.refusing {
		p.refusing = false
		s.log.Info("the store has a quorum again")
	}
}

func (p *pilot) choose(old *route) (best link, now status) {
	s := p.store
	rank := -1
	if srv, own := s.voter(); srv != nil {
		// In an ordinary election, the others know no better.
		electing := old.link == srv && (old.hasLeader() || time.Until(old.giveUp) > s.timing.patience/2)
		if own.DiskFull == "" && (own.Leader != 0 || electing) {
			return srv, own
		}
		best, now, rank = srv, own, rankOf(own.Leader != 0, own.DiskFull == "", true, true)
	}
	for _, sc := range p.scouts {
		r := sc.latest.Load()
		current := r.link != nil && old.link == r.link
		if r.err != nil && current && best == nil {
			best, now = r.link, status{Members: old.status.Members} // It may only be slow.
		} else if its := rankOf(r.status.Leader != 0, r.status.DiskFull == "", p.near(r.status), current); r.status.Voter && its > rank {
			best, now, rank = r.link, r.status, its
		}
	}
	return best, now
}

// rankOf orders choices by their merits, the weightiest first.
func rankOf(merits ...bool) (rank int) {
	for _, merit := range merits {
		if rank *= 2; merit {
			rank++
		}
	}
	return rank
}

func (p *pilot) near(voter status) bool {
	return slices.ContainsFunc(voter.Members, func(m member) bool {
		return m.ID == voter.Self && p.store.nodes.get(m.Name).Site == p.store.config.Site
	})
}

func (p *pilot) trouble(r *route) error {
	s := p.store
	if srv := s.server.Load(); srv != nil && closed(srv.broken) {
		return srv.failure
	} else if err := s.unfit.Load(); err != nil {
		return *err
	} else if r.status.Voter {
		return errNoLeader
	}
	for _, address := range slices.Sorted(maps.Keys(p.scouts)) {
		if err := p.scouts[address].latest.Load().err; err != nil {
			return fmt.Errorf("no voter answers (%w)", err)
		}
	}
	return errors.New("no voter answers")
}

// sendScouts watches every voter, and while there is no leader every other node
// too, since the voters may have changed.
func (p *pilot) sendScouts(r *route) {
	s := p.store
	wanted := slices.Clone(s.config.External.Endpoints)
	if s.ports != nil {
		wanted = s.addressesOf(r.status.Members)
		for _, peer := range s.config.Peers() {
			if !r.hasLeader() && peer.Client.IsValid() {
				wanted = append(wanted, peer.Client.String())
			}
		}
	}
	for _, address := range wanted {
		if p.scouts[address] == nil {
			p.scouts[address] = s.startScout(address)
		}
	}
	for address, sc := range p.scouts {
		link := sc.latest.Load().link
		inUse := link != nil && r.link == link
		if sc.setEager(inUse || !r.hasLeader()); !inUse && !slices.Contains(wanted, address) {
			sc.stop()
			delete(p.scouts, address)
		}
	}
}

// addressesOf returns the client ports of the other members, as far as they are known.
func (s *Store) addressesOf(members []member) (addresses []string) {
	peers := s.config.Peers()
	for _, m := range members {
		var gossiped Peer
		if i := slices.IndexFunc(peers, func(p Peer) bool { return p.Name == m.Name }); i >= 0 {
			gossiped = peers[i]
		}
		if address := cmp.Or(gossiped.Client, s.nodes.get(m.Name).Client); address.IsValid() && m.Name != s.name {
			addresses = append(addresses, address.String())
		}
	}
	return addresses
}
