package radio_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/test/rig"
)

// enrolment is a radio that is starting, at a registrar that its test plays.
type enrolment struct {
	*party
	node    *fake
	started chan error
}

func enrol(t *testing.T, adjust func(*radio.Config)) *enrolment {
	t.Parallel()
	e := &enrolment{party: &party{t: t}, node: newFake(t, stack.UDP), started: make(chan error, 1)}
	e.node.scripted.Store(true)
	config := radio.Config{User: id("alice"), Password: "secret", Server: e.node.address, Tap: e.record}
	adjust(&config)
	system, ctx := actor.NewActorSystem(quiet), rig.Context(t)
	t.Cleanup(system.Shutdown)
	go func() {
		var err error
		e.Radio, err = radio.Start(ctx, system, config)
		e.started <- err
	}()
	return e
}

// answer takes the next request that has the texts, and gives it a response with those headers.
func (e *enrolment) answer(method sip.RequestMethod, status int, headers ...string) *sip.Request {
	e.t.Helper()
	req := e.node.request(method)
	res := sip.NewResponseFromRequest(req, status, "Scripted", nil)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		res.AppendHeader(sip.NewHeader(name, value))
	}
	e.node.send(res.String())
	return req
}

func (e *enrolment) ready() {
	e.t.Helper()
	equal(e.t, <-e.started, nil)
	e.t.Cleanup(e.Abandon)
}

func credentialsIn(t *testing.T, req *sip.Request, header string) *digest.Credentials {
	t.Helper()
	equal(t, len(req.GetHeaders(header)), 1)
	c, err := digest.ParseCredentials(req.GetHeader(header).Value())
	equal(t, err, nil)
	return c
}

func tokenIn(t *testing.T, req *sip.Request) string {
	t.Helper()
	content, err := body.Read(req)
	equal(t, err, nil)
	if content.Info == nil {
		return ""
	}
	mentions(t, content.Info.ClientID, "urn:uuid:")
	return content.Info.AccessToken.Reveal()
}

func fixedToken(context.Context) (string, error) { return "a.token", nil }

func TestStrongestChallengeIsMetAndItsCountRises(t *testing.T) {
	e := enrol(t, func(*radio.Config) {})
	const offer = `WWW-Authenticate: Digest realm="example.org", nonce="n", qop="auth", algorithm=`
	e.answer(sip.REGISTER, 401, offer+"MD5", offer+"SHA-256", offer+"AKAv1-MD5")
	first := credentialsIn(t, e.answer(sip.REGISTER, 407, `Proxy-Authenticate: Digest realm="core", nonce="p", qop="auth"`), "Authorization")
	both := e.answer(sip.REGISTER, 200)
	e.ready()
	equal(t, first.Algorithm, "SHA-256")
	equal(t, first.Nc, 1)
	equal(t, credentialsIn(t, both, "Authorization").Nc, 2)
	equal(t, credentialsIn(t, both, "Proxy-Authorization").Nc, 1)

	equal(t, len(e.seen(sent, "Authorization: Digest")), 2)
	equal(t, len(e.seen(sent, first.Response)), 0)
}

func TestRetryAfterIsHeeded(t *testing.T) {
	e := enrol(t, func(*radio.Config) {})
	began := time.Now()
	e.answer(sip.REGISTER, 503, "Retry-After: 1 (guessing);duration=5")
	e.answer(sip.REGISTER, 503, "Retry-After: 20")
	equal(t, time.Since(began) >= time.Second, true)
	mentions(t, <-e.started, "503", "try again in 20s")
}

func TestBehindACore(t *testing.T) {
	e := enrol(t, func(c *radio.Config) { c.SIPIdentity = "sip:+1555@ims.example" })
	req := e.node.request(sip.REGISTER, "REGISTER sip:ims.example ", "To: <sip:+1555@ims.example>")
	res := sip.NewResponseFromRequest(req, 200, "OK", nil)
	res.AppendHeader(sip.NewHeader("Contact", `<sip:other@127.0.0.1:9>;expires=600, <`+req.Contact().Address.String()+`>;expires=1;received="sip:127.0.0.1:1"`))
	res.AppendHeader(sip.NewHeader("Service-Route", "<sip:one.invalid;lr>, <sip:two.invalid;lr>"))
	e.node.send(res.String())
	e.ready()

	e.Call(id("bob"), automatic)
	e.answer(sip.INVITE, 407, `Proxy-Authenticate: Digest realm="core", nonce="p", qop="auth"`)
	invite := e.answer(sip.INVITE, 422, "Min-SE: 3000")
	mentions(t, invite, "Route: <sip:one.invalid;lr>\r\nRoute: <sip:two.invalid;lr>\r\n", "From: <sip:+1555@ims.example>", "P-Preferred-Identity: <sip:+1555@ims.example>")
	equal(t, credentialsIn(t, invite, "Proxy-Authorization").Nc, 1)
	again := e.answer(sip.INVITE, 486)
	equal(t, len(again.GetHeaders("Route")), 2)
	equal(t, again.GetHeader("Proxy-Authorization"), nil)

	// It has found its own contact's one second among the others.
	rig.Eventually(t, func() error {
		if len(e.seen(sent, "CSeq: 2 REGISTER")) == 0 {
			return errors.New("the registration is not refreshed")
		}
		return nil
	})
}

