package journal_test

import (
	"errors"
	"log/slog"
	"strings"
	"syscall"
	"testing"
	"time"

	"keyup/cluster/journal"
	"keyup/test/sandbox"
)

func TestEntriesWaitOutAFullDisk(t *testing.T) {
	sandbox.Run(t, func() {
		disk := sandbox.NewDisk(t, 2)
		j, err := journal.Open(journal.Config{Dir: disk.Path, Node: "here", MaxAge: time.Hour, MaxBytes: 1 << 20, Log: slog.Default()})
		if err != nil {
			t.Fatal(err)
		}
		defer j.Close()
		commit := func(data string, want error, entries int) {
			t.Helper()
			err := j.Commit([]byte(data))
			if kept, _ := j.Piece(journal.Key{}, 1<<20); !errors.Is(err, want) || len(kept) != entries {
				t.Fatalf("it has %d entries, for %d, after %v", len(kept), entries, err)
			}
		}
		commit("1", nil, 1)
		disk.Fill()
		commit(strings.Repeat("2", 10_000), syscall.ENOSPC, 1) // A part of it fits.
		disk.Free()
		commit("3", nil, 3)
	})
}
