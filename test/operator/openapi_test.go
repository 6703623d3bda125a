package operator

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"keyup/test/rig"
	"keyup/test/tools"
)

// A change of the API shows in this file's diff, where it can be held to what programs rely on.
func TestTheManualHasTheNodesOpenAPIDocument(t *testing.T) {
	t.Parallel()
	document := fetch[openapi3.T](t, rig.API(t, rig.Serve(t, t.TempDir()).HTTP), "openapi.json")
	document.Info.Version = "1"
	served, err := json.MarshalIndent(&document, "", " ")
	path := filepath.Join(tools.Root(), "docs", "openapi.json")
	if served = append(served, '\n'); err == nil && os.Getenv("KEYUP_REWRITE") != "" {
		err = os.WriteFile(path, served, 0o600)
	}
	if kept, _ := os.ReadFile(path); err != nil || string(kept) != string(served) {
		t.Errorf("docs/openapi.json is not what a node serves (%v): KEYUP_REWRITE=1 writes it afresh", err)
	}
}
