package wiring

import (
	"fmt"
	"log/slog"
	"regexp"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"
)

// excerpt matches what an error quotes, even if that has been cut short.
var excerpt = regexp.MustCompile(`"(\\.|[^"\\])*("|\\?$)`)

// Discreet is the [slog.HandlerOptions.ReplaceAttr] of a node's log. Messages hold keys,
// tokens and credentials, so it leaves only their type. The reason for a refusal
// may quote any part of the request to its sender, and is logged without that.
func Discreet(_ []string, attr slog.Attr) slog.Attr {
	switch kind := attr.Value.Kind(); {
	case kind == slog.KindString && attr.Key == "reason":
		return slog.String(attr.Key, excerpt.ReplaceAllLiteralString(attr.Value.String(), "(text)"))
	case kind == slog.KindAny:
		switch value := attr.Value.Any().(type) {
		case proto.Message, sip.Message, sip.Header, []byte:
			return slog.String(attr.Key, fmt.Sprintf("%T", value))
		}
	}
	return attr
}
