package binary

import (
	"strings"
	"testing"

	"keyup/test/rig"
)

func TestANodeSaysThatItLacksTheKeyringThatTheServiceNeeds(t *testing.T) {
	t.Parallel()
	for demand, warns := range map[string]bool{"required": true, "optional": false} {
		file := rig.File(t, "service.yaml", "service: {protection: {integrity: "+demand+"}}")
		node := rig.Serve(t, t.TempDir(), "--dev=false", "--bind", "127.0.0.1", "--domain", "example.org", "--provision", file)
		if strings.Contains(node.Log(), "set keyring") != warns {
			t.Errorf("with integrity %s, the log is\n%s", demand, node.Log())
		}
	}
}
