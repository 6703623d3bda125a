package cluster

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"strings"
	"time"

	"github.com/asynkron/protoactor-go/actor"
)

// NewActorSystem returns an actor system that logs no message, and no routine event above Debug.
func NewActorSystem(log *slog.Logger) *actor.ActorSystem {
	return actor.NewActorSystem(
		actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return protoActorLogger(log) }),
		// Dead letters are not logged, since they may hold keys. The throttle
		// keeps a goroutine for one interval, so that is short.
		actor.WithDeadLetterThrottleCount(0),
		actor.WithDeadLetterThrottleInterval(time.Millisecond),
	)
}

// protoActorLogger moves Proto.Actor's routine reports down to Debug.
func protoActorLogger(l *slog.Logger) *slog.Logger {
	return slog.New(quietHandler{l.With("library", "protoactor").Handler()})
}

type quietHandler struct{ slog.Handler }

func (h quietHandler) Enabled(ctx context.Context, level slog.Level) bool {
	if level < slog.LevelWarn {
		level = slog.LevelDebug
	}
	return h.Handler.Enabled(ctx, level)
}

func (h quietHandler) Handle(ctx context.Context, r slog.Record) error {
	level := r.Level
	// A member that goes is reported once, and not by each try to reach it.
	if level < slog.LevelWarn || strings.HasPrefix(r.Message, "EndpointWriter lost") || strings.HasPrefix(r.Message, "EndpointWriter failed") {
		level = slog.LevelDebug
	}
	if !h.Handler.Enabled(ctx, level) {
		return nil
	}
	quiet := slog.NewRecord(r.Time, level, r.Message, r.PC)
	r.Attrs(func(attr slog.Attr) bool {
		switch {
		case attr.Key == "message":
			attr.Value = slog.StringValue(fmt.Sprintf("%T", attr.Value.Any()))
		case attr.Value.Kind() == slog.KindAny:
			attr.Value = slog.StringValue(describe(attr.Value.Any()))
		}
		quiet.AddAttrs(attr)
		return true
	})
	return h.Handler.Handle(ctx, quiet)
}

// describe gives only the type of what may be an actor, or a message, as those hold keys.
func describe(value any) string {
	switch value.(type) {
	case string, error, *actor.PID, actor.Directive:
		return fmt.Sprint(value)
	}
	return fmt.Sprintf("%T", value)
}

// memberlistLogger gives memberlist's warnings and errors as warnings, and the
// rest at Debug.
func memberlistLogger(l *slog.Logger) *log.Logger {
	return log.New(memberlistWriter{l.With("library", "memberlist")}, "", 0)
}

type memberlistWriter struct{ log *slog.Logger }

func (w memberlistWriter) Write(line []byte) (int, error) {
	tag, text, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
	level := slog.LevelWarn
	// Gossip that is under way at shutdown finds its socket closed.
	if tag == "[DEBUG]" || tag == "[INFO]" || strings.HasSuffix(text, "use of closed network connection") {
		level = slog.LevelDebug
	}
	w.log.Log(context.Background(), level, strings.TrimPrefix(text, "memberlist: "))
	return len(line), nil
}
