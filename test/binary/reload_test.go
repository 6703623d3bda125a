package binary

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"keyup/actors/radio"
	"keyup/test/rig"
)

const crew = `
roles:
  - name: crew
users:
  - {id: sip:alice@example.org, password: alice-secret}
  - {id: sip:bob@example.org, password: bob-secret, role: crew}
  - {id: sip:carol@example.org, password: carol-secret}
`

// reloader serves the crew, and returns the way to have it read another text.
func reloader(t *testing.T, data string) (*rig.Process, func(text string) outcome) {
	t.Helper()
	path := rig.File(t, "users.yaml", crew)
	node := rig.Serve(t, data, "--provision", path)
	return node, func(text string) outcome {
		t.Helper()
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return outcome{t: t, output: node.Reload(t)}
	}
}

func TestSIGHUPChangesTheRoleOfARegisteredUser(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	node, reload := reloader(t, data)
	bob, carol := startRadio(t, node, "bob"), startRadio(t, node, "carol")

	reload("roles: {name: crew, may_forward_to: anyone, forwarding: {to: sip:carol@example.org, when: immediate}}").
		says(`"msg":"reloaded".*"users":0,"roles":1`)
	alice(t, node, "call bob", "hangup").exits(0).says("forwarded")
	if _, err := radio.Await[radio.Ended](rig.Context(t), carol); err != nil {
		t.Fatal(err)
	}

	bob.Call(carol.User(), radio.CallOptions{})
	if _, err := radio.Await[radio.Connected](rig.Context(t), bob); err != nil {
		t.Fatal(err)
	}
	reload("roles: {name: crew, enabled: false}").says(`"msg":"reloaded"`)
	if ended, err := radio.Await[radio.Ended](rig.Context(t), carol); err != nil || !ended.ByPeer {
		t.Errorf("the call of a user whose role is disabled: %v, %v", ended, err)
	}

	node.Kill()
	keyup(t, "radio", "bob", "--dev", "--server", rig.Serve(t, data).SIP.String(), "-e", "status").exits(1).says("403")
}

func TestSIGHUPWithABadFileChangesNothing(t *testing.T) {
	t.Parallel()
	node, reload := reloader(t, t.TempDir())
	startRadio(t, node, "bob")
	shutOut := strings.Replace(crew, "name: crew", "{name: crew, enabled: false}", 1)
	const dave = "  - {id: sip:dave@example.org, password: x, "

	reload(shutOut+dave+"may_cal: anyone, max_calls: many}").says(`users.yaml:8: .*may_cal`, `users.yaml:8: .*max_calls`, "not reloaded")
	reload(shutOut+dave+"role: crow}").says(`users.yaml:8: user sip:dave@example.org: .*crow.*crew`, "not reloaded")
	reload(shutOut+dave).says(`users.yaml:8: `, "not reloaded")
	reload("").says("not reloaded: the file provisions nothing")
	if users := rig.Metric(t, node.HTTP, "keyup_users"); users != 3 {
		t.Errorf("there are %v users", users)
	}
	alice(t, node, "call bob", "hangup").exits(0)

	reload(crew + dave + "role: crew}").says(`"msg":"reloaded".*"users":4`)
	if status := node.Terminate(t); status != 0 {
		t.Errorf("exit status %d", status)
	}
}

func TestSIGHUPWithNoFileServesOn(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir())
	outcome{t: t, output: node.Reload(t)}.says("without --provision")
	if status, page := rig.Get(t, node.HTTP, "/readyz"); status != http.StatusOK {
		t.Errorf("%d %s", status, page)
	}
}
