package operator

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/cluster/trust/trusttest"
	"keyup/config"
	"keyup/test/rig"
)

const readToken = "a-read-only-token"

// requestFor makes a call of a pattern such as "GET /api/v1/users/{id}", about alice.
func requestFor(pattern string) api.Call {
	method, path, _ := strings.Cut(pattern, " "+api.Root+"/")
	call := callTo(regexp.MustCompile(`\{\w+\}`).ReplaceAllString(path, "alice"))
	call.Method = method
	return call
}

func statusOf(t *testing.T, client api.Client, call api.Call) int {
	response, err := client.Open(rig.Context(t), call)
	if err != nil {
		return api.StatusOf(err)
	}
	response.Body.Close()
	return response.StatusCode
}

func TestNoRouteAnswersWithoutATokenAndAReadOnlyOneChangesNothing(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--config", rig.File(t, "keyup.yaml", "http.read_token: "+readToken),
		"--provision", rig.File(t, "users.yaml", "users: [{id: sip:alice@example.org, password: alice-secret}]"))
	client := rig.API(t, node.HTTP)
	with := func(token string) api.Client {
		return api.Client{Server: client.Server, Token: config.NewSecret(token)}
	}
	// These read, but show secrets.
	closed := []string{"GET /api/v1/backup", "GET /api/v1/export"}

	operations := rig.Operations(t, client)
	for pattern := range operations {
		call := requestFor(pattern)
		for _, token := range []string{"", "de", "dev-", readToken[1:]} {
			if status := statusOf(t, with(token), call); status != http.StatusUnauthorized {
				t.Errorf("%s with the token %q: got %d", pattern, token, status)
			}
		}
		refused := statusOf(t, with(readToken), call) == http.StatusForbidden
		if want := call.Method != http.MethodGet || slices.Contains(closed, pattern); refused != want {
			t.Errorf("%s with the read-only token: refused is %v", pattern, refused)
		}
	}
	if len(operations) < 10 {
		t.Errorf("the document has only %d operations", len(operations))
	}
	for token, want := range map[string]api.Rights{"dev": api.Admin, readToken: api.ReadOnly} {
		if session := fetch[admin.Session](t, with(token), "session"); session.Rights != want || session.Domain != "example.org" || !session.Dev {
			t.Errorf("%s: got %+v", token, session)
		}
	}
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 200, "/api/": 401, "/api/v1": 401, "/api/v2/users": 401, "/api/v1/openapi.json": 401} {
		if status, _ := rig.Get(t, node.HTTP, path); status != want {
			t.Errorf("%s: got %d, want %d", path, status, want)
		}
	}
	switchOn(t, node.SIP, "alice") // She is still there, with her password.
}

func TestTheAPISpeaksTLSAndStillDrainsAnotherNode(t *testing.T) {
	t.Parallel()
	ca, nodes := trusttest.NewAuthority(t), rig.NewCluster(t, "")
	other := nodes.Add(rig.Spec{})
	files := ca.Issue("127.0.0.1")
	node := rig.Serve(t, t.TempDir(), "--join", other.Address.String(), "--config", rig.File(t, "keyup.yaml",
		fmt.Sprintf("http: {tls_cert: %q, tls_key: %q, admin_token: a-token-of-its-own}", files.Cert, files.Key)))
	keyup := func(server string, arguments ...string) rig.Outcome {
		return rig.Run(t, "", append(arguments, "--token", "a-token-of-its-own", "--server", server)...)
	}
	host := node.HTTP.String()
	keyup(host, "cluster", "status").Want(1, "speaks TLS: write the server as https://"+host)
	keyup("https://"+host, "cluster", "status").Want(6, "unknown authority", "--tls-ca")
	drainee, watch := rig.API(t, other.HTTP), api.Call{Path: []string{"events"}, Limit: api.Endless}
	stream, err := drainee.Open(rig.Context(t), watch)
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Body.Close()
	keyup(host, "cluster", "drain", other.Name, "--tls-ca", files.CA, "--json").Want(0, `"state": "drained"`)
	if _, err := io.Copy(io.Discard, stream.Body); err != nil || statusOf(t, drainee, watch) != http.StatusServiceUnavailable {
		t.Errorf("a drained node goes on with its events: %v", err)
	}
	if status, err := other.Status(); err != nil || status.Of(other).State != "drained" {
		t.Errorf("got %+v, %v", status, err)
	}
}
