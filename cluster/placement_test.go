package cluster

import (
	"fmt"
	"testing"

	protocluster "github.com/asynkron/protoactor-go/cluster"
)

func viewOf(names ...string) view {
	var members []*protocluster.Member
	for i, name := range names {
		members = append(members, &protocluster.Member{Id: fmt.Sprintf("%s/%d", name, i)})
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
		before, after := three.owner(id, Hashed).name, two.owner(id, Hashed).name
		if before != "west" && before != after {
			t.Fatalf("%s moved from %s to %s", id, before, after)
		}
		shares[before]++
	}
	for _, name := range three.names() {
		if share := shares[name]; share < users*32/100 || share > users*35/100 {
			t.Errorf("%s has %d of %d", name, share, users)
		}
	}
}
