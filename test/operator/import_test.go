package operator

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/bulk"
	"keyup/actors/radio"
	"keyup/cluster/trust/trusttest"
	"keyup/config"
	"keyup/test/rig"
)

// bulkCrowd returns a CSV file of so many users, whose passwords are like user7-secret.
func bulkCrowd(users int) string {
	text := []byte("id,name,password,may_forward_to,forwarding.to,forwarding.when\n")
	for i := range users {
		text = fmt.Appendf(text, "sip:user%d@example.org,User %[1]d,user%[1]d-secret,anyone,sip:user%d@example.org,no-answer\n", i, (i+1)%users)
	}
	return string(text)
}

func bulkExport(t testing.TB, node netip.AddrPort) string {
	t.Helper()
	return rig.Keyup(t, node, "export").Want(0).Stdout
}

func bulkUsers(t testing.TB, node netip.AddrPort) int {
	t.Helper()
	return strings.Count(bulkExport(t, node), "password_hash:")
}

func TestImport(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", aliceAndBob))
	keyup := func(arguments ...string) rig.Outcome { return rig.Keyup(t, node.HTTP, arguments...) }
	before := bulkExport(t, node.HTTP)
	users := rig.File(t, "users.csv", "id,name,password,role\nsip:alice@example.org,Alice \x1b,,\n")
	keyup("import", users).Want(1, "nothing is changed", "users.csv")
	keyup("import", "testdata/upgrade/first/keyup.backup").Want(1, "keyup restore")
	keyup("import", rig.File(t, "empty.yaml", ""), "--prune").Want(1, "it has no user")
	keyup("import", rig.File(t, "crowd.csv", bulkCrowd(2000)+"sip:last@example.org,,x,sip:nobody@example.org,,\n")).Want(1, "row 2002", "sip:nobody@example.org")

	users = rig.File(t, "users.csv", "id,name,password,role\nsip:alice@example.org,\"A\nA\",,\nsip:carol@example.org,Carol,carol-secret,crew\n")
	roles := filepath.Dir(rig.File(t, "roles.yaml", "roles: [{name: crew, max_calls: 2}]"))
	dry := keyup("import", users, roles, "--prune", "--dry-run").Want(0, "- user sip:bob@example.org", `-> A\nA`, "+ role crew", "password: (hidden)", "dry run")
	if strings.Contains(dry.Stdout, "secret") || dry.Stderr != "" || bulkExport(t, node.HTTP) != before {
		t.Fatalf("a secret shows, or something is changed:\n%s%s", dry.Stdout, dry.Stderr)
	}

	var outcome bulk.ImportOutcome
	want := bulk.ImportCount{Kind: config.KindUser, Added: 1, Changed: 1, Removed: 1}
	if err := json.Unmarshal([]byte(keyup("import", users, roles, "--prune", "--json").Want(0).Stdout), &outcome); err != nil || outcome.Counts[0] != want {
		t.Fatalf("got %+v, %v", outcome, err)
	}
	switchOn(t, node.SIP, "alice")
	switchOn(t, node.SIP, "carol")
	node.Reload(t)
	keyup("import", users, roles, "--prune").Want(0, "Nothing differs")
	keyup("audit").Want(0, "users: 1 added, 1 changed, 1 removed")

	rig.Run(t, "id\tpassword\nsip:dave@example.org\tdave-secret\n", "import", "-", "--dev", "--server", node.HTTP.String()).Want(0, "Imported")
	unpacked, packed := t.TempDir(), rig.Keyup(t, node.HTTP, "export", "--format", "xml").Want(0).Stdout
	if files, err := zip.NewReader(strings.NewReader(packed), int64(len(packed))); err != nil || os.CopyFS(unpacked, files) != nil {
		t.Fatal("the zip cannot be unpacked: ", err)
	}
	keyup("import", unpacked, rig.File(t, "rest.xml", `<provisioning xmlns="urn:keyup:provisioning:1"/>`), "--prune").Want(0, "Nothing differs")
	keyup("import", users, "--format", "yaml").Want(1, "users.csv as .yaml")
	call := callTo("import?dry_run=true")
	call.Method, call.Content = http.MethodPost, strings.NewReader(bulkCrowd(bulk.MaxListed+5))
	if outcome, err := api.Do[bulk.ImportOutcome](t.Context(), rig.API(t, node.HTTP), call); err != nil || len(outcome.Changes) != bulk.MaxListed || outcome.Unlisted != 5 {
		t.Errorf("got %d changes and %d more, %v", len(outcome.Changes), outcome.Unlisted, err)
	}
}

