package store

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// smallDisk mounts a file system, and returns it with a way to fill or free it.
func smallDisk(t *testing.T) (dir string, setFull func(bool)) {
	dir = t.TempDir()
	if output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", dir).CombinedOutput(); err != nil {
		t.Skipf("only root can mount a small disk: %v: %s", err, output)
	}
	t.Cleanup(func() { must(t, exec.Command("umount", "-l", dir).Run()) })
	filler := filepath.Join(dir, "filler")
	return dir, func(full bool) {
		if !full {
			must(t, os.Remove(filler))
			return
		}
		file, err := os.Create(filler)
		must(t, err)
		defer file.Close()
		for block := make([]byte, 1<<20); err == nil; {
			_, err = file.Write(block)
		}
	}
}

func TestLoneVoterOutlastsAFullDisk(t *testing.T) {
	t.Parallel()
	dir, setFull := smallDisk(t)
	c := newCluster(t)
	c.add("a").dir = dir
	c.nodes[0].start()
	c.grow(1, "a")
	c.nodes[0].write("before", "1")
	var writing sync.WaitGroup
	writing.Go(func() { // The disk fills under writes that make the database grow.
		users := c.nodes[0].tableNamed("users")
		for i := 0; users.Put(t.Context(), Key(fmt.Sprint(i)), make([]byte, 500)) == nil; {
			i++
		}
	})
	setFull(true)
	writing.Wait()
	for _, n := range c.nodes {
		if err := n.calls().Put(t.Context(), "refused", []byte("1")); !errors.Is(err, ErrDiskFull) || !strings.Contains(err.Error(), dir) {
			t.Errorf("a write gave %v", err)
		}
		eventually(t, "the store is unhealthy", func() bool { return errors.Is(n.Healthy(), ErrDiskFull) })
	}
	c.nodes[1].calls().PutBehind("kept", []byte("1"))
	setFull(false)
	c.nodes[0].shows("kept", "1")
	c.nodes[0].write("after", "1")
	holds(t, c.nodes[0].calls(), contents{"before": "1", "kept": "1", "after": "1"})

	c.nodes[0].kill()
	setFull(true)
	if err := c.nodes[0].open(t.Context()); err != nil { // It depends on which of etcd's files gets room first.
		fails(t, err, dir, "disk is full")
		// An etcd that has failed keeps its files locked until its process ends.
		c.nodes[0].dir = t.TempDir()
		setFull(false)
		must(t, os.CopyFS(c.nodes[0].dir, os.DirFS(dir)))
		c.nodes[0].start()
	}
	c.nodes[0].shows("after", "1")
}

func TestLeaderWithAFullDiskGoesOnThroughTheOthers(t *testing.T) {
	t.Parallel()
	dir, setFull := smallDisk(t)
	c := newCluster(t)
	full := c.add("a")
	full.dir = dir
	full.start()
	c.grow(3, "a", "a")
	setFull(true)
	eventually(t, "its etcd has broken", func() bool {
		c.nodes[1].apply(t, numbered(c.nodes[1].tableNamed("users"), 100, 10_000)...)
		return full.unfit.Load() != nil
	})
	full.write("through", "the others")
	c.nodes[2].write("back", "1")
	full.shows("back", "1")
	fails(t, errors.New(full.logged.String()), "no space left on device")

	c.grow(3, "a")
	if _, seated := memberNamed(full.route.Load().status.Members, full.name); seated {
		t.Error("the spare has not taken its seat")
	}
}

func TestHistoryIsCompactedAndSpaceReclaimed(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir(), func(t *timing) { t.upkeep, t.history, t.quota = 10*time.Millisecond, 20*time.Millisecond, 64<<20 })
	users := numbered(s.table(t, "users"), 16, MaxValueSize)
	s.apply(t, users...)
	for i := range users {
		users[i].Value = nil
	}
	s.apply(t, users...)
	eventually(t, "the database has shrunk", func() bool {
		s.apply(t, put(users[0].Table, "other", "1"))
		return s.server.Load().etcd.Backend().Size() < 4<<20
	})
}

func TestQuotaAlarmLiftsWithoutARestart(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.adjust = func(cfg *Config) { cfg.timing.upkeep, cfg.timing.quota = 50*time.Millisecond, 8<<20 }
	c.grow(3, "a", "a", "a")
	n := c.pick("follower")
	rewrite := func() error { return n.calls().Put(t.Context(), "large", make([]byte, MaxValueSize/4)) }
	eventually(t, "history fills the quota", func() bool { return errors.Is(rewrite(), ErrFull) })
	eventually(t, "writes resume", func() bool { return rewrite() == nil })
}
