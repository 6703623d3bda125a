package binary

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"keyup/cluster/trust"
	"keyup/cluster/trust/trusttest"
	"keyup/test/rig"
)

func awaitLog(t *testing.T, node *rig.Process, pattern string) {
	t.Helper()
	rig.Eventually(t, func() error {
		if !regexp.MustCompile(pattern).MatchString(node.Log()) {
			return fmt.Errorf("no %q in the log", pattern)
		}
		return nil
	})
}

func TestTheCertificateIsReloadedWithNoConnectionDropped(t *testing.T) {
	t.Parallel()
	ca, now := trusttest.NewAuthority(t), time.Now().Truncate(time.Second)
	lasting := func(hours int) trust.Files {
		return ca.Issue("127.0.0.1", func(c *x509.Certificate) {
			c.NotBefore, c.NotAfter = now.Add(-9*time.Hour), now.Add(time.Duration(hours)*time.Hour)
		})
	}
	text := func(path string) string { return string(must(os.ReadFile(path))(t)) }
	write := func(path, text string) { must(0, os.WriteFile(path, []byte(text), 0o600))(t) }
	live, second, third, expired := lasting(1), lasting(2), lasting(3), lasting(-1)
	node := rig.Serve(t, t.TempDir(), "--config", rig.File(t, "keyup.yaml", fmt.Sprintf("sip: {tls_cert: %q, tls_key: %q}", live.Cert, live.Key)))

	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(text(live.CA)))
	var open []*tls.Conn
	shows := func(hours int) {
		t.Helper()
		conn := must(tls.Dial("tcp", node.TLS, &tls.Config{RootCAs: roots}))(t)
		t.Cleanup(func() { conn.Close() })
		open = append(open, conn)
		want, metric := now.Add(time.Duration(hours)*time.Hour), rig.Metric(t, node.HTTP, "keyup_sip_certificate_expiry_timestamp_seconds")
		if got := conn.ConnectionState().PeerCertificates[0].NotAfter; !got.Equal(want) || int64(metric) != want.Unix() {
			t.Fatalf("the certificate expires at %v, and by the metric at %v; want %v", got, metric, want)
		}
	}
	shows(1)

	write(live.Cert, text(second.Cert)) // With no signal.
	awaitLog(t, node, "former TLS certificate stays.*private key does not match")
	shows(1)
	write(live.Key, text(second.Key))
	awaitLog(t, node, "TLS certificate loaded")
	shows(2)

	for cause, spoil := range map[string]func(){
		"cut short":    func() { write(live.Cert, text(second.Cert)+text(second.CA)[:100]); write(live.Key, text(second.Key)) },
		"expired at":   func() { write(live.Cert, text(expired.Cert)); write(live.Key, text(expired.Key)) },
		"no such file": func() { must(0, os.Remove(live.Key))(t) },
	} {
		spoil()
		outcome{t: t, output: node.Reload(t)}.says("former TLS certificate stays.*" + cause)
		shows(2)
	}
	write(live.Cert, text(third.Cert)+text(third.CA))
	write(live.Key, text(third.Key))
	outcome{t: t, output: node.Reload(t)}.says("TLS certificate loaded")
	shows(3)

	for i, conn := range open {
		must(0, conn.SetDeadline(time.Now().Add(rig.Patience)))(t)
		must(fmt.Fprintf(conn, "OPTIONS sip:example.org SIP/2.0\r\nVia: SIP/2.0/TLS a.invalid;branch=z9hG4bK1\r\nFrom: <sip:a@example.org>;tag=1\r\n"+
			"To: <sip:example.org>\r\nCall-ID: %d\r\nCSeq: 1 OPTIONS\r\n\r\n", i))(t)
		if line := must(bufio.NewReader(conn).ReadString('\n'))(t); !strings.HasPrefix(line, "SIP/2.0 200") {
			t.Errorf("connection %d got %q", i, line)
		}
	}
	if failures := rig.Metric(t, node.HTTP, "keyup_sip_certificate_reload_failures_total"); failures < 4 {
		t.Errorf("%v failures were counted", failures)
	}
}
