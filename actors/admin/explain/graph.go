package explain

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// A node is a user whose calls are forwarded, or an alias.
type node struct {
	id identity.ID

	// Of a user. next is nil if the target does not forward.
	profile   *config.Profile
	to        identity.ID
	ownTarget bool
	next      *node
	// hops are what it can add to a history: one that counts as immediate (F9), one that does not, or both in that order.
	hops []*message.Hop

	// Of an alias: its users who forward, how many may take calls, and the last of those.
	holders []*node
	takers  int
	taker   identity.ID

	order, low int
	component  *component
}

func newForwarder(profile *config.Profile, f config.Forwarding) *node {
	n := &node{id: profile.ID, profile: profile, to: f.To}
	if f.When.Has(config.Immediate) { // The others never get their turn (F6).
		f.When = config.Immediate
	}
	add := func(condition config.Conditions, reason message.ForwardingReason) {
		if f.When.Has(condition) {
			n.hops = append(n.hops, &message.Hop{By: &message.Named{Id: n.id}, Reason: reason})
		}
	}
	add(config.Immediate, message.ForwardingReason_IMMEDIATE)
	add(config.NotAvailable, message.ForwardingReason_NOT_AVAILABLE)
	add(config.NoAnswer, message.ForwardingReason_NOT_ANSWERED)
	return n
}

func (n *node) isAlias() bool { return n.profile == nil }

// hop returns the forwarding of a user who can be made to ring first, or not.
func (n *node) hop(rings bool) *message.Hop {
	if rings {
		return n.hops[len(n.hops)-1]
	}
	return n.hops[0]
}

func (n *node) successors() []*node {
	if n.next != nil {
		return []*node{n.next}
	}
	return n.holders
}

// A component holds nodes that all lead to each other.
type component struct {
	members []*node
	// loops is set once a loop in it is reported.
	loops bool
}

// components returns those with more than one member, by Tarjan's algorithm. Every node is given its own.
func components(nodes []*node) (cyclic []*component) {
	var stack []*node
	var visit func(*node)
	visited := 0
	visit = func(n *node) {
		visited++
		n.order, n.low = visited, visited
		bottom := len(stack)
		stack = append(stack, n)
		for _, next := range n.successors() {
			if next.order == 0 {
				visit(next)
			}
			if next.component == nil {
				n.low = min(n.low, next.low)
			}
		}
		if n.low < n.order {
			return
		}
		c := &component{members: slices.Clone(stack[bottom:])}
		for _, member := range c.members {
			member.component = c
		}
		if stack = stack[:bottom]; len(c.members) > 1 {
			cyclic = append(cyclic, c)
		}
	}
	for _, n := range nodes {
		if n.order == 0 {
			visit(n)
		}
	}
	return cyclic
}

// usersBetween returns the users on a shortest way between two of one component, both included.
func usersBetween(first, last *node) (users []*node) {
	from := map[*node]*node{first: nil}
	for queue := []*node{first}; queue[0] != last; queue = queue[1:] {
		for _, next := range queue[0].successors() {
			if _, seen := from[next]; !seen && next.component == first.component {
				from[next], queue = queue[0], append(queue, next)
			}
		}
	}
	for n := last; n != nil; n = from[n] {
		if !n.isAlias() {
			users = append(users, n)
		}
	}
	slices.Reverse(users)
	return users
}
