package operator

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"keyup/cmd/node/wiring"
	"keyup/config"
	"keyup/config/cms"
	"keyup/test/provider"
	"keyup/test/rig"
	"keyup/test/tools"
)

const xcapUsers = `
roles: [{name: crew, may_forward_to: anyone, may_raise_emergency: true}]
users:
  - {id: sip:alice@example.org, password: alice-secret, role: crew, needs_token: false, username: a1}
  - {id: sip:bob@example.org, password: bob-secret}
  - {id: sip:carol@example.org, password: carol-secret, needs_token: false}
  - {id: sip:dave@example.org, password: dave-secret, needs_token: false, enabled: false}
  - {id: sip:erin@example.org, password_login: false, needs_token: false}
aliases: [{id: sip:duty-officer@example.org, users: [sip:bob@example.org]}]`

const xcapService = "org.3gpp.mcptt.service-config/global/service-config.xml"

func xcapProfile(name string) string {
	return "org.3gpp.mcptt.user-profile/users/sip:" + name + "@example.org/mcptt-user-profile-1.xml"
}

// An xcapClient sends its headers, and answers a digest challenge if it has a user name.
type xcapClient struct {
	root, method       string
	header             http.Header
	username, password string
}

func (c xcapClient) with(name, value string) xcapClient {
	if c.header = c.header.Clone(); c.header == nil {
		c.header = http.Header{}
	}
	c.header.Set(name, value)
	return c
}

func (c xcapClient) bearing(token string) xcapClient { return c.with("Authorization", "Bearer "+token) }

func (c xcapClient) as(username, password string) xcapClient {
	c.username, c.password = username, password
	return c
}

// xcapResponse has a response's header, and the request that was sent last.
type xcapResponse struct {
	Header  http.Header
	Request *http.Request
}

