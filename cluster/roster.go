package cluster

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
)

// maxDeparted bounds the memory of members that are gone. Past it the oldest is forgotten.
const maxDeparted = 256

// rivalMemory spans several tries to find a missing member.
const rivalMemory = 5 * rejoinInterval

// roster is who is in the cluster, going by memberlist's events. Any goroutine may use it.
type roster struct {
	log *slog.Logger
	// changed and doubted each hold one signal: the members have changed, or one is in doubt.
	changed, doubted chan struct{}

	mu        sync.Mutex
	self      Member
	others    map[NodeName]Member
	inDoubt   map[NodeName]bool   // Memberlist has given them up, and we have yet to.
	condemned map[NodeName]Member // The other way round.
	departed  []Member            // Oldest first.
	rivalry   error
	rivalMet  time.Time
}

func newRoster(self Member, log *slog.Logger) *roster {
	return &roster{
		log: log, self: self, others: map[NodeName]Member{}, inDoubt: map[NodeName]bool{}, condemned: map[NodeName]Member{},
		changed: make(chan struct{}, 1), doubted: make(chan struct{}, 1),
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// live returns the members in order of name, this node among them.
func (r *roster) live() []Member {
	r.mu.Lock()
	defer r.mu.Unlock()
	members := slices.AppendSeq([]Member{r.self}, maps.Values(r.others))
	members = slices.DeleteFunc(members, r.self.rivals)
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	return members
}

// hasDrained reports whether that run of a member has said that it hosts nothing more.
func (r *roster) hasDrained(m Member) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	drained := func(known Member) bool { return known.Run == m.Run && known.State == Drained }
	return drained(r.others[m.Name]) || slices.ContainsFunc(r.departed, drained)
}

func (r *roster) own() Member {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.self
}

func (r *roster) amend(change func(*Member)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.self)
}

func (r *roster) gone() []Member {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.departed)
}

func (r *roster) forget(name NodeName) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.departed = slices.DeleteFunc(r.departed, func(m Member) bool { return m.Name == name })
}

func (r *roster) doubts() (members []Member) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for name := range r.inDoubt {
		members = append(members, r.others[name])
	}
	return members
}

// giveUp declares a member dead, unless it has spoken up meanwhile.
func (r *roster) giveUp(name NodeName) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.inDoubt[name] {
		r.log.Warn("member declared dead", "member", name)
		r.remove(name)
	}
}

// condemn declares a member dead before memberlist does.
func (r *roster) condemn(m Member) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.others[m.Name]; known.Run == m.Run && known.hosts() {
		r.log.Warn("member declared dead", "member", m.Name, "cause", "its port is closed")
		r.condemned[m.Name] = known
		r.remove(m.Name)
	}
}

// pardon takes that back, unless memberlist has had its say meanwhile.
func (r *roster) pardon(name NodeName) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if m, ok := r.condemned[name]; ok {
		r.admit(m)
	}
}

func (r *roster) appeals() []Member {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.condemned))
}

func (r *roster) remove(name NodeName) {
	if m := r.others[name]; !r.self.rivals(m) {
		r.departed = append(r.departed[max(0, len(r.departed)+1-maxDeparted):], m)
	}
	delete(r.others, name)
	delete(r.inDoubt, name)
	signal(r.changed)
}

func memberOf(node *memberlist.Node) (Member, error) {
	host, _ := netip.AddrFromSlice(node.Addr)
	return readAdvert(NodeName(node.Name), netip.AddrPortFrom(host.Unmap(), node.Port), node.Meta)
}

// NotifyMerge implements memberlist.MergeDelegate. It refuses a second node of one
// name, as both would host the same actors, and the members of another store.
func (r *roster) NotifyMerge(nodes []*memberlist.Node) error {
	self := r.own()
	for _, node := range nodes {
		switch m, err := memberOf(node); {
		case err != nil, node.State != memberlist.StateAlive:
		case m.Name == self.Name && m.Gossip != self.Gossip && self.State == Joining:
			return fmt.Errorf("the name %s is in use by the member at %s; was its data directory copied?", m.Name, m.Gossip)
		case self.rivals(m):
			return r.meetRival(fmt.Errorf("the member at %s belongs to the store %s, and this node's data to the store %s; "+
				"only a node with an empty data directory can join another cluster", m.Gossip, m.StoreID, self.StoreID))
		}
	}
	return nil
}

func (r *roster) meetRival(why error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.rivalMet) > rivalMemory {
		r.log.Error("met a node of another cluster", "error", why)
	}
	r.rivalry, r.rivalMet = why, time.Now()
	return why
}

func (r *roster) rival() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.rivalMet) > rivalMemory {
		return nil
	}
	return r.rivalry
}

// NotifyJoin implements memberlist.EventDelegate.
func (r *roster) NotifyJoin(node *memberlist.Node) {
	m, err := memberOf(node)
	if err != nil {
		r.log.Warn("ignored a member", "error", err)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if m.Name == r.self.Name {
		r.self.Gossip = m.Gossip
		return
	}
	r.admit(m)
}

func (r *roster) admit(m Member) {
	switch before := r.others[m.Name]; {
	case r.self.rivals(m):
		r.log.Error("ignored a member of another store", "member", m.Name, "address", m.Gossip.String(), "store", m.StoreID)
	case before.Run != m.Run:
		r.log.Info("member joined", "member", m.Name, "address", m.Gossip.String(), "site", m.Site)
	}
	r.others[m.Name] = m
	delete(r.condemned, m.Name)
	delete(r.inDoubt, m.Name)
	r.departed = slices.DeleteFunc(r.departed, func(old Member) bool { return old.Name == m.Name || old.Gossip == m.Gossip })
	signal(r.changed)
}

// NotifyUpdate implements memberlist.EventDelegate.
func (r *roster) NotifyUpdate(node *memberlist.Node) { r.NotifyJoin(node) }

// NotifyLeave implements memberlist.EventDelegate. Word of a death may be stale,
// as when a partition heals, so it only casts doubt.
func (r *roster) NotifyLeave(node *memberlist.Node) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.condemned, NodeName(node.Name))
	switch m, known := r.others[NodeName(node.Name)]; {
	case !known:
	case m.State == Drained:
		r.log.Info("member left", "member", m.Name)
		r.remove(m.Name)
	default:
		r.inDoubt[m.Name] = true
		signal(r.doubted)
	}
}

// NodeMeta implements memberlist.Delegate, as do the methods below.
func (r *roster) NodeMeta(int) []byte           { return r.own().advert() }
func (*roster) NotifyMsg([]byte)                {}
func (*roster) GetBroadcasts(int, int) [][]byte { return nil }
func (*roster) LocalState(bool) []byte          { return nil }
func (*roster) MergeRemoteState([]byte, bool)   {}
