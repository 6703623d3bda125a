package operator

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/people"
	"keyup/config/identity"
	"keyup/test/rig"
)

const peopleFile = `
roles:
  - {name: crew, max_calls: 7, may_forward_to: [sip:dave@example.org]}
users:
  - {id: sip:alice@example.org, password: alice-secret, name: Ålice Smith}
  - {id: sip:bob@example.org, password: bob-secret, role: crew}
  - {id: sip:carol@example.org, password: carol-secret, role: crew}
  - {id: sip:dave@example.org, password: dave-secret}
aliases:
  - {id: sip:duty@example.org, users: [sip:bob@example.org, sip:carol@example.org], max_holders: 1}
`

// peopleCall makes a call of a line like `PATCH users/bob {"max_calls": 2}`.
func peopleCall(line string, ifMatch api.ETag) api.Call {
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	call := callTo(path)
	if call.Method, call.IfMatch, call.Limit = method, ifMatch, api.ChangeLimit; body != "" {
		call.Content, call.ContentType = strings.NewReader(body), api.JSON
	}
	return call
}

func peopleDo[Out any](t *testing.T, client api.Client, line string) (Out, api.ETag) {
	t.Helper()
	out, tag, err := api.DoTagged[Out](rig.Context(t), client, peopleCall(line, ""))
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return out, tag
}

func peopleChange(t *testing.T, client api.Client, lines ...string) {
	t.Helper()
	for _, line := range lines {
		peopleDo[json.RawMessage](t, client, line)
	}
}

func peopleRefusal(t *testing.T, client api.Client, line string, status int, cause string) {
	t.Helper()
	_, err := api.Do[json.RawMessage](rig.Context(t), client, peopleCall(line, ""))
	if err == nil || api.StatusOf(err) != status || !strings.Contains(err.Error(), cause) {
		t.Errorf("%.100s: want %d and %q, but got %d and %v", line, status, cause, api.StatusOf(err), err)
	}
}

// peopleWant compares the JSON of a value.
func peopleWant[T any](t *testing.T, got T, want string) {
	t.Helper()
	if text, _ := json.Marshal(got); strings.ReplaceAll(string(text), "@example.org", "") != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}

func TestUsersRolesAliasesAndTheServiceInTheAPI(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", peopleFile))
	client := rig.API(t, node.HTTP)
	switchOn(t, node.SIP, "bob")

	t.Run("lists", func(t *testing.T) { peopleLists(t, client) })
	t.Run("refusals", func(t *testing.T) { peopleRefusals(t, client) })
	t.Run("keys", func(t *testing.T) { peopleKeys(t, client) })
	t.Run("passwords", func(t *testing.T) { peoplePasswords(t, client, node) })
}

