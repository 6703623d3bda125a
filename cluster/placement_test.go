package cluster

import (
	"fmt"
	"testing"
)

func viewOf(names ...NodeName) *view {
	var members []Member
	for _, name := range names {
		members = append(members, Member{Name: name, Run: Run(name) + "-1", State: Serving})
	}
	return newView(members)
}

func TestPinnedID(t *testing.T) {
	if id := PinnedID("north", "a/b"); id != "north/a/b" || id.Node() != "north" || id.Rest() != "a/b" {
		t.Errorf("%q has node %q and rest %q", id, id.Node(), id.Rest())
	}
	if id := ActorID("alice"); id.Node() != "" || id.Rest() != "alice" {
		t.Errorf("%q has node %q and rest %q", id, id.Node(), id.Rest())
	}
}

func TestHashingIsEvenAndMovesOnlyTheLeaversShare(t *testing.T) {
	const users = 30_000
	three, two := viewOf("north", "south", "west"), viewOf("south", "north")
	shares := make(map[NodeName]int)
	for i := range users {
		id := PinnedID("north", fmt.Sprint(i)) // Only Pinned kinds heed the name.
		before, after := three.owner(&KindSpec{}, id).Name, two.owner(&KindSpec{}, id).Name
		if before != "west" && before != after {
			t.Fatalf("%s moved from %s to %s", id, before, after)
		}
		shares[before]++
	}
	for _, name := range namesOf(three.list()) {
		if share := shares[name]; share < users*32/100 || share > users*35/100 {
			t.Errorf("%s has %d of %d", name, share, users)
		}
	}
}
