package binary

import (
	"context"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"log/slog"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/icholy/digest"

	"keyup/actors/radio"
	"keyup/cluster/trust/trusttest"
	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/test/provider"
	"keyup/test/rig"
)

// secrets holds each text that must not be shown, with what it is.
type secrets map[string]string

func (s secrets) text(what, text string) string {
	s[text] = what
	return text
}

func (s secrets) octets(what string, key []byte) {
	for _, form := range []string{hex.EncodeToString(key), base64.StdEncoding.EncodeToString(key), strings.Trim(fmt.Sprintf("%d", key), "[]")} {
		s[form] = what
	}
}

// absentFrom looks for excerpts too.
func (s secrets) absentFrom(t *testing.T, where, shown string) {
	t.Helper()
	const excerpt = 16
	for secret, what := range s {
		for at := 0; at+excerpt <= len(secret); at += excerpt / 4 {
			if found := strings.Index(shown, secret[at:at+excerpt]); found >= 0 {
				t.Errorf("%s shows %s: %s", where, what, shown[max(0, found-200):found+excerpt])
				break
			}
		}
	}
}

// typist writes SIP by hand, over UDP.
type typist struct {
	t       *testing.T
	name    string
	conn    net.Conn
	secrets secrets
}

func (p typist) read(wanted string) string {
	p.t.Helper()
	must(0, p.conn.SetDeadline(time.Now().Add(rig.Patience)))(p.t)
	for buffer := make([]byte, 1<<16); ; {
		if text := string(buffer[:must(p.conn.Read(buffer))(p.t)]); regexp.MustCompile(wanted).MatchString(text) {
			return text
		}
	}
}

func (p typist) send(method, to, headers, body string) (callID string) {
	callID = rand.Text()
	must(fmt.Fprintf(p.conn, "%s sip:%s@example.org SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%s\r\nFrom: <sip:%s@example.org>;tag=1\r\n"+
		"To: <sip:%[2]s@example.org>\r\nCall-ID: %[4]s\r\nCSeq: 1 %[1]s\r\n%[6]sContent-Length: %d\r\n\r\n%s",
		method, to, p.conn.LocalAddr(), callID, p.name, headers, len(body), body))(p.t)
	return callID
}

func (p typist) final(callID string, status int) string {
	p.t.Helper()
	answer := p.read(`^SIP/2.0 [2-6](?s).*` + callID)
	if !strings.HasPrefix(answer, fmt.Sprint("SIP/2.0 ", status)) {
		p.t.Fatalf("want %d, got\n%s", status, answer)
	}
	return answer
}

func (p typist) register(password, headers, body string, status int) {
	p.t.Helper()
	asked := regexp.MustCompile(`WWW-Authenticate: (.*)\r`).FindStringSubmatch(p.final(p.send("REGISTER", p.name, headers, body), 401))
	answer := must(digest.Digest(must(digest.ParseChallenge(asked[1]))(p.t), digest.Options{
		Method: "REGISTER", URI: "sip:" + p.name + "@example.org", Username: p.name, Password: password,
	}))(p.t)
	p.secrets.text("a digest response", answer.Response)
	p.final(p.send("REGISTER", p.name, headers+"Authorization: "+answer.String()+"\r\n", body), status)
}

func (p typist) contact(parameters string) string {
	return fmt.Sprintf("Contact: <sip:%s@%s>%s\r\n", p.name, p.conn.LocalAddr(), parameters)
}

// offer returns a plain phone's description, and the key in it.
func (p typist) offer(port int) (description, key string) {
	master := make([]byte, 30)
	_, _ = rand.Read(master)
	p.secrets.octets("an SDES key", master)
	key = base64.StdEncoding.EncodeToString(master)
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/SAVP 0\r\n"+
		"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:%s\r\n", port, key), key
}

