package store

import (
	"cmp"
	"maps"
	"slices"
)

// node is what the steward knows of one node.
type node struct {
	nodeRecord
	live, draining bool
	// overdue marks a voter that has been dead, or a learner that has been
	// learning, for too long, and for a while a node that failed to learn.
	overdue bool
}

// view is all that decides who votes. Its methods have no effects.
type view struct {
	members   []member
	nodes     map[string]node
	leader    memberID
	maxVoters int
}

type action int

const (
	rest action = iota
	addLearner
	promote
	remove
)

// step is one change of the members. For addLearner, the member has no ID yet.
type step struct {
	action action
	member member
}

// next returns the next step towards the chosen voters. Learners are promoted only
// when all are ready, so that an even number of voters lasts just a moment.
func (v view) next() step {
	chosen, voters := v.choose(), votersOf(v.members)
	for _, m := range v.members {
		n := v.nodes[m.Name]
		if m.Learner && (!chosen[m.Name] || v.vacant(m) || m.URL != n.URL) || !m.Learner && v.vacant(m) && len(voters) > 1 {
			return step{remove, m}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(chosen)) {
		if _, seated := memberNamed(v.members, name); !seated {
			return step{addLearner, member{Name: name, URL: v.nodes[name].URL, Learner: true}}
		}
	}
	var ready []member
	for _, m := range v.members {
		if m.Learner && v.nodes[m.Name].Seat != m.ID {
			return step{}
		} else if m.Learner {
			ready = append(ready, m)
		}
	}
	outgoing := slices.DeleteFunc(voters, func(m member) bool { return chosen[m.Name] })
	slices.SortFunc(outgoing, func(a, b member) int { return cmp.Compare(v.merit(a.Name), v.merit(b.Name)) })
	switch {
	// A dead voter goes before its successor comes, or the quorum would grow.
	case len(outgoing) > 0 && (len(ready) == 0 || !v.working(outgoing[0].Name)):
		return step{remove, outgoing[0]}
	case len(ready) > 0:
		return step{promote, ready[0]}
	}
	return step{}
}

// vacant reports whether a member will not come back to its seat.
func (v view) vacant(m member) bool {
	n := v.nodes[m.Name]
	if n.Retired || n.Lost == m.ID {
		return true
	}
	for _, other := range v.nodes {
		if !n.live && other.live && other.URL == m.URL {
			return true
		}
	}
	return false
}

func (v view) working(name string) bool { return v.nodes[name].live && !v.nodes[name].Unfit }

// merit is a node's claim to a vote among those whose sites have the same.
func (v view) merit(name string) int {
	m, seated := memberNamed(v.members, name)
	voter := seated && !m.Learner
	return rankOf(voter, v.working(name), seated && m.ID == v.leader, seated)
}

// eligible returns the voters that may stay and the nodes that may join them.
func (v view) eligible() (names []string) {
	for name, n := range v.nodes {
		m, seated := memberNamed(v.members, name)
		taken := slices.ContainsFunc(v.members, func(o member) bool { return o.Name != name && o.URL == n.URL && !v.vacant(o) })
		spare := v.working(name) && n.URL != "" && !n.Retired && !n.draining && !n.overdue && !taken
		if stays := seated && !m.Learner && !v.vacant(m); stays || spare {
			names = append(names, name)
		}
	}
	return names
}

// choose returns the nodes that should vote. Their number grows only with working
// nodes, and shrinks only when seats are vacated: a dead voter may come back.
func (v view) choose() map[string]bool {
	pool := v.eligible()
	working := 0
	for _, name := range pool {
		if v.working(name) {
			working++
		}
	}
	size := min(v.maxVoters, max(working, min(len(pool), len(votersOf(v.members))|1)))
	size -= 1 - size%2

	chosen, votes := make(map[string]bool), make(map[string]int)
	for len(chosen) < size {
		best := slices.MinFunc(pool, func(a, b string) int {
			na, nb := v.nodes[a], v.nodes[b]
			return cmp.Or(
				cmp.Compare(rankOf(na.overdue || na.Unfit), rankOf(nb.overdue || nb.Unfit)),
				cmp.Compare(votes[na.Site], votes[nb.Site]),
				cmp.Compare(v.merit(b), v.merit(a)),
				cmp.Compare(a, b))
		})
		chosen[best] = true
		votes[v.nodes[best].Site]++
		pool = slices.DeleteFunc(pool, func(name string) bool { return name == best })
	}
	return chosen
}
