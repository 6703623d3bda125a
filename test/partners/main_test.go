package partners

import (
	"flag"
	"testing"

	"keyup/test/tools"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "6") // The tests mostly wait, for speech and for nodes.
	tools.RunInTurn(m)
}
