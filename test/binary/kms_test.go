package binary

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"keyup/media/keys"
	"keyup/test/rig"
)

// keyOffice is a working directory in which an operator runs keyup kms.
type keyOffice struct {
	t   *testing.T
	dir string
}

func newKeyOffice(t *testing.T, domain string) keyOffice {
	o := keyOffice{t, t.TempDir()}
	o.kms("init", "--domain", domain).exits(0).says("Made KMS kms."+domain, "Fingerprint  [0-9a-f]{32}")
	return o
}

func (o keyOffice) kms(arguments ...string) outcome {
	o.t.Helper()
	command := exec.CommandContext(rig.Context(o.t), rig.Binary(o.t), append([]string{"kms"}, arguments...)...)
	command.Dir = o.dir
	return run(o.t, command)
}

func (o keyOffice) read(name string) []byte {
	o.t.Helper()
	return must(os.ReadFile(filepath.Join(o.dir, name)))(o.t)
}

func (o keyOffice) write(name, text string) {
	o.t.Helper()
	if err := os.WriteFile(filepath.Join(o.dir, name), []byte(text), 0o600); err != nil {
		o.t.Fatal(err)
	}
}

func (o keyOffice) keyring(name string) *keys.Keyring {
	o.t.Helper()
	return must(keys.ParseKeyring(o.read(name + ".keyring")))(o.t)
}

func TestKMSIssuesPrivateFilesAndShowsNoSecret(t *testing.T) {
	t.Parallel()
	o := newKeyOffice(t, "example.org")
	o.kms("issue", "<SIP:alice@Example.ORG>", "tel:+1-555-555-0101", "sip:../up@example.org", "--from", "2020-03-01", "--days", "45", "--out", "out").exits(0).
		says(`out/alice@example.org.keyring: valid from 2020-02-01 00:00 to 2020-05-01 00:00 UTC`, `out/\+15555550101.keyring`, `out/\.\.%2Fup@example.org.keyring`)
	for name, heading := range map[string]string{
		"out/alice@example.org.keyring": `Keyring of sip:alice@example.org\n.*\(expired\)\nIssued by KMS kms.example.org`,
		"keyup-kms/master.secret":       "Master secret of KMS kms.example.org",
	} {
		if mode := must(os.Stat(filepath.Join(o.dir, name)))(t).Mode().Perm(); mode != 0o600 {
			t.Errorf("%s has mode %o", name, mode)
		}
		shown := o.kms("show", name).exits(0)
		shown.says(heading)
		secrets := regexp.MustCompile(`(?m)^(?:rsk|ssk|seed) (\w{16})`).FindAllSubmatch(o.read(name), -1)
		if len(secrets) == 0 {
			t.Errorf("%s has no secret to look for", name)
		}
		for _, secret := range secrets {
			if strings.Contains(shown.output, string(secret[1])) {
				t.Errorf("a secret of %s is shown:\n%s", name, shown.output)
			}
		}
	}
}

func TestKMSRefusesAndChangesNothing(t *testing.T) {
	t.Parallel()
	o := newKeyOffice(t, "example.org")
	o.kms("issue", "sip:alice@example.org", "--days", "1").exits(0)
	master, alice := o.read("keyup-kms/master.secret"), o.read("alice@example.org.keyring")
	o.write("ours", o.kms("certificate").exits(0).output)
	short, _, _ := bytes.Cut(alice, []byte("rsk "))
	o.write("short", string(short))
	for command, want := range map[string]string{
		"init --domain example.org":                       "has a KMS already",
		"init --domain sip:example.org --dir other":       "is not a domain",
		"issue sip:bob@example.org sip:alice@example.org": "is there already: give --replace",
		"issue sip:bob@example.org sip:erin@fire.example": "has no keys for sip:erin@fire.example: it serves example.org",
		"issue sip:bob@example.org carol":                 "is not an MCPTT ID",
		"issue sip:bob@example.org --days 0":              "--days must be from 1 to 1830",
		"issue sip:bob@example.org --from 01/02/2027":     "YYYY-MM-DD",
		"issue sip:bob@example.org --dir other":           "there is no KMS in other",
		"trust alice@example.org.keyring":                 "this is a keyring, not a KMS's certificate",
		"trust ours":                                      "this KMS's own name",
		"distrust kms.fire.example":                       "has no certificate of a KMS kms.fire.example",
		"show short":                                      `short: the file is cut short: "rsk" should come next`,
	} {
		o.kms(strings.Fields(command)...).exits(1).says(want)
	}
	if !bytes.Equal(master, o.read("keyup-kms/master.secret")) || !bytes.Equal(alice, o.read("alice@example.org.keyring")) {
		t.Error("a file was overwritten")
	}
	if entries := must(os.ReadDir(o.dir))(t); len(entries) != 4 {
		t.Errorf("the directory holds %v", entries)
	}
}

func TestKMSTrustsAPartner(t *testing.T) {
	t.Parallel()
	const alice, erin = "sip:alice@police.example", "sip:erin@fire.example"
	police, fire := newKeyOffice(t, "police.example"), newKeyOffice(t, "fire.example")
	police.write("theirs", fire.kms("certificate").exits(0).output)
	fire.write("theirs", police.kms("certificate").exits(0).output)
	fingerprint := regexp.MustCompile(`Fingerprint.*`).FindString(fire.kms("show", "keyup-kms").exits(0).output)
	police.kms("trust", "theirs").exits(0).says("Trusting KMS kms.fire.example", fingerprint)
	fire.kms("trust", "theirs").exits(0)
	police.kms("issue", alice, "--days", "1").exits(0)
	fire.kms("issue", erin, "--days", "1").exits(0)

	sent, message, err := police.keyring("alice@police.example").SendPCK(time.Now(), erin, "")
	if err != nil {
		t.Fatal(err)
	}
	if opened, err := fire.keyring("erin@fire.example").OpenPCK(time.Now(), message, alice); err != nil || opened.ID != sent.ID {
		t.Errorf("opened %v, %v", opened, err)
	}

	fire.kms("init", "--dir", "greedy", "--uri", "kms.greedy", "--domain", "police.example").exits(0)
	police.write("greedy", fire.kms("certificate", "--dir", "greedy").exits(0).output)
	police.kms("trust", "greedy").exits(1).says("both claim the domain police.example")

	fire.kms("distrust", "kms.police.example").exits(0)
	fire.kms("issue", erin, "--days", "1", "--replace").exits(0)
	if _, err := fire.keyring("erin@fire.example").OpenPCK(time.Now(), message, alice); !errors.Is(err, keys.ErrUnknownKMS) {
		t.Errorf("after distrust: %v", err)
	}
}
