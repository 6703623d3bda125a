package config

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
)

const (
	goodSecret = "0123456789abcdef"
	production = "bind: 192.0.2.1\ndomain: example.org\n"
)

func writeFile(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestASecretNeverPrintsItself(t *testing.T) {
	s := DefaultSettings()
	s.Cluster.Secret = NewSecret(goodSecret)
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d"} {
		fmt.Fprintf(&out, verb+verb, s, struct{ hidden Settings }{s})
	}
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "all", s, "one", s.Cluster.Secret)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "all", s, "one", s.Cluster.Secret)
	if strings.Contains(out.String(), goodSecret) || !strings.Contains(out.String(), "one=(hidden)") {
		t.Error(out.String())
	}
}

func TestOnlyTheSecretMatches(t *testing.T) {
	s := NewSecret(goodSecret)
	if !s.Matches(goodSecret) || s.Matches(goodSecret[1:]) || s.Matches("") || (Secret{}).Matches("") {
		t.Error("the wrong guesses match")
	}
}

func TestSecretFilesAsPeopleSaveThem(t *testing.T) {
	file := settingsFile(t, production+"cluster.secret_file: s\nhttp.admin_token_file: s\nstore: {endpoints: etcd, username: u, password_file: s}")
	for _, saved := range []string{
		goodSecret, goodSecret + "\n", "\uFEFF" + goodSecret + " \r\n\r\n",
		"\xff\xfe" + strings.Join(strings.Split(goodSecret+"\r\n", ""), "\x00") + "\x00",
	} {
		writeFile(t, "s", saved)
		s, err := LoadSettings(Sources{File: file})
		if err != nil || !s.Cluster.Secret.Matches(goodSecret) || !s.HTTP.AdminToken.Matches(goodSecret) || !s.Store.Password.Matches(goodSecret) {
			t.Errorf("%q is read as %q, %v", saved, s.Cluster.Secret.Reveal(), err)
		}
	}
}

func TestAVariableBeatsTheFilesTwinKey(t *testing.T) {
	for inFile, variable := range map[string]string{
		"cluster.secret_file: absent":         "KEYUP_CLUSTER_SECRET=" + goodSecret,
		"cluster.secret: another-long-secret": "KEYUP_CLUSTER_SECRET_FILE=s",
	} {
		file := settingsFile(t, production+inFile)
		writeFile(t, "s", goodSecret)
		if s, err := LoadSettings(Sources{File: file, Environment: []string{variable}}); err != nil || !s.Cluster.Secret.Matches(goodSecret) {
			t.Errorf("%s: got %q, %v", variable, s.Cluster.Secret.Reveal(), err)
		}
	}
}

func TestMistakeInASecret(t *testing.T) {
	for _, c := range []struct{ text, saved, want string }{
		{"join: 192.0.2.2", "", "join needs the cluster's secret"},
		{"cluster.secret: hush", "", "cluster.secret: the secret is shorter than 16 octets"},
		{"cluster.secret: " + devClusterSecret, "", "cluster.secret: the secret of dev mode is known to all"},
		{"cluster.secret: " + strings.Repeat("hush", 1025), "", "cluster.secret: is longer than the limit of 4096 octets"},
		{"cluster: {secret: hush, secret_file: s}", "", "cluster.secret and cluster.secret_file are both set"},
		{"cluster: {site: a secret:hush}", "", "cluster.site: (text that may hold a password)"},
		{"cluster.secret_file: absent\njoin: 192.0.2.2", "", "cluster.secret_file: absent: cannot be read: no such file"},
		{"cluster.secret_file: s", "\n", "cluster.secret_file: s is empty"},
		{"cluster.secret_file: s", "hush\n", "cluster.secret_file: the secret is shorter than 16 octets"},
		{"cluster.secret_file: s", "hush\x80\x01" + goodSecret, "cluster.secret_file: s does not hold plain text"},
		{"cluster.secret_file: s", strings.Repeat("hush", 1025), "cluster.secret_file: s holds more than the limit"},
		{"http.admin_token: hush", "", "http.admin_token: the token is shorter than 16 octets"},
		{"http.admin_token_file: s", "hush\n" + goodSecret, "http.admin_token_file: a token is one word of ASCII"},
	} {
		file := settingsFile(t, production+c.text)
		writeFile(t, "s", c.saved)
		_, err := LoadSettings(Sources{File: file})
		wantMistakes(t, err, "f:3: "+c.want)
		if strings.Contains(fmt.Sprint(err), "hush") {
			t.Errorf("the error shows the secret: %v", err)
		}
	}
}
