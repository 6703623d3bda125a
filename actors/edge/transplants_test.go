package edge

import (
	"testing"

	"keyup/actors/message"
)

func TestADialogsLatestLegIsFoundWhicheverStartsFirst(t *testing.T) {
	const first message.LegID = "north/tag"
	earlier, later := first.Successor("south", 1000), first.Successor("south", 2000)
	for _, order := range [][]message.LegID{{earlier, later}, {later, earlier}} {
		var table transplants
		finds := func(want message.LegID) {
			t.Helper()
			if got, _ := table.latest(first.Tag()); got != want {
				t.Errorf("started as %v: got %q, want %q", order, got, want)
			}
		}
		table.add(order[0])
		table.add(order[1])
		finds(later)
		table.remove(earlier)
		finds(later)
		table.remove(later)
		finds("")
	}
}
