package cluster

import (
	"cmp"
	"slices"

	protocluster "github.com/asynkron/protoactor-go/cluster"
	"github.com/cespare/xxhash/v2"
)

// member is a live node, as placement sees it.
type member struct {
	name     NodeName
	hash     uint64 // Of the name, so that a restart moves nothing.
	remoting string // host:port
}

// view is the live members, in order of name. It never changes once made.
type view []member

func newView(members []*protocluster.Member) view {
	v := make(view, len(members))
	for i, m := range members {
		name := memberName(m)
		v[i] = member{name, xxhash.Sum64String(string(name)), m.Address()}
	}
	slices.SortFunc(v, func(a, b member) int { return cmp.Compare(a.name, b.name) })
	return v
}

func (v view) names() []NodeName {
	names := make([]NodeName, len(v))
	for i, m := range v {
		names[i] = m.name
	}
	return names
}

// owner returns the member where id lives, or nil if there are none. It uses
// rendezvous hashing: a member that comes or goes moves only its own share.
func (v view) owner(id ActorID, placement Placement) *member {
	var pin NodeName
	if placement == Pinned {
		pin = id.Node()
	}
	hash := xxhash.Sum64String(string(id))
	var best *member
	var bestScore uint64
	for i := range v {
		m := &v[i]
		if m.name == pin {
			return m
		}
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