func TestNoSecretIsInTheLogOrTheMetrics(t *testing.T) {
	t.Parallel()
	hidden, issuer, files := secrets{}, provider.New(t), trusttest.NewAuthority(t).Issue("127.0.0.1")
	passwords, users := map[string]string{}, "users:\n"
	for _, name := range []string{"alice", "bob", "carol", "desk", "hall"} {
		passwords[name] = hidden.text("a password", rand.Text())
		login := []byte(name + ":example.org:" + passwords[name])
		hidden.text("a hash", fmt.Sprintf("%x", md5.Sum(login)))
		hidden.text("a hash", fmt.Sprintf("%x", sha256.Sum256(login)))
		users += fmt.Sprintf("  - {id: 'sip:%s@example.org', password: %s, needs_token: %t}\n", name, passwords[name], name != "desk" && name != "hall")
	}
	hidden.text("the TLS key", strings.Split(string(must(os.ReadFile(files.Key))(t)), "\n")[2])
	adminToken := hidden.text("the admin token", rand.Text())
	settings := rig.File(t, "keyup.yaml", fmt.Sprintf(
		"cluster.secret: %s\nhttp.admin_token: %s\nsip: {tls_cert: %q, tls_key: %q}\noidc: {issuer: %q, audience: %s}\nlog.level: debug",
		hidden.text("the cluster secret", rand.Text()), adminToken, files.Cert, files.Key, issuer.Issuer(), provider.Audience))
	provisioning := rig.File(t, "users.yaml", users)
	first := rig.Serve(t, t.TempDir(), "--config", settings, "--provision", provisioning)
	second := rig.Serve(t, t.TempDir(), "--config", settings, "--join", first.Gossip.String())

	callWithTokens(t, hidden, issuer, passwords, first, second)
	at := func(name string, node *rig.Process) typist {
		conn := must(net.Dial("udp", node.SIP.String()))(t)
		t.Cleanup(func() { conn.Close() })
		return typist{t, name, conn, hidden}
	}
	logInWellAndBadly(at("carol", first), issuer, passwords["carol"])
	callWithSDES(at("desk", first), at("hall", second), passwords)

	keyup(t, "cluster", "status", "--server", first.HTTP.String(), "--token", adminToken).exits(0)
	keyup(t, "cluster", "status", "--server", first.HTTP.String(), "--token", hidden.text("a wrong admin token", rand.Text())).exits(5)
	for _, spoilt := range []string{strings.ReplaceAll(users, "password: ", "password:"), strings.ReplaceAll(users, "password: ", "password: ["), strings.ReplaceAll(users, "password", "pasword")} {
		must(0, os.WriteFile(provisioning, []byte(spoilt), 0o600))(t)
		must(0, os.WriteFile(files.Cert, must(os.ReadFile(files.Key))(t), 0o600))(t)
		outcome{t: t, output: first.Reload(t)}.says("not reloaded", "former TLS certificate")
	}

	for _, node := range []*rig.Process{first, second} {
		_, metrics := rig.Get(t, node.HTTP, "/metrics")
		hidden.absentFrom(t, "/metrics", metrics)
		node.Kill()
	}
	outcome{t: t, output: first.Log()}.says(`"DEBUG","msg":"request refused"`, "malformed SIP message", "admin request refused", "call ended", "protoactor")
	hidden.absentFrom(t, "the log", first.Log()+second.Log())
}

func callWithTokens(t *testing.T, hidden secrets, issuer *provider.Provider, passwords map[string]string, nodes ...*rig.Process) {
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }))
	t.Cleanup(system.Shutdown)
	var radios []*radio.Radio
	for i, name := range []string{"alice", "bob"} {
		user := identity.ID("sip:" + name + "@example.org")
		token := hidden.text("an access token", issuer.Token(t, user))
		r := must(radio.Start(rig.Context(t), system, radio.Config{
			User: user, Password: passwords[name], Server: nodes[i].SIP, Keyring: rig.Keyring(t, user), AutoAnswer: true,
			Token: func(context.Context) (string, error) { return token, nil },
		}))(t)
		t.Cleanup(r.Abandon)
		radios = append(radios, r)
	}
	call := radios[0].Call(radios[1].User(), radio.CallOptions{})
	expect[radio.Connected](t, radios[0])
	radios[0].Talk(call, 5)
	must(radios[1].AwaitHeard(rig.Context(t), expect[radio.Connected](t, radios[1]).Call, 5))(t)
	radios[0].HangUp(call)
	expect[radio.Ended](t, radios[1])
}