func TestAnImportIsWholeOrNothingThroughAKill(t *testing.T) {
	t.Parallel()
	const users = 5000
	data, crowd := t.TempDir(), bulkCrowd(users)
	node := rig.Serve(t, data, "--provision", rig.File(t, "users.yaml", aliceAndBob))
	client := bulk.Client{Client: rig.API(t, node.HTTP)}
	alice, bob := switchOn(t, node.SIP, "alice"), switchOn(t, node.SIP, "bob", answering)

	body, sending := io.Pipe()
	ended := make(chan error)
	go func() {
		file := bulk.Source{Name: "crowd.csv", Open: func() (io.ReadCloser, error) { return body, nil }}
		_, err := client.Import(t.Context(), bulk.ImportRequest{Files: []bulk.Source{file}}, func(p bulk.ImportProgress) {
			if p.Stage == bulk.Storing {
				node.Kill()
			}
		})
		ended <- err
	}()
	// No socket holds all this, so the node has begun to read once it is written.
	if _, err := io.WriteString(sending, crowd+strings.Repeat(strings.Repeat(" ", 4095)+"\n", 8<<10)); err != nil {
		t.Fatal(err)
	}
	rig.Keyup(t, node.HTTP, "import", rig.File(t, "users.yaml", aliceAndBob)).Want(4, "busy with another import")
	converse(t, alice, bob, radio.Automatic)
	sending.Close()
	err := <-ended

	node.Kill()
	node = rig.Serve(t, data)
	if added := bulkUsers(t, node.HTTP) - 2; added != users && (added != 0 || err == nil) {
		t.Errorf("%d of %d users are there, after %v", added, users, err)
	}
	if err != nil && !strings.Contains(err.Error(), "whole or not at all") {
		t.Errorf("the client says %v", err)
	}
}

const bulkPartner = `
partners:
  - {name: county, enabled: false, domains: county.example, link: sip-udp, gateways: "127.0.74.9:5070",
     floor_key: {id: "30000001", key: 000102030405060708090a0b0c0d0e0f, rand: 101112131415161718191a1b1c1d1e1f}}`

// leaveDormantSettings gives each of seven entries a setting that a later change takes the effect from.
func leaveDormantSettings(t *testing.T, node netip.AddrPort) {
	t.Helper()
	const before = `
partners: [{name: former, enabled: false, domains: former.example, link: sip-udp, gateways: "127.0.74.10:5070"}]
aliases: [{id: "sip:porter@example.org", users: ["sip:holder@example.org"]}]
roles:
  - {name: abroad, may_call: "sip:x@former.example"}
  - {name: narrowed, may_forward_to: anyone}
  - {name: emptied, may_forward_to: anyone, forwarding: {to: "sip:dave@example.org", when: immediate}}
  - {name: removed, may_forward_to: anyone}
users:
  - {id: "sip:caller@example.org", password: a, may_transfer_to: "sip:y@former.example"}
  - {id: "sip:holder@example.org", password: a, aliases: [{id: "sip:porter@example.org", hours: 08:00-17:00}]}
  - {id: "sip:barred@example.org", password: a, role: narrowed, forwarding: {to: "sip:dave@example.org", when: [no-answer, manual]}}
  - {id: "sip:roleless@example.org", password: a, role: removed, forwarding: {to: "sip:dave@example.org", when: immediate}}
  - {id: "sip:target@example.org", password: a, role: emptied, forwarding: {to: "sip:caller@example.org"}}
  - {id: "sip:condition@example.org", password: a, role: emptied, forwarding: {when: no-answer}}`
	const after = `
aliases: [{id: "sip:porter@example.org", users: ["sip:dave@example.org"]}]
roles: [{name: narrowed, may_forward_when: immediate}, {name: emptied, may_forward_to: anyone}, {name: removed}]`
	rig.Keyup(t, node, "import", rig.File(t, "before.yaml", before)).Want(0)
	rig.Keyup(t, node, "import", rig.File(t, "after.yaml", after)).Want(0)
	rig.Keyup(t, node, "partner", "remove", "former").Want(0)
	rig.Keyup(t, node, "role", "remove", "removed", "--force").Want(0)
	text := bulkExport(t, node)
	if marked := strings.Count(text, "allow_dormant: true"); marked != 7 {
		t.Errorf("%d entries are marked in\n%s", marked, text)
	}
	rig.Keyup(t, node, "import", rig.File(t, "unmarked.yaml", strings.ReplaceAll(text, "allow_dormant: true", "allow_dormant: false"))).Want(1, "is not allowed by may_forward_to")
}

