package store

import (
	"fmt"
	"testing"
)

func BenchmarkApply(b *testing.B) {
	for _, c := range []struct{ records, size int }{{1, 600}, {100_000, 600}, {MaxApplyChanges, 500}} {
		b.Run(fmt.Sprintf("%d records of %d octets", c.records, c.size), func(b *testing.B) {
			s := open(b, b.TempDir())
			changes := numbered(s.table(b, "users"), c.records, c.size)
			for b.Loop() {
				s.apply(b, changes...)
			}
		})
	}
}

// BenchmarkRestart opens a store, loads its table and closes it.
func BenchmarkRestart(b *testing.B) {
	for _, records := range []int{0, 100_000} {
		b.Run(fmt.Sprint(records, " records"), func(b *testing.B) {
			dir := b.TempDir()
			s := open(b, dir)
			s.apply(b, numbered(s.table(b, "users"), records, 600)...)
			must(b, s.Close())
			for b.Loop() {
				s := open(b, dir)
				if got := s.table(b, "users").Len(); got != records {
					b.Fatalf("loaded %d records", got)
				}
				must(b, s.Close())
			}
		})
	}
}

// BenchmarkWriteBehind times a lone write, from PutBehind until it is stored.
func BenchmarkWriteBehind(b *testing.B) {
	calls := open(b, b.TempDir()).table(b, "calls")
	stored := make(chan bool, 1)
	calls.Follow(func(Key, []byte) { stored <- true })
	for b.Loop() {
		calls.PutBehind("call", make([]byte, 600))
		<-stored
	}
}

// BenchmarkApplyOnThreeVoters writes through a node that is their client.
func BenchmarkApplyOnThreeVoters(b *testing.B) {
	for _, c := range []struct{ records, size int }{{1, 600}, {100_000, 600}, {MaxApplyChanges, 500}} {
		b.Run(fmt.Sprintf("%d records of %d octets", c.records, c.size), func(b *testing.B) {
			client := startCluster(b, 3, "a", "a", "a", "a").pick("client")
			changes := numbered(client.tableNamed("users"), c.records, c.size)
			for b.Loop() {
				client.apply(b, changes...)
			}
		})
	}
}

// BenchmarkClaim times 500 claims at once, with a leader and from its death.
func BenchmarkClaim(b *testing.B) {
	for _, death := range []bool{false, true} {
		b.Run(fmt.Sprint("leader dies: ", death), func(b *testing.B) {
			c := startCluster(b, 3, "a", "a", "a")
			for round := 0; b.Loop(); round++ {
				b.StopTimer()
				leader, heir := c.pick("leader"), c.pick("follower")
				calls := numbered(heir.calls(), 500, 600)
				for i := range calls {
					calls[i].Key += Key(fmt.Sprint(round))
				}
				heir.apply(b, calls...)
				if death {
					leader.kill()
				}
				b.StartTimer()
				claimAll(b, calls, heir)
				if death {
					b.StopTimer()
					leader.start()
					c.settle(3)
					b.StartTimer()
				}
			}
		})
	}
}