func logInWellAndBadly(carol typist, issuer *provider.Provider, password string) {
	const user = "sip:carol@example.org"
	t, hidden, csk := carol.t, carol.secrets, keys.NewCSK()
	key, _ := csk.Reveal()
	hidden.octets("a CSK", key)
	upload := must(rig.Keyring(t, user).SendCSK(time.Now(), "sip:mcptt@example.org", csk))(t)
	with := func(element, token string) string {
		return fmt.Sprintf("--b\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n"+
			`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><%s type="Normal"><mcpttString>%s</mcpttString></%[1]s></mcptt-Params></mcpttinfo>`+
			"\r\n--b\r\nContent-Type: application/mikey\r\n\r\n%[3]s\r\n--b--\r\n", element, hidden.text("an access token", token), upload)
	}
	headers, token := carol.contact(";+g.3gpp.mcptt")+"Content-Type: multipart/mixed;boundary=b\r\n", issuer.Token(t, user)
	carol.register(hidden.text("a wrong password", rand.Text()), headers, with("mcptt-access-token", token), 403)
	for _, bad := range []string{issuer.Token(t, user, provider.WithAudience("another")), token[:len(token)-8], rand.Text()} {
		carol.register(password, headers, with("mcptt-access-token", bad), 403)
	}
	carol.register(password, headers, with("mcptt-access-token", token), 200)

	carol.final(carol.send("INVITE", "mcptt", headers, with("emergency-ind", token)), 400)
	carol.final(carol.send("INVITE", "mcptt", "Authorization Bearer "+token+"\r\n", ""), 400)
	carol.final(carol.send("INVITE", "mcptt", "Content-Encoding: x\r\n Authorization: "+token+"\r\n"+headers, "x"), 415)
}

func callWithSDES(desk, hall typist, passwords map[string]string) {
	const typed = "Content-Type: application/sdp\r\n"
	for _, phone := range []typist{desk, hall} {
		phone.register(passwords[phone.name], phone.contact(""), "", 200)
	}
	offer, key := desk.offer(9)
	desk.final(desk.send("INVITE", "hall", desk.contact("")+typed, strings.Replace(offer, "c=IN IP4 127.0.0.1", "c=IN IP4 x"+key, 1)), 488)
	desk.final(desk.send("INVITE", "hall", desk.contact("")+typed, strings.Replace(offer, "AES_CM_128", "NO_SUCH", 1)), 488)

	callID := desk.send("INVITE", "hall", desk.contact("")+typed, offer)
	invite := hall.read("^INVITE")
	answer, _ := hall.offer(19)
	echoed := strings.Join(regexp.MustCompile(`(?m)^(Via|From|Call-ID|CSeq): .*\n`).FindAllString(invite, -1), "")
	must(fmt.Fprintf(hall.conn, "SIP/2.0 200 OK\r\n%sTo: <sip:hall@example.org>;tag=2\r\n%s%sContent-Length: %d\r\n\r\n%s",
		echoed, hall.contact(""), typed, len(answer), answer))(hall.t)
	for _, ours := range []string{invite, desk.final(callID, 200)} {
		found := regexp.MustCompile(`inline:([\w+/]+)`).FindStringSubmatch(ours)
		if found == nil {
			desk.t.Fatalf("no key of the server's in\n%s", ours)
		}
		desk.secrets.octets("the server's SDES key", must(base64.RawStdEncoding.DecodeString(found[1]))(desk.t))
	}
}
