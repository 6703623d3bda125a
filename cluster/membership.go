package cluster

import (
	"context"
	"net/netip"
	"time"
)

// Change says who hosts actors, whenever that changes, and with Woke set when
// the others may have given this node up for a while.
type Change struct {
	// Members are those that serve or drain.
	Members []Member
	// Gone were members, and are not, or have restarted. Back were given up, and
	// have returned with the actors that they had.
	Gone, Back []NodeName
	// Died is set unless all that are gone have drained.
	Died, Woke bool
}

// Join exchanges members with the first of the seeds to answer. Whether or not
// one does, the node goes on trying those that are missing for as long as it runs.
func (n *Node) Join(seeds ...netip.AddrPort) error { return n.gossip.join(seeds) }

// Advertise changes the addresses and the store that this node tells the others of.
func (n *Node) Advertise(change func(*Member)) {
	n.gossip.amend(change)
	n.gossip.announce()
}

// OnChange sets the function that is told of each Change, the first at Start. It
// must be set before then, and must not block. Messages already go by the new view.
func (n *Node) OnChange(follower func(Change)) { n.follower = follower }

// Enter moves a started node on to a later state, and waits a moment for the others to hear of it.
func (n *Node) Enter(state State) {
	n.gossip.amend(func(m *Member) { m.State = state })
	n.review(false)
	n.gossip.announce()
}

// Rival returns why a node at an address of this cluster's has just been turned
// away as a member of another store, or nil.
func (n *Node) Rival() error { return n.gossip.rival() }

// Self returns what this node tells the others of itself.
func (n *Node) Self() Member { return n.gossip.own() }

// Roster returns the live members in order of name, whatever their state.
func (n *Node) Roster() []Member { return n.gossip.live() }

// Departed returns the members that have left or died, and have not come back.
func (n *Node) Departed() []Member { return n.gossip.gone() }

// Forget drops a member from Departed, so that this node no longer looks for it.
func (n *Node) Forget(name NodeName) { n.gossip.forget(name) }

// Members returns those that host actors, in order of name.
func (n *Node) Members() []Member { return n.lookup.members().list() }

// Hosts reports whether that run of a member hosts actors.
func (n *Node) Hosts(name NodeName, run Run) bool { return n.lookup.members().find(name, run) != nil }

// Owns reports whether the actor belongs on this node.
func (n *Node) Owns(addr Address) bool {
	t := n.lookup.table(addr.Kind)
	if t == nil {
		return false
	}
	owner := n.lookup.members().owner(&t.spec, addr.ID)
	return owner != nil && owner.Name == n.name
}

// Heir returns the other member that an actor of this node would go to, if one serves.
func (n *Node) Heir(id ActorID) (Member, bool) {
	if heir := n.lookup.members().hashed(id); heir != nil && heir.Name != n.name && heir.State == Serving {
		return heir.Member, true
	}
	return Member{}, false
}

// Settled reports whether the members have done with the latest change of view,
// and have taken all that this node has sent.
func (n *Node) Settled() bool { return n.lookup.settled() }

// Waking reports whether the node has just stood still for so long that others
// may have taken its place. It should not act on what it knew before, or on what
// has waited in its sockets, until it has caught up.
func (n *Node) Waking() bool {
	if n.alone.Load() {
		return false
	}
	_, waking := n.pulse.beat()
	return waking
}

// Suspects reports whether the others may have given this node up, and a Change has yet to say so.
func (n *Node) Suspects() bool {
	return n.Waking() || !n.alone.Load() && n.pulse.signs.Load() != n.pulse.heeded.Load()
}

// watch follows the roster and the clock until the node stops.
func (n *Node) watch(ctx context.Context) {
	beats := time.NewTicker(beatInterval)
	defer beats.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-n.gossip.changed:
			n.review(false)
		case <-beats.C:
			_, waking := n.pulse.beat()
			if signs := n.pulse.signs.Load(); !waking && signs != n.pulse.heeded.Load() {
				if !n.alone.Load() {
					n.review(true)
				}
				n.pulse.heeded.Store(signs)
			}
			n.lookup.chase(time.Now())
		}
	}
}

// review adopts the roster's view, and tells the follower if that is news, or if it has woken.
func (n *Node) review(woke bool) {
	n.reviewing.Lock()
	defer n.reviewing.Unlock()
	previous, next := n.lookup.members(), newView(n.gossip.live())
	change := Change{Members: next.list(), Woke: woke}
	if previous.digest != next.digest {
		n.provider.publish(next)
		for _, m := range n.lookup.adopt(next) {
			died := !n.gossip.hasDrained(m)
			change.Died = change.Died || died
			n.inbox.bar(m, died) // One that has drained may have more to say.
			n.givenUp[m.Name], change.Gone = m.Run, append(change.Gone, m.Name)
		}
	} else if !woke {
		return
	}
	for _, m := range next.members {
		if n.givenUp[m.Name] == m.Run {
			change.Back = append(change.Back, m.Name)
			defer n.inbox.bar(m.Member, false)
		}
		delete(n.givenUp, m.Name)
		n.alone.CompareAndSwap(true, m.Name == n.name)
	}
	if n.follower != nil {
		n.follower(change)
	}
}
