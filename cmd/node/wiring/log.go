package wiring

import (
	"fmt"
	"log/slog"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	siprefusal "keyup/actors/signalling/refusal"
)

// Discreet is the [slog.HandlerOptions.ReplaceAttr] of a node's log. Messages hold keys,
// tokens and credentials, so it leaves only their type.
func Discreet(_ []string, attr slog.Attr) slog.Attr {
	switch kind := attr.Value.Kind(); {
	case kind == slog.KindString && attr.Key == "reason":
		return slog.String(attr.Key, siprefusal.WithoutExcerpts(attr.Value.String()))
	case kind == slog.KindAny:
		switch value := attr.Value.Any().(type) {
		case proto.Message, sip.Message, sip.Header, []byte:
			return slog.String(attr.Key, fmt.Sprintf("%T", value))
		}
	}
	return attr
}
