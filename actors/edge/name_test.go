package edge_test

import (
	"fmt"
	"regexp"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/test/rig"
)

func TestALineBreakInANameSplitsNoHeader(t *testing.T) {
	t.Parallel()
	users := regexp.MustCompile(`name: ("Alice.*"|Dave)`).ReplaceAllLiteralString(fmt.Sprintf(castUsers, atOnce), `name: "=1+1 <b>\r\nEvil: \"x\""`)
	node := rig.Node(t, users)
	alice, carol := dial(t, node, "alice", stack.UDP, "127.0.0.1").register(), dial(t, node, "carol", stack.UDP, "127.0.0.1")
	carol.plain = true

	a, c := alice.speaksWith(carol.register(), alice.follows(alice.ask(alice.calls("dave", silence)), "carol"))
	const shown = `"=1\+1 <b> Evil: \\"x\\"" <sip:`
	c.first.has("\nFrom: "+shown+"alice@", "\nDiversion: "+shown+"dave@").lacks("\nEvil")
	a.hangUp(c)
}