// certifiedPartner returns a file with a partner that needs a private key and a floor key.
func certifiedPartner(t *testing.T) string {
	t.Helper()
	files, pem := trusttest.NewAuthority(t).Issue("127.0.74.11"), func(path string) []byte {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	return rig.File(t, "partner.yaml", fmt.Sprintf(`partners: [{name: coast, enabled: false, domains: coast.example, gateways: 127.0.74.11, trust: %q, certificate: %q, key: %q,
  floor_key: {id: "30000002", key: %[4]s, rand: %[4]s}}]`, pem(files.CA), pem(files.Cert), pem(files.Key), strings.Repeat("ab", 16)))
}

func TestExportThenImportGivesTheSameInEveryFormat(t *testing.T) {
	t.Parallel()
	source := rig.Serve(t, t.TempDir(), "--config", rig.File(t, "keyup.yaml", "http.read_token: "+readToken))
	awkward := rig.File(t, "more.yaml", `users: [{id: "sip:dave@example.org", password: dave-secret, name: "=1+1 <b> \"Dåve\",\n;"}, {id: "tel:1", password_login: false}]`+bulkPartner)
	rig.Keyup(t, source.HTTP, "import", "../../config/testdata/every_key.yaml", awkward).Want(0)
	leaveDormantSettings(t, source.HTTP)
	rig.Keyup(t, source.HTTP, "import", certifiedPartner(t)).Want(0)
	want := bulkExport(t, source.HTTP)
	for _, name := range []string{"all.yaml", "all.csv", "all.zip"} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), name)
			rig.Keyup(t, source.HTTP, "export", "--out", path).Want(0)
			rig.Keyup(t, source.HTTP, "import", path, "--prune", "--dry-run").Want(0, "Nothing differs")
			empty := rig.Serve(t, t.TempDir())
			rig.Keyup(t, empty.HTTP, "import", path).Want(0)
			if got := bulkExport(t, empty.HTTP); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
			switchOn(t, empty.SIP, "dave")
			rig.Keyup(t, source.HTTP, "export", "--no-secrets", "--out", path).Want(0)
			rig.Keyup(t, source.HTTP, "import", path, "--prune", "--dry-run").Want(0, "Nothing differs")
		})
	}
	t.Run("without secrets", func(t *testing.T) {
		hash, floorKey := config.Login{Username: "dave", Password: "dave-secret"}.HashFor("example.org").MD5, "000102030405"
		if !strings.Contains(want, hash) || !strings.Contains(want, floorKey) {
			t.Fatalf("the secrets are not in\n%s", want)
		}
		read := func(arguments ...string) rig.Outcome {
			return rig.Run(t, "", append(arguments, "--token", readToken, "--server", rig.API(t, source.HTTP).Server.String())...)
		}
		read("export").Want(5)
		for _, arguments := range [][]string{{"--format=yaml"}, {"--format=csv"}, {"--format=xml", "--user=dave"}} {
			text := read(append([]string{"export", "--no-secrets"}, arguments...)...).Want(0, "sip:dave@example.org").Stdout
			if strings.Contains(text, hash) || strings.Contains(text, floorKey) {
				t.Errorf("a secret is in\n%s", text)
			}
			rig.Keyup(t, source.HTTP, "import", rig.File(t, "public", text), "--dry-run").Want(0, "Nothing differs")
		}
	})
	t.Run("one document", func(t *testing.T) {
		rig.Keyup(t, source.HTTP, "export", "--service", "--format", "xml").Want(0, "<service-configuration-info")
		path := filepath.Join(t.TempDir(), "erin.xml")
		rig.Keyup(t, source.HTTP, "export", "--user", "erin", "--out", path).Want(3, "there is no user sip:erin@example.org")
		for name, format := range map[string]string{"a.xlsx": "", "a.json": "", "a.zip": "", "a.yaml": "csv"} {
			rig.Keyup(t, source.HTTP, "export", "--service", "--format="+format, "--out", filepath.Join(filepath.Dir(path), name)).Want(2, filepath.Ext(name))
		}
		if files, _ := os.ReadDir(filepath.Dir(path)); len(files) > 0 {
			t.Errorf("a failed export left %v", files)
		}
	})
}

// BenchmarkImport times keyup import into an empty node. The CSV has passwords, and the rest their hashes.
func BenchmarkImport(b *testing.B) {
	const users = 100_000
	keyup := func(b *testing.B, node *rig.Process, arguments ...string) rig.Outcome {
		return rig.Run(b, "", append(arguments, "--dev", "--server", node.HTTP.String())...).Want(0)
	}
	crowd, source := rig.File(b, "users.csv", bulkCrowd(users)), rig.Serve(b, b.TempDir())
	keyup(b, source, "import", crowd)
	files := map[bulk.Format]string{bulk.CSV: crowd, bulk.YAML: crowd + ".yaml", bulk.XML: crowd + ".zip"}
	keyup(b, source, "export", "--out", files[bulk.YAML])
	keyup(b, source, "export", "--out", files[bulk.XML])
	source.Kill()
	for _, format := range []bulk.Format{bulk.CSV, bulk.YAML, bulk.XML} {
		b.Run(string(format), func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				node := rig.Serve(b, b.TempDir())
				b.StartTimer()
				keyup(b, node, "import", files[format]).Want(0, fmt.Sprint(users))
				b.StopTimer()
				node.Kill()
				b.StartTimer()
			}
		})
	}
}
