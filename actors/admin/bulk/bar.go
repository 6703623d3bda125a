package bulk

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A Bar shows progress on a terminal, one stage at a time. It is safe for concurrent use.
type Bar struct {
	out io.Writer // Nil once there is nothing to draw on.

	mu    sync.Mutex
	stage Stage
	bar   *progressbar.ProgressBar
}

// NewBar returns a bar that draws nothing unless out is a terminal.
func NewBar(out *os.File) *Bar {
	if !term.IsTerminal(int(out.Fd())) {
		return &Bar{}
	}
	return &Bar{out: out}
}

// Show draws progress. A stage that is one step, or of unknown size, gets a spinner.
func (b *Bar) Show(p ImportProgress) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.out == nil {
		return
	}
	if p.Stage != b.stage {
		b.clear()
		total, title := p.Total, string(p.Stage)
		if p.Stage == Storing {
			title = fmt.Sprintf("store %d records", p.Total)
		}
		if p.Stage == Storing || p.Total <= 1 {
			total = -1
		}
		b.stage, b.bar = p.Stage, progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(b.out), progressbar.OptionSetDescription(fmt.Sprintf("%-6s", title)), progressbar.OptionSetWidth(30),
			progressbar.OptionShowBytes(p.Stage == Uploading), progressbar.OptionThrottle(50*time.Millisecond), progressbar.OptionSetRenderBlankState(true))
	}
	_ = b.bar.Set64(p.Done) // A terminal that fails must not end the work.
}

// Close wipes the bar.
func (b *Bar) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.clear()
	b.out = nil
}

func (b *Bar) clear() {
	if b.bar != nil {
		_, _ = b.bar.Finish(), b.bar.Clear()
		b.bar = nil
	}
}
