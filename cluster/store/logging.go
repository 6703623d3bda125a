package store

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"go.uber.org/zap/zapcore"
)

// logCore is the zapcore.Core that passes etcd's log to slog. Warnings and
// errors keep their level only while the store is serving: etcd warns at every
// start and stop, and Open returns what matters then. The rest goes to Debug.
type logCore struct {
	log     *slog.Logger
	serving *atomic.Bool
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
	return logCore{c.log.With(attributes(fields)...), c.serving}
}

func (c logCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(entry.Level) {
		return checked.AddCore(entry, c)
	}
	return checked
}

func (c logCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	level := c.level(entry.Level)
	if slices.ContainsFunc(fields, beforeFirstCommit) {
		level = slog.LevelDebug
	}
	c.log.Log(context.Background(), level, entry.Message, attributes(fields)...)
	return nil
}

// beforeFirstCommit spots a new etcd's complaint that it cannot yet stamp its
// database with a version. It does so at its next try.
func beforeFirstCommit(field zapcore.Field) bool {
	err, ok := field.Interface.(error)
	return ok && strings.HasSuffix(err.Error(), "missing term information")
}

func (logCore) Sync() error { return nil }

func attributes(fields []zapcore.Field) []any {
	encoder := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(encoder)
	}
	var attrs []any
	for _, key := range slices.Sorted(maps.Keys(encoder.Fields)) {
		attrs = append(attrs, slog.Any(key, encoder.Fields[key]))
	}
	return attrs
}
