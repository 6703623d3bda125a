package keys_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

func onePeriod(t testing.TB) []byte {
	t.Helper()
	ring, err := kms.Trial().IssueUntil(alice, now, now)
	if err != nil {
		t.Fatal(err)
	}
	return ring.Marshal()
}

func TestKeyringAsPeopleSaveIt(t *testing.T) {
	t.Parallel()
	file := string(onePeriod(t))
	forms := map[string]string{
		"byte order mark": "\uFEFF" + file,
		"CR":              strings.ReplaceAll(file, "\n", "\r"),
		"white space":     "\n" + strings.NewReplacer("\n", " \t\r\n  ", " ", "\u00a0 ").Replace(file),
		"no last newline": strings.TrimSpace(file),
	}
	for _, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			forms[fmt.Sprint("UTF-16 ", order, mark)], _ = unicode.UTF16(order, mark).NewEncoder().String(file)
		}
	}
	for name, text := range forms {
		if ring, err := keys.ParseKeyring([]byte(text)); err != nil || string(ring.Marshal()) != file {
			t.Errorf("%s: %v, %v", name, ring, err)
		}
	}
}

func TestBadKeyringNamesTheCauseAndNoSecret(t *testing.T) {
	t.Parallel()
	file := string(onePeriod(t))
	edit := func(pattern, with string) string {
		return regexp.MustCompile("(?m)"+pattern).ReplaceAllString(file, with)
	}
	for want, text := range map[string]string{
		"empty, so not a keyring":                           " \n",
		"not a keyring, which begins with":                  file[strings.Index(file, "rsk ")+4:],
		"this is a KMS's master secret, not a keyring":      string(kms.Trial().Marshal()),
		"this is a KMS's certificate, not a keyring":        string(kms.Trial().Certificate().Marshal()),
		"longer than 1048576 octets":                        file + strings.Repeat("\n", keys.MaxFile),
		"line 3: a control character":                       edit(`^owner`, "\x1b[1mowner"),
		"line 1: the format has version 2":                  edit(`keyring 1`, "keyring 2"),
		"is shorter than 3600 seconds":                      edit(`^period-length .*`, "period-length 0"),
		"line 8: period-offset is not a whole number":       edit(`^period-offset .*`, "period-offset -1"),
		"line 9: sakke: the public key is not on the curve": edit(`^encryption-key 04..`, "encryption-key 04ff"),
		"it serves other.example":                           edit(`^domains .*`, "domains other.example"),
		"line 12: period 4294967295 begins after":           edit(`^period .*`, "period 4294967295"),
		"line 13: sakke: the receiver key was not issued":   edit(`alice`, "carol"),
		"line 13: rsk is not pairs of hexadecimal digits":   edit(`^rsk 0`, "rsk "),
		`line 14: expected "ssk"`:                           edit(`^ssk `, ""),
		"line 14: ssk takes one value, not 2":               edit(`^(ssk .{8})`, "$1 "),
		"line 15: eccsi: the signing key was not issued":    edit(`^ssk .{8}`, "ssk 00000000"),
		"line 17: period 1537 should come next, not 1536":   edit(`(?s)^(period .*)^end`, "$1${1}end"),
		`the file is cut short: "end" should come next`:     edit(`^end`, ""),
		`line 17: text follows "end"`:                       file + file,
		"more than 64 KMS certificates":                     edit(`(?s)^(kms .*)^period `, strings.Repeat("${1}", 65)+"period "),
	} {
		_, err := keys.ParseKeyring([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || regexp.MustCompile(`[0-9a-f]{12}`).MatchString(err.Error()) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

// TestNoSecretIsWithinReachOfFmt looks for secrets, in each form that fmt has for
// octets and for limbs, in what it prints even where it cannot call String.
func TestNoSecretIsWithinReachOfFmt(t *testing.T) {
	t.Parallel()
	k := kms.New("kms.example.org", "example.org")
	ring := issue(t, k, alice)
	var out strings.Builder
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
		fmt.Fprintf(&out, strings.Repeat(verb+" ", 4), ring, *ring, k, *k)
	}
	secrets := regexp.MustCompile(`(?m)^(rsk|ssk|seed) \w*(\w{16})$`).FindAllStringSubmatch(string(ring.Marshal())+string(k.Marshal()), -1)
	for _, secret := range secrets {
		tail, _ := hex.DecodeString(secret[2])
		for _, form := range []string{secret[2], string(tail), strings.Trim(fmt.Sprintf("%d", tail), "[]"), fmt.Sprint(binary.BigEndian.Uint64(tail))} {
			if strings.Contains(out.String(), form) {
				t.Errorf("the %s is printed", secret[1])
			}
		}
	}
	if logged := fmt.Sprint(slog.AnyValue(ring).Resolve(), slog.AnyValue(k).Resolve()); len(secrets) != 5 || logged != "keyring of sip:alice@example.org KMS kms.example.org" {
		t.Errorf("%d secrets; logged %s", len(secrets), logged)
	}
}

func FuzzParseKeyring(f *testing.F) {
	f.Add(onePeriod(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		ring, err := keys.ParseKeyring(data)
		if err != nil {
			return
		}
		if again, err := keys.ParseKeyring(ring.Marshal()); err != nil || !bytes.Equal(again.Marshal(), ring.Marshal()) {
			t.Fatalf("%v is not read back: %v", ring, err)
		}
	})
}

func FuzzParseCertificate(f *testing.F) {
	f.Add(kms.Trial().Certificate().Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := keys.ParseCertificate(data)
		if err != nil {
			return
		}
		if again, err := keys.ParseCertificate(c.Marshal()); err != nil || again.Fingerprint() != c.Fingerprint() {
			t.Fatalf("%s is not read back: %v", c.URI, err)
		}
	})
}

// FuzzOpenPCK takes an attribute all the way to a key.
func FuzzOpenPCK(f *testing.F) {
	callee := issue(f, kms.Trial(), bob)
	_, message := send(f, issue(f, kms.Trial(), alice), now, bob)
	f.Add(keys.FormatKeyMgmt(message))
	f.Fuzz(func(t *testing.T, value string) {
		message, err := keys.ParseKeyMgmt(value)
		if err != nil {
			return
		}
		if _, err := callee.OpenPCK(now, message, server); err == nil {
			t.Fatal("a key from the server, which signed none")
		}
		if pck, err := callee.OpenPCK(now, message, alice); err == nil && pck.ID.Purpose() != keys.PurposePCK {
			t.Fatalf("opened %v", pck)
		}
	})
}