func peopleLists(t *testing.T, client api.Client) {
	for query, want := range map[string]string{
		"limit=1": "alice bob carol dave", "q=åLICE+s": "alice", "q=CAR": "carol", "role=crew&limit=1": "bob carol",
		"registered=true": "bob", "registered=false&role=crew": "carol", "q=nobody": "",
	} {
		var got []string
		for page, err := range api.All[people.UserLine](t.Context(), client, callTo("users?"+query)) {
			if err != nil || *page.Total != len(strings.Fields(want)) {
				t.Fatalf("%s: %+v, %v", query, page, err)
			}
			for _, user := range page.Items {
				got = append(got, user.ID.User())
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", query, got, want)
		}
	}
	bob := fetch[people.User](t, client, "users/bob")
	if bob.Registered != 1 || len(bob.Clients) != 1 || !bob.Clients[0].Connected || !slices.Equal(bob.MayHold, []identity.ID{idOf("duty")}) {
		t.Errorf("%+v", bob)
	}
	if roles := fetch[api.Page[people.RoleLine]](t, client, "roles").Items; len(roles) != 1 || roles[0].Users != 2 {
		t.Errorf("%+v", roles)
	}
	peopleWant(t, fetch[api.Page[people.AliasLine]](t, client, "aliases?q=DUTY").Items, `[{"id":"sip:duty","users":2,"max_holders":1,"holders":[]}]`)
}

func peopleRefusals(t *testing.T, client api.Client) {
	before := fetch[json.RawMessage](t, client, "users/alice")
	for _, c := range []struct {
		line   string
		status int
		cause  string
	}{
		{`GET users/erin`, 404, "no user"},
		{`GET users?role=crow`, 404, "no role"},
		{`GET users/a%b@`, 400, "not an MCPTT ID"},
		{`PATCH users/erin {}`, 404, "no user"},
		{`PUT users/erin {}`, 409, "password is missing"},
		{`PUT users/alice null`, 400, "null"},
		{`PUT users/alice [1]`, 400, "must be a JSON object"},
		{`PUT users/alice {"id": "bob"}`, 400, "cannot be renamed"},
		{`PUT users/alice {"id": {"a": 1}}`, 400, "id"},
		{`PUT users/alice {"id": [1]}`, 400, "cannot be renamed"},
		{`PUT users/duty {"password": "x"}`, 409, "a stored alias has this id"},
		{`PATCH users/alice {"password": 1.50}`, 400, "quotes"},
		{`PATCH users/alice {"password": null}`, 400, "no default to go back to"},
		{`PUT users/alice {"keys": {"name": "Alice"}}`, 400, "only what it has under keys"},
		{`PATCH users/alice {"max_cals": 2}`, 400, `the nearest is "max_calls"`},
		{`PATCH users/alice {"may_call": ["erin"]}`, 409, "no user or alias sip:erin@example.org"},
		{`PATCH users/alice {"role": "crow"}`, 409, `there is no role "crow": the nearest is "crew"`},
		{`PATCH users/alice {"username": "al"}`, 409, "give the password again"},
		{`PATCH users/alice ` + strings.Repeat(`{"a":`, 20) + "1" + strings.Repeat("}", 20), 400, "levels"},
		{`PUT roles/a<b {}`, 400, "not the name of a role"},
		{`PATCH service {"floor": {"end_of_media": "7s"}}`, 400, "end_of_media"},
		{`DELETE roles/crew`, 409, "user sip:bob@example.org (role)"},
		{`DELETE users/dave`, 409, "role crew (may_forward_to)"},
		{`PUT users/alice/forwarding {}`, 400, "sets nothing"},
		{`PUT users/alice/forwarding {"to": "bob"}`, 409, "may_forward_to"},
		{`PUT users/alice/forwarding {"when": ["immediate"]}`, 409, "no target"},
		{`PUT users/alice/forwarding {"manual": true}`, 409, "may forward to nobody"},
		{`PUT users/alice/forwarding?allow=true {"to": "alice"}`, 400, "themselves"},
		{`PUT users/alice/forwarding?allow=true {"to": "erin"}`, 409, "no user or alias"},
		{`PUT users/alice/forwarding?allow=true {"to": "bob", "when": ["busy"]}`, 400, `"busy"`},
		{`PUT users/alice/forwarding?allow=true {"to": "bob", "after_ms": -1}`, 400, "10 minutes"},
		{`PUT aliases/duty/holders/alice`, 409, "may not hold"},
		{`PUT aliases/duty/holders/carol`, 409, "no registered client"},
		{`PUT aliases/duty/holders/erin`, 404, "no user"},
	} {
		peopleRefusal(t, client, c.line, c.status, c.cause)
	}
	if after := fetch[json.RawMessage](t, client, "users/alice"); !slices.Equal(before, after) {
		t.Errorf("the refusals have changed %s to %s", before, after)
	}
}

func peopleKeys(t *testing.T, client api.Client) {
	carol, _ := peopleDo[people.User](t, client, `PATCH users/carol {"max_calls": 2, "floor": {"may_override": true}, "may_call": ["alice"], "aliases": [{"id": "duty"}]}`)
	peopleWant(t, carol.Keys, `{"id":"sip:carol","role":"crew","may_call":["sip:alice"],"max_calls":2,"aliases":[{"id":"sip:duty"}],"floor":{"may_override":true}}`)
	carol, _ = peopleDo[people.User](t, client, `PATCH users/carol {"max_calls": null, "floor": null, "aliases": null}`)
	peopleWant(t, carol.Keys, `{"id":"sip:carol","role":"crew","may_call":["sip:alice"]}`)
	peopleWant(t, carol.InForce["max_calls"], `7`)
	peopleChange(t, client, `PUT roles/crew {"max_calls": 9}`, `PUT service {"max_clients": 3}`, `PUT aliases/gate {"users": "alice"}`)
	peopleWant(t, fetch[people.User](t, client, "users/carol").InForce["max_calls"], `9`)

	for path, patch := range map[string]string{
		"users/carol": `{"name": "C"}`, "roles/crew": `{"max_clients": 2}`, "aliases/gate": `{"priority": 3}`, "service": `{"grant_lifetime": "1m"}`,
	} {
		read, tag := peopleDo[people.Service](t, client, "GET "+path) // All four have its fields.
		keys, _ := json.Marshal(read.Keys)
		if _, same := peopleDo[people.Service](t, client, fmt.Sprintf("PUT %s %s", path, keys)); same != tag {
			t.Errorf("%s is not the same once its keys are put back", path)
		}
		line := "PATCH " + path + " " + patch
		first, second := statusOf(t, client, peopleCall(line, tag)), statusOf(t, client, peopleCall(line, tag))
		create := peopleCall("PUT "+path+" {}", "")
		create.IfNoneMatch = "*"
		if third := statusOf(t, client, create); first != http.StatusOK || second != http.StatusPreconditionFailed || third != second {
			t.Errorf("%s: got %d, then %d with the stale tag, and %d for creating it", path, first, second, third)
		}
	}
	if status := statusOf(t, client, peopleCall("DELETE aliases/gate", `"stale"`)); status != http.StatusPreconditionFailed {
		t.Errorf("a removal with a stale tag gave %d", status)
	}
	peopleChange(t, client, "DELETE aliases/gate", "DELETE roles/crew?force=true")
	peopleWant(t, fetch[people.User](t, client, "users/bob").Keys, `{"id":"sip:bob","max_calls":9,"max_clients":2}`)
}

func peoplePasswords(t *testing.T, client api.Client, node *rig.Process) {
	first, firstTag := peopleDo[json.RawMessage](t, client, `PUT users/erin {"password": "first-secret"}`)
	second, secondTag := peopleDo[json.RawMessage](t, client, `PATCH users/erin {"password": "erin-secret"}`)
	if !slices.Equal(first, second) || firstTag != secondTag {
		t.Errorf("the answer depends on the password: %s %s, then %s %s", firstTag, first, secondTag, second)
	}
	peopleChange(t, client, `PUT users/erin {"name": "Erin"}`)
	switchOn(t, node.SIP, "erin")
	audit := string(fetch[json.RawMessage](t, client, "audit"))
	if !strings.Contains(audit, "added; password set") || !strings.Contains(audit, `max_calls: 7 -\u003e 9`) || strings.Contains(audit+node.Log(), "-secret") {
		t.Errorf("the audit log: %s", audit)
	}
}
