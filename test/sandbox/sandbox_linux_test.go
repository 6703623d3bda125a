package sandbox

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func TestLinksAreSlowLossyAndCut(t *testing.T) {
	Run(t, func() {
		network := NewNetwork(t, 3)
		if got := network.Measure(1, 2, 100); got.Loss > 0 {
			t.Errorf("a perfect link is %+v", got)
		}
		link := Link{Delay: 40 * time.Millisecond, Loss: 0.5}
		network.SetLinks(link)
		if got := network.Measure(2, 1, 200); got.Delay < link.Delay || got.Loss < 0.25 || got.Loss > 0.75 {
			t.Errorf("a link of %+v is %+v", link, got)
		}
		network.SetLinks(Link{})
		network.SetCut(2, NodesOnly)
		if cut, other := network.Measure(1, 2, 100), network.Measure(1, 3, 100); cut.Loss < 1 || other.Loss > 0 {
			t.Errorf("a link that is cut is %+v, and another %+v", cut, other)
		}
	})
}

func TestDiskFills(t *testing.T) {
	Run(t, func() {
		disk := NewDisk(t, 4)
		write := func() error { return os.WriteFile(filepath.Join(disk.Path, "file"), []byte("text"), 0o600) }
		disk.Fill()
		if err := write(); !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("a write to a full disk gives %v", err)
		}
		disk.Free()
		if err := write(); err != nil {
			t.Error(err)
		}
	})
}