func TestTokenGoesInEachRegister(t *testing.T) {
	var token atomic.Value
	token.Store("first.token")
	e := enrol(t, func(c *radio.Config) {
		c.Password, c.Token = "", func(context.Context) (string, error) { return token.Load().(string), nil }
	})
	req := e.node.request(sip.REGISTER)
	equal(t, tokenIn(t, req), "first.token")
	token.Store("second.token")
	res := sip.NewResponseFromRequest(req, 200, "OK", nil)
	res.AppendHeader(dialog.Expires(time.Second))
	e.node.send(res.String())
	e.ready()
	equal(t, tokenIn(t, e.answer(sip.REGISTER, 200)), "second.token")
	equal(t, len(e.seen(sent, "mcptt-access-token")) >= 2, true)
	equal(t, len(e.seen(sent, ".token")), 0)
}

func TestAuthorisationByPublish(t *testing.T) {
	e := enrol(t, func(c *radio.Config) { c.Token, c.AuthoriseByPublish = fixedToken, true })
	const unknown = `Warning: 399 node "141 user unknown to the participating function"`
	equal(t, tokenIn(t, e.answer(sip.REGISTER, 200)), "")
	e.answer(sip.PUBLISH, 404, unknown) // The core has yet to tell the server.
	equal(t, len(e.started), 0)
	publish := e.answer(sip.PUBLISH, 200)
	e.ready()
	equal(t, tokenIn(t, publish), "a.token")
	mentions(t, publish, "Event: poc-settings", "Expires: 4294967295", body.TypeSettings)

	e.Call(id("bob"), automatic)
	e.answer(sip.INVITE, 404, unknown)
	await[radio.RegistrationLost](e.party)
	e.answer(sip.REGISTER, 200)
	equal(t, tokenIn(t, e.answer(sip.PUBLISH, 200)), "a.token")
	await[radio.Registered](e.party)
}

func TestRefusedTokenFailsTheStart(t *testing.T) {
	e := enrol(t, func(c *radio.Config) { c.Token, c.AuthoriseByPublish = fixedToken, true })
	e.answer(sip.REGISTER, 200)
	e.answer(sip.PUBLISH, 403, `Warning: 399 node "101 service authorisation failed"`)
	mentions(t, <-e.started, "warning 101", "access token")
}

func TestMissingTokenFailsTheStart(t *testing.T) {
	e := enrol(t, func(c *radio.Config) {
		c.Token = func(context.Context) (string, error) { return "", errors.New("the provider is down") }
	})
	mentions(t, <-e.started, "no access token: the provider is down")
}

func TestCallOverTLS(t *testing.T) {
	w := newWorld(t)
	address := w.node.SIP.Local(stack.TLS)
	peek, err := tls.Dial("tcp", address.String(), &tls.Config{InsecureSkipVerify: true})
	equal(t, err, nil)
	roots := x509.NewCertPool()
	roots.AddCert(peek.ConnectionState().PeerCertificates[0])
	_ = peek.Close()
	trusting := func(settings *tls.Config) func(*radio.Config) {
		return func(c *radio.Config) { c.Transport, c.Server, c.TLS = stack.TLS, address, settings }
	}
	for cause, settings := range map[string]*tls.Config{"unknown authority": nil, "not other.example": {RootCAs: roots, ServerName: "other.example"}} {
		config := w.config("alice")
		trusting(settings)(&config)
		_, err := radio.Start(rig.Context(t), w.system, config)
		mentions(t, err, cause)
	}
	alice, bob := w.radio("alice", trusting(&tls.Config{RootCAs: roots})), w.radio("bob", trusting(&tls.Config{RootCAs: roots}))
	call, _ := connect(alice, bob, automatic)
	speak(alice, call, bob)
}
