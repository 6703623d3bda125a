package store

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	"go.uber.org/zap/zapcore"
)

// logCore is the zapcore.Core that passes etcd's log to slog. Warnings and
// errors keep their level only while the store is serving: etcd warns at every
// start and stop, and Open returns what matters then. The rest goes to Debug.
type logCore struct {
	log     *slog.Logger
	serving *atomic.Bool
	recent  *recent
}

// recent holds this minute's warnings. etcd repeats several every few seconds
// for as long as a voter is down.
type recent struct {
	mu       sync.Mutex
	since    time.Time
	messages []string
}

const maxWarningsAMinute = 20

// admit reports whether a warning is news.
func (r *recent) admit(message string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) > time.Minute {
		r.since, r.messages = time.Now(), nil
	}
	if len(r.messages) == maxWarningsAMinute || slices.Contains(r.messages, message) {
		return false
	}
	r.messages = append(r.messages, message)
	return true
}

func (c logCore) level(level zapcore.Level) slog.Level {
	switch {
	case level < zapcore.WarnLevel || !c.serving.Load():
		return slog.LevelDebug
	case level == zapcore.WarnLevel:
		return slog.LevelWarn
	default:
		return slog.LevelError
	}
}

// Enabled leaves out etcd's own debug entries, which quote stored values.
func (c logCore) Enabled(level zapcore.Level) bool {
	return level > zapcore.DebugLevel && c.log.Enabled(context.Background(), c.level(level))
}

func (c logCore) With(fields []zapcore.Field) zapcore.Core {
	return logCore{c.log.With(attributes(fields)...), c.serving, c.recent}
}

func (c logCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(entry.Level) {
		return checked.AddCore(entry, c)
	}
	return checked
}

func (c logCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	level := c.level(entry.Level)
	if slices.ContainsFunc(fields, routine) || level == slog.LevelWarn && !c.recent.admit(entry.Message) {
		level = slog.LevelDebug
	}
	c.log.Log(context.Background(), level, entry.Message, attributes(fields)...)
	return nil
}

// routine spots etcd's complaints of what it does at a later try: to stamp a new
// database with a version, and to purge a part of the log that is still needed.
func routine(field zapcore.Field) bool {
	err, ok := field.Interface.(error)
	return ok && (strings.HasSuffix(err.Error(), "missing term information") || errors.Is(err, fileutil.ErrLocked))
}

func (logCore) Sync() error { return nil }

// quotingFields are those in which etcd shows a request, a record or a token, as when one is slow or fails.
var quotingFields = []string{"request", "request content", "raft-request", "response", "value", "token"}

func attributes(fields []zapcore.Field) []any {
	encoder := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(encoder)
	}
	var attrs []any
	for _, key := range slices.Sorted(maps.Keys(encoder.Fields)) {
		if !slices.Contains(quotingFields, key) {
			attrs = append(attrs, slog.Any(key, encoder.Fields[key]))
		}
	}
	return attrs
}
