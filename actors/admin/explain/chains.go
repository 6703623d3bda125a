package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/config"
)

// loopsTried bounds the ways round one component that are tried, which keeps the check linear.
const loopsTried = 8

// A chain is the way of one call: who forwards it, and why.
type chain struct {
	users   []*node
	history []*message.Hop
}

func (ch *chain) add(n *node, rings bool) {
	ch.users, ch.history = append(ch.users, n), append(ch.history, n.hop(rings))
}

func (ch *chain) reset() { ch.users, ch.history = ch.users[:0], ch.history[:0] }

func (ch *chain) last() *node { return ch.users[len(ch.users)-1] }

// obstacle is the call's own verdict on the last forwarding.
func (c *checker) obstacle(ch *chain) call.Obstacle {
	return call.ObstacleTo(ch.last().to, "", ch.history, c.Service.Forwarding)
}

// checkLoop reports a loop that a call can go all the way round. It must end with a
// forwarding to a user, as an alias never chooses one who has forwarded the call (A5).
func (c *checker) checkLoop(in *component) {
	tried := 0
	for _, last := range slices.Backward(in.members) {
		if last.isAlias() || last.next.isAlias() {
			continue
		}
		if ch := c.goRound(usersBetween(last.next, last)); ch != nil {
			in.loops = true
			c.add(c.aboutChain(ch, Loop, "is forwarded in a loop, and fails", "turn one of these forwardings off, or give it a target outside the loop"))
			return
		}
		if tried++; tried == loopsTried {
			return
		}
	}
}

// goRound returns a call that meets the loop before any limit, or nil.
func (c *checker) goRound(users []*node) *chain {
	limits, ch := c.Service.Forwarding, &chain{}
	if len(users) > limits.MaxImmediate+limits.MaxOther+1 {
		return nil
	}
	for ringing := range len(users) + 1 {
		ch.reset()
		obstacle := call.NoObstacle
		for i := 0; obstacle == call.NoObstacle; i++ {
			ch.add(users[i], i < ringing)
			obstacle = c.obstacle(ch)
		}
		if obstacle == call.BackToForwarder {
			return ch
		}
	}
	return nil
}

// checkChains follows a call to each user twice: with as few of the forwarders ringing as can be, and with as many.
func (c *checker) checkChains(forwarders []*node) {
	c.rankHolders()
	ch, values := &chain{}, map[string]string{}
	for _, limit := range limitOf {
		values[limit] = valueIn(c.Service.AllKeys(), limit)
	}
	for _, start := range forwarders {
		obstacle := c.follow(ch, start, false)
		if limitOf[obstacle] == "" {
			obstacle = c.follow(ch, start, true)
		}
		if limitOf[obstacle] == "" || ch.last().component.loops {
			continue
		}
		limit, members := limitOf[obstacle], ch.last().component.members
		c.addOnce(fmt.Sprint(members[0].id, " ", obstacle, ch.certain()), func() *Finding {
			problem := fmt.Sprintf("passes service.%s: %s, and fails", limit, values[limit])
			if len(members) > 1 && !slices.ContainsFunc(members, (*node).isAlias) {
				return c.aboutChain(ch, LongChain, fmt.Sprintf("%s on its way round a loop of %d users", problem, len(members)), "give one of these forwardings a target outside the loop")
			}
			return c.aboutChain(ch, LongChain, problem, "shorten the chain, or raise the limit")
		})
	}
}

// rankHolders puts first those of each alias's users who forward a call furthest.
func (c *checker) rankHolders() {
	reach, limit := map[*node]int{}, c.Service.Forwarding.MaxImmediate+c.Service.Forwarding.MaxOther
	for _, alias := range c.nodes {
		for _, holder := range alias.holders {
			for n := holder; n != nil && reach[holder] <= limit && (n != holder || reach[holder] == 0); n = n.next {
				reach[holder]++
			}
		}
		slices.SortStableFunc(alias.holders, func(a, b *node) int { return cmp.Compare(reach[b], reach[a]) })
	}
}

// follow leaves in ch the way of a call, and returns what has stopped it, if anything.
func (c *checker) follow(ch *chain, n *node, rings bool) call.Obstacle {
	for ch.reset(); n != nil; {
		ch.add(n, rings)
		if obstacle := c.obstacle(ch); obstacle != call.NoObstacle {
			return obstacle
		}
		if n = n.next; n != nil && n.isAlias() {
			i := slices.IndexFunc(n.holders, func(holder *node) bool { return !slices.Contains(ch.users, holder) })
			if i < 0 {
				break
			}
			n = n.holders[i]
		}
	}
	return call.NoObstacle
}

// certain reports whether every call goes this way, whoever is registered or holds what.
func (ch *chain) certain() bool {
	for i, n := range ch.users {
		if ch.history[i].GetReason() != message.ForwardingReason_IMMEDIATE || i > 0 && ch.users[i-1].to != n.id {
			return false
		}
	}
	return true
}

func (c *checker) aboutChain(ch *chain, kind FindingKind, problem, remedy string) *Finding {
	first := ch.users[0].id
	f := Finding{Severity: Warning, Kind: kind, Remedy: remedy}
	if ch.certain() {
		f.Severity = Error
	}
	var way strings.Builder
	for i, n := range ch.users {
		link := ChainLink{By: n.id, When: conditionOf[ch.history[i].GetReason()], To: n.to}
		if i > 0 && ch.users[i-1].to != n.id {
			link.Alias = ch.users[i-1].to
			fmt.Fprintf(&way, "%s, held by ", c.name(link.Alias))
		}
		fmt.Fprintf(&way, "%s (%s) -> ", c.name(n.id), link.When)
		f.Chain = append(f.Chain, link)
	}
	f.Problem = fmt.Sprintf("a call %s: %s%s", problem, way.String(), c.name(ch.last().to))
	return c.about(config.KindUser, string(first), "forwarding.to", f)
}
