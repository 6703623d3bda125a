package store

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// carryOut takes the steps of a view until it rests. Learners are ready at once.
func carryOut(t *rapid.T, v *view) {
	for range 40 {
		next := v.next()
		m := next.member
		switch next.action {
		case rest:
			return
		case addLearner:
			n := v.nodes[m.Name]
			n.Seat += 100
			m.ID, v.nodes[m.Name] = n.Seat, n
			v.members = append(v.members, m)
		case promote:
			v.members[slices.Index(v.members, m)].Learner = false
		case remove:
			v.members = slices.DeleteFunc(v.members, func(other member) bool { return other == m })
		}
		voters := votersOf(v.members)
		alive := slices.DeleteFunc(slices.Clone(voters), func(m member) bool { return !v.nodes[m.Name].live })
		if len(alive) <= len(voters)/2 {
			t.Skip("the steward would hold this step back until more voters answer")
		}
		if m.ID == v.leader && next.action == remove {
			v.leader = alive[0].ID
		}
	}
	t.Fatalf("it never rests: %+v", v)
}

func TestPlanRestsAtAnOddNumberSpreadOverSites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := &view{
			members: []member{{ID: 1, Name: "1", URL: "1"}}, leader: 1, maxVoters: rapid.SampledFrom([]int{1, 3, 5}).Draw(t, "limit"),
			nodes: map[string]node{"1": {nodeRecord: nodeRecord{Site: "a", URL: "1", Seat: 1}, live: true}},
		}
		for range rapid.IntRange(1, 12).Draw(t, "events") {
			id := rapid.IntRange(1, 8).Draw(t, "node")
			name := fmt.Sprint(id)
			if n, known := v.nodes[name]; !known {
				site := rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "site")
				v.nodes[name] = node{nodeRecord: nodeRecord{Site: site, URL: name, Seat: memberID(id)}, live: true}
			} else if len(v.members) > 1 {
				n.Retired, n.live = true, rapid.Bool().Draw(t, "lives on")
				v.nodes[name] = n
			}
			carryOut(t, v)
			checkSpread(t, v)
		}
	})
}

func checkSpread(t *rapid.T, v *view) {
	votes, spares, usable := map[string]int{}, map[string]bool{}, 0
	for name, n := range v.nodes {
		if _, seated := memberNamed(v.members, name); seated && n.Retired {
			t.Fatalf("%s is removed, but votes", name)
		} else if seated {
			votes[n.Site]++
		} else if !n.Retired {
			spares[n.Site] = true
		}
		usable += rankOf(!n.Retired)
	}
	if most := min(usable, v.maxVoters); len(v.members)%2 == 0 || len(v.members) > most || len(v.members) < most-1 {
		t.Fatalf("%d voters among %d nodes", len(v.members), usable)
	}
	for spare := range spares {
		for site := range votes {
			if votes[site] > votes[spare]+1 {
				t.Fatalf("the votes are %v, and site %s has a spare", votes, spare)
			}
		}
	}
}

func TestPlanLeavesADeadVoterItsSeatForAWhile(t *testing.T) {
	v := view{nodes: map[string]node{}, leader: 1, maxVoters: 5}
	for i, name := range []string{"leader", "follower", "dead", "spare", "draining"} {
		v.nodes[name] = node{nodeRecord: nodeRecord{URL: name}, live: name != "dead", draining: name == "draining"}
		if i < 3 {
			v.members = append(v.members, member{ID: memberID(i + 1), Name: name, URL: name})
		}
	}
	if next := v.next(); next.action != rest {
		t.Errorf("the next step is %+v", next)
	}
	v.nodes["dead"] = node{overdue: true}
	if next := v.next(); next.action != addLearner || next.member.Name != "spare" {
		t.Errorf("the next step is %+v", next)
	}
}
