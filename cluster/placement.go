package cluster

import (
	"slices"

	"github.com/cespare/xxhash/v2"
)

// host is a member that hosts actors.
type host struct {
	Member
	hash uint64 // Of the name, so that a restart moves nothing.
}

// view is the members that host actors, in order of name. It never changes once made.
type view struct {
	members []host
	// sharers are those among whom IDs are hashed: the serving, unless there are none.
	sharers []host
	// digest is the same on two nodes if their views are.
	digest uint64
}

func newView(members []Member) *view {
	v, digest := &view{}, xxhash.New()
	for _, m := range members {
		if m.hosts() {
			v.members = append(v.members, host{m, xxhash.Sum64String(string(m.Name))})
			_, _ = digest.WriteString(string(m.Run) + string(m.State)) // A hash takes all that it is given.
		}
	}
	v.sharers = slices.DeleteFunc(slices.Clone(v.members), func(h host) bool { return h.State != Serving })
	if len(v.sharers) == 0 {
		v.sharers = v.members
	}
	v.digest = digest.Sum64()
	return v
}

func (v *view) list() []Member {
	members := make([]Member, len(v.members))
	for i, m := range v.members {
		members[i] = m.Member
	}
	return members
}

// find returns the member of that name, or nil. An empty run stands for any.
func (v *view) find(name NodeName, run Run) *host {
	for i := range v.members {
		if m := &v.members[i]; m.Name == name && (run == "" || m.Run == run) {
			return m
		}
	}
	return nil
}

// owner returns the member where an actor lives, or nil if there are none.
func (v *view) owner(spec *KindSpec, id ActorID) *host {
	if spec.Placement == Pinned {
		if m := v.find(spec.home(id)); m != nil {
			return m
		}
	}
	return v.hashed(id)
}

// hashed uses rendezvous hashing: a member that comes or goes moves only its own share.
func (v *view) hashed(id ActorID) *host {
	hash := xxhash.Sum64String(string(id))
	var best *host
	var bestScore uint64
	for i := range v.sharers {
		m := &v.sharers[i]
		if score := mix(hash ^ m.hash); best == nil || score > bestScore {
			best, bestScore = m, score
		}
	}
	return best
}

// mix is SplitMix64's finaliser. It makes an ID's scores independent of each other.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
