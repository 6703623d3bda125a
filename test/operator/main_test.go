package operator

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"keyup/test/rig"
)

// TestMain fails a whole run in which an operation of the API was never seen to work.
func TestMain(m *testing.M) {
	status := m.Run()
	whole := true
	flag.Visit(func(f *flag.Flag) {
		whole = whole && f.Name != "test.run" && f.Name != "test.skip" && f.Name != "test.list"
	})
	if status == 0 && whole {
		if untried := rig.Untried(); len(untried) > 0 {
			fmt.Printf("FAIL: no test has seen these succeed:\n\t%s\n", strings.Join(untried, "\n\t"))
			status = 1
		}
	}
	os.Exit(status)
}
