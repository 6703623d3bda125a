package operator

import (
	"encoding/json"
	"net/http"
	"testing"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/test/rig"
)

func TestPartnersAreChangedWithoutLostUpdates(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir())
	client := rig.API(t, node.HTTP)
	call := func(method string, tag api.ETag, keys string, path ...string) (api.ETag, int) {
		c := api.Call{Method: method, Path: append([]string{"partners"}, path...), IfMatch: tag}
		if keys != "" {
			c.JSON = json.RawMessage(keys)
		}
		_, tag, err := api.DoTagged[json.RawMessage](t.Context(), client, c)
		if err != nil {
			return tag, api.StatusOf(err)
		}
		return tag, http.StatusOK
	}
	added, _ := call(http.MethodPut, "", `{"domains": "county.example", "link": "sip-udp", "gateways": "127.0.0.1:9", "enabled": false}`, "county")
	if read, _ := call(http.MethodGet, "", "", "county"); read != added || read == "" {
		t.Fatalf("it was added as %s, and is read as %s", added, read)
	}
	changed, status := call(http.MethodPatch, added, `{"max_calls": 5}`, "county")
	if status != http.StatusOK || changed == added {
		t.Fatalf("the change gave %d and %s", status, changed)
	}
	for _, method := range []string{http.MethodPatch, http.MethodDelete} {
		if _, status := call(method, added, `{"max_calls": 6}`, "county"); status != http.StatusPreconditionFailed {
			t.Errorf("%s with a stale tag gave %d", method, status)
		}
	}
	if _, status := call(http.MethodPost, "", `{"partner": {"domains": "fire.example", "gateways": "127.0.0.1:9"}}`, "fire", "invite"); status != http.StatusOK {
		t.Errorf("the invitation gave %d", status)
	}
	all, err := admin.Client{Client: client}.Partners(t.Context())
	if err != nil || len(all) != 2 || all[0].Settings.MaxCalls != 5 {
		t.Errorf("got %+v, %v", all, err)
	}
	rig.Keyup(t, node.HTTP, "partner", "remove", "county").Want(0)
	rig.Keyup(t, node.HTTP, "partner", "show", "county").Want(3, "no partner is called county")
}
