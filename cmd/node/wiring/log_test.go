package wiring

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/stack"
)

func TestTheLogHasOnlyTheTypeOfAMessage(t *testing.T) {
	var logged strings.Builder
	request := &stack.Request{Request: sip.NewRequest(sip.REGISTER, sip.Uri{Host: "hush"})}
	slog.New(slog.NewTextHandler(&logged, &slog.HandlerOptions{ReplaceAttr: Discreet})).Info("test",
		"a", &message.ClientServerKey{Key: []byte("hush")}, "b", request, "c", sip.NewHeader("Authorization", "hush"), "d", []byte("hush"),
		"reason", `"a\"hush" is no count, nor is "hush`, "user", "alice")
	text := logged.String()
	if strings.Contains(text, "hush") || !strings.Contains(text, "a=*message.ClientServerKey b=*stack.Request") ||
		!strings.Contains(text, `reason="(text) is no count, nor is (text)" user=alice`) {
		t.Error(text)
	}
}
