package cluster

import (
	"path/filepath"
	"strconv"
	"testing"

	"keyup/test/rig"
	"keyup/test/sandbox"
)

// diskSize, in MiB, leaves a node room beside the log files that its store reserves.
const diskSize = 512

func TestFullDisksRefuseChangesAndEndNoCall(t *testing.T) {
	t.Parallel()
	sandbox.Run(t, func() {
		disk := sandbox.NewDisk(t, 3*diskSize)
		f := newFleet(t, 2000)
		for i := range 3 {
			f.Add(rig.Spec{Data: filepath.Join(disk.Path, strconv.Itoa(i))})
		}
		f.AwaitWhole()
		calls, clerks := f.talking(f.pairs(6, f.Members...)), f.clerks(600)
		each(f, clerks, (*clerk).change)

		disk.Fill()
		for _, c := range clerks {
			var err error
			for ctx := rig.Context(t); err == nil; { // The store may have space in hand.
				err = c.change(ctx)
			}
			if !notStored(err) {
				t.Fatalf("no clear refusal, after %d changes: %v", c.changes, err)
			}
		}
		each(f, calls, call.goesOn)
		calls = append(calls, f.talking(f.pairs(6, f.Members...))...)
		each(f, clerks, (*clerk).audit)

		disk.Free()
		for _, c := range clerks {
			rig.Eventually(t, func() error { return c.change(rig.Context(t)) })
		}
		each(f, clerks, (*clerk).audit)
		each(f, calls, call.finish)
		f.awaitNoCall()
	})
}