// want returns the response and its body.
func (c xcapClient) want(t *testing.T, path string, status int, texts ...string) (xcapResponse, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(rig.Context(t), c.method, c.root+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header = c.with("Accept", "*/*").header
	client := &http.Client{}
	if c.username != "" {
		client.Transport = &digest.Transport{Username: c.username, Password: c.password}
	}
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status {
		t.Fatalf("%s: want %d, but got %d, %v: %s", path, status, response.StatusCode, err, body)
	}
	for _, text := range texts {
		if !strings.Contains(response.Header.Get("Content-Type")+string(body), text) {
			t.Errorf("%s: %s is not in:\n%s", path, text, body)
		}
	}
	return xcapResponse{response.Header, response.Request}, string(body)
}

func TestXCAP(t *testing.T) {
	t.Parallel()
	issuer := provider.New(t)
	node := rig.Node(t, xcapUsers, func(o *wiring.Options) {
		o.Version = "test"
		o.Settings.OIDC = config.OIDCSettings{Issuer: issuer.Issuer(), Audience: provider.Audience}
	})
	anybody := xcapClient{root: "http://" + node.HTTP().String() + "/xcap/"}
	alice, operator := anybody.as("a1", "alice-secret"), anybody.bearing(config.DevAdminToken)

	t.Run("documents", func(t *testing.T) { xcapDocuments(t, alice) })
	t.Run("tokens", func(t *testing.T) {
		bob := anybody.bearing(issuer.Token(t, idOf("bob")))
		bob.want(t, xcapProfile("bob"), 200, "<uri-entry>sip:bob@")
		bob.want(t, xcapProfile("alice"), 403, "only its own")
		bob.want(t, xcapProfile("nobody"), 403, "only its own")
		anybody.bearing(issuer.Token(t, idOf("bob"), provider.WithScope("openid"))).want(t, xcapService, 401, "scope")
		anybody.bearing(issuer.Token(t, idOf("dave"))).want(t, xcapProfile("dave"), 403, "disabled")
		anybody.bearing("wrong").want(t, xcapService, 401)
		anybody.want(t, xcapService, 401)
		operator.want(t, xcapProfile("dave"), 200, "<Status>false<")
		operator.want(t, xcapProfile("nobody"), 404)
		operator.method = http.MethodPut
		operator.want(t, xcapProfile("bob"), 405, "read-only")
	})
	t.Run("passwords", func(t *testing.T) { xcapPasswords(t, anybody) })
	t.Run("curl", func(t *testing.T) {
		out, err := exec.CommandContext(rig.Context(t), tools.Need(t, "curl", "curl"),
			"-sS", "--noproxy", "*", "--fail", "--digest", "-u", "a1:alice-secret", alice.root+xcapProfile("alice")).CombinedOutput()
		if err != nil || !strings.Contains(string(out), "<uri-entry>sip:alice@") {
			t.Errorf("%v: %s", err, out)
		}
	})
	t.Run("changes show", func(t *testing.T) { xcapChanges(t, node, alice) })
}

func xcapDocuments(t *testing.T, alice xcapClient) {
	response, profile := alice.want(t, xcapProfile("alice"), 200, cms.ProfileType, "<allow-emergency-private-call>true<")
	for _, private := range []string{"password", "a1", "crew"} {
		if strings.Contains(profile, private) {
			t.Errorf("%s is in:\n%s", private, profile)
		}
	}
	alice.with("If-None-Match", response.Header.Get("ETag")).want(t, xcapProfile("alice"), 304)
	alice.with("If-Match", `"old"`).want(t, xcapProfile("alice"), 412)
	alice.want(t, strings.ReplaceAll(xcapProfile("alice"), "@", "%40"), 200)
	_, service := alice.want(t, xcapService, 200, cms.ServiceType, "<functional-alias>sip:duty-officer@")
	alice.want(t, "xcap-caps/global/index", 200, "application/xcap-caps+xml", "<auid>org.3gpp.mcptt.user-profile<")
	alice.want(t, "org.3gpp.mcptt.ue-config/global/index", 404)
	alice.want(t, xcapProfile("alice")+"/~~/mcptt-user-profile/p:ruleset/p:rule%5B1%5D/p:actions/allow-private-call?xmlns(p=urn:ietf:params:xml:ns:common-policy)",
		200, "application/xcap-el+xml", ">true</allow-private-call>")
	alice.want(t, xcapService+"/~~/service-configuration-info/nothing", 404)
	alice.want(t, xcapService+"/~~/q:nothing", 400, "not bound")
	t.Run("are valid", func(t *testing.T) {
		for _, document := range []string{profile, service} {
			xmllint := exec.CommandContext(t.Context(), tools.Need(t, "xmllint", "libxml2-utils"), "--nonet", "--noout", "--schema", tools.Shared(t, "spec/xsd/all.xsd"), "-")
			xmllint.Stdin = strings.NewReader(document)
			if report, err := xmllint.CombinedOutput(); err != nil {
				t.Errorf("%v: %s", err, report)
			}
		}
	})
}

func xcapPasswords(t *testing.T, anybody xcapClient) {
	carol := anybody.as("carol", "carol-secret")
	carol.want(t, xcapProfile("alice"), 403, "only its own")
	response, _ := carol.want(t, xcapProfile("carol"), 200)
	again := anybody.with("Authorization", response.Request.Header.Get("Authorization"))
	again.want(t, xcapProfile("carol"), 401, "stale")
	again.want(t, xcapService, 400, "another URI")
	anybody.as("bob", "bob-secret").want(t, xcapProfile("bob"), 403, "needs an access token")
	anybody.as("dave", "dave-secret").want(t, xcapProfile("dave"), 401)
	anybody.as("erin", "").want(t, xcapProfile("erin"), 401)
	for range 5 {
		anybody.as("carol", "mistyped").want(t, xcapService, 401, "is wrong")
	}
	if response, _ = carol.want(t, xcapService, 429); response.Header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
}

func xcapChanges(t *testing.T, node *wiring.Node, alice xcapClient) {
	profile, _ := alice.want(t, xcapProfile("alice"), 200, "<call-forwarding-on>false<")
	service, _ := alice.want(t, xcapService, 200)
	text, err := os.ReadFile(filepath.Join(tools.Root(), "config/cms/testdata/profile.xml"))
	if err != nil {
		t.Fatal(err)
	}
	rig.Keyup(t, node.HTTP(), "alias", "set", "duty-officer", "users=alice").Want(0)
	alice.with("If-None-Match", service.Header.Get("ETag")).want(t, xcapService, 200, "<uri-entry>sip:alice@")

	// Her password stays, though the profile has none.
	foreign, err := cms.Read("alice.xml", text, node.Directory.Profile)
	if err != nil {
		t.Fatal(err)
	}
	if err := node.Directory.Provision(rig.Context(t), foreign, "example.org"); err != nil {
		t.Fatal(err)
	}
	rig.Keyup(t, node.HTTP(), "user", "set", "alice", "needs_token=false").Want(0)
	rig.Keyup(t, node.HTTP(), "user", "forward", "alice", "bob", "--when", "immediate").Want(0)
	alice.with("If-None-Match", profile.Header.Get("ETag")).want(t, xcapProfile("alice"), 200,
		"<call-forwarding-target>sip:bob@", "<call-forwarding-condition>immediate<", "<MaxAffiliationsN2>12<")
}
