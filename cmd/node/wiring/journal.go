package wiring

import (
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"keyup/cluster/journal"
	"keyup/config"
)

// openJournal opens a journal in the data directory. It closes last, as actors write to it while they stop.
func (n *Node) openJournal(settings config.Settings, name string) (*journal.Journal, error) {
	j, err := journal.Open(journal.Config{
		Dir: filepath.Join(settings.Data, name), Node: string(n.Host.Name()), Log: n.Host.Log,
		MaxAge: time.Duration(settings.Records.KeepDays) * 24 * time.Hour, MaxBytes: int64(settings.Records.MaxMiB) << 20,
	})
	if err != nil {
		return nil, fmt.Errorf("the journal of %s: %w", name, err)
	}
	n.closers = slices.Insert(n.closers, 0, j.Close)
	n.metrics.Counter("keyup_journal_dropped_total", "Entries that a slow or full disk has cost.", prometheus.Labels{"journal": name}, j.Dropped)
	return j, nil
}
