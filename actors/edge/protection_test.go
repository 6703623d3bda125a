package edge_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
	"keyup/test/rig"
)

const psi = "sip:mcptt@example.org"

// keyed is a client with a CSK.
type keyed struct {
	*client
	body.Protection
	keyring *keys.Keyring
}

func withCSK(c *client, name string) keyed {
	user := identity.ID("sip:" + name + "@example.org")
	return keyed{c, body.Protection{Key: keys.NewCSK(), User: user, Encrypt: true, Sign: true}, rig.Keyring(c.t, user)}
}

func (m *sipText) protected(p body.Protection, content body.Body) *sipText {
	scratch := sip.NewRequest(sip.MESSAGE, sip.Uri{})
	p.Write(content, scratch)
	return m.carrying(scratch.ContentType().Value(), string(scratch.Body()))
}

// opens checks that a message has encrypted and signed XML that names nobody, and returns it.
func (k keyed) opens(m *sipText) *body.Info {
	k.t.Helper()
	msg, err := stack.ParseMessage([]byte(m.String()))
	if err != nil {
		k.t.Fatal(err)
	}
	content, err := k.Read(msg)
	if has := content.Security; err != nil || !has.Encrypted || !has.Signed || has.Exposed || strings.Contains(m.body, "@example.org<") {
		k.t.Fatalf("%+v, %v in\n%s", has, err, m)
	}
	return content.Info
}

func (k keyed) upload(token string) body.Body {
	k.t.Helper()
	message, err := k.keyring.SendCSK(time.Now(), psi, k.Key)
	if err != nil {
		k.t.Fatal(err)
	}
	return body.Body{MIKEY: message, Info: &body.Info{ClientID: "urn:uuid:1", AccessToken: body.NewToken(token)}}
}

func (k keyed) logIn() *sipText {
	k.t.Helper()
	return k.authenticate(k.request("REGISTER").protected(k.Protection, k.upload("")), k.name, k.name+"-secret")
}

func (k keyed) inviteAs(p body.Protection, callee string) *sipText {
	return k.request("INVITE").protected(p, body.Body{
		SDP: []byte(silence), Info: &body.Info{SessionType: body.Private}, Targets: []identity.ID{identity.ID("sip:" + callee + "@example.org")},
	})
}

func (k keyed) calls(callee string) *sipText { return k.inviteAs(k.Protection, callee) }

func TestXMLIsProtectedHopByHop(t *testing.T) {
	node, plainAlice, plainBob := start(t)
	alice, bob, carol := withCSK(plainAlice, "alice"), withCSK(plainBob, "bob"), registered(t, node, "carol")
	alice.logIn().is(200)
	bob.ask(bob.request("PUBLISH", "Event: poc-settings").protected(bob.Protection, bob.upload(""))).is(200)
	bob.register() // A refresh keeps the key.

	a, b := connect(alice.client, alice.calls("bob"), bob.client, silence)
	if caller := bob.opens(b.first).CallingUser; caller != alice.User {
		t.Errorf("the call is from %s", caller)
	}
	transfer := body.Body{Info: &body.Info{RequestType: body.TransferRequest, CalledParty: "sip:carol@example.org"}, Targets: []identity.ID{alice.User}}
	bob.ask(bob.request("MESSAGE").protected(bob.Protection, transfer)).is(200)
	bob.opens(bob.accepts("MESSAGE"))
	b.accepts("BYE")
	a.accepts("BYE")
	if target := alice.opens(alice.accepts("MESSAGE")).CalledParty; target != "sip:carol@example.org" {
		t.Errorf("alice is sent to %s", target)
	}

	a, c := connect(alice.client, alice.calls("carol"), carol, silence)
	c.first.has(">sip:alice@example.org<").lacks("Encrypted", "Signature")
	refusal := a.ask(a.request("INVITE").protected(alice.Protection, body.Body{Info: &body.Info{Emergency: body.True}})).is(403)
	if alice.opens(refusal).Emergency != body.False {
		t.Errorf("no emergency state in\n%s", refusal)
	}
	a.hangUp(c)
}

func TestSpoiltProtectionIsRefused(t *testing.T) {
	_, c, bob := start(t)
	alice := withCSK(c, "alice")
	alice.ask(alice.inviteAs(body.Protection{Key: alice.Key, User: alice.User, Encrypt: true}, "bob")).is(403).has(`"140 `)
	alice.logIn().is(200)

	altered := alice.calls("bob")
	altered.body = strings.Replace(altered.body, ">private<", ">first-to-answer<", 1)
	alice.ask(altered).is(403).has(`"139 `)
	alice.ask(alice.invite("bob", silence)).is(403).has(`"139 `)
	alice.ask(alice.publishes("junk")).is(403).has(`"139 `)
	alice.ask(withCSK(c, "alice").calls("bob")).is(403).has(`"139 `)
	bob.hasNoRequest("INVITE")

	withCSK(c, "bob").logIn().is(403).has(`"101 .*another user's`)
	forger := withCSK(c, "alice")
	forger.keyring = rig.KeyringFrom(t, kms.New("kms.example.net", "example.org"), forger.User)
	forger.logIn().is(403).has(`"101 .*the CSK cannot be opened`)
	a, b := connect(c, alice.calls("bob"), bob, silence)
	a.hangUp(b)

	// A client that has restarted with no key is not held to its old one.
	c.register()
	a, b = connect(c, c.invite("bob", silence), bob, silence)
	a.hangUp(b)
}

func TestANewCSKServesTheCallInHand(t *testing.T) {
	_, c, bob := start(t)
	first, second := withCSK(c, "alice"), withCSK(c, "alice")
	first.logIn().is(200)
	a, b := connect(c, first.calls("bob"), bob, silence)
	second.logIn().is(200)
	second.opens(a.ask(a.request("INVITE").protected(second.Protection, body.Body{Info: &body.Info{Emergency: body.True}})).is(403))
	a.hangUp(b)
}

func TestServiceRequiresProtectedXML(t *testing.T) {
	t.Parallel()
	node := rig.Node(t, users+"service: {protection: {confidentiality: required, integrity: required}}")
	alice, bob := withCSK(registered(t, node, "alice"), "alice"), withCSK(registered(t, node, "bob"), "bob")
	alice.ask(alice.invite("bob", silence)).is(403).has(`"139 `)
	alice.logIn().is(200)
	alice.ask(alice.inviteAs(body.Protection{Key: alice.Key, User: alice.User, Sign: true}, "bob")).is(403).has("not being encrypted")

	alice.ask(alice.calls("bob")).is(488).has("less protection")
	bob.hasNoRequest("INVITE")

	// His upload shows no use of the key for XML, and the service's word goes.
	bob.ask(bob.request("PUBLISH", "Event: poc-settings").protected(body.Protection{}, body.Body{MIKEY: bob.upload("").MIKEY})).is(200)
	a, b := connect(alice.client, alice.calls("bob"), bob.client, silence)
	bob.opens(b.first)
	a.hangUp(b)
}

func TestTokenEncryptedWithTheCSKBesideIt(t *testing.T) {
	w := startWithProvider(t)
	handset := withCSK(registered(t, w.node, "pool"), "carol")
	publish := func(token string) *sipText {
		return handset.request("PUBLISH", "Event: poc-settings").protected(handset.Protection, handset.upload(token)).lacks(token)
	}
	handset.ask(publish(w.tokenOf("alice"))).is(403).has("another user's")
	handset.ask(publish(w.tokenOf("carol"))).is(200)
	b, c := connect(w.bob, w.bob.invite("carol", silence), handset.client, silence)
	handset.opens(c.first)
	b.hangUp(c)
}

func TestKeyringIsReadAgainWhenItChanges(t *testing.T) {
	t.Parallel()
	path, former, next := filepath.Join(t.TempDir(), "server.keys"), kms.New("kms1.example.org", "example.org"), kms.New("kms2.example.org", "example.org")
	install := func(text []byte) {
		if err := errors.Join(os.WriteFile(path+".new", text, 0o600), os.Rename(path+".new", path)); err != nil {
			t.Fatal(err)
		}
	}
	install(rig.KeyringFrom(t, former, psi).Marshal())
	node := rig.Node(t, users, func(o *wiring.Options) { o.Settings.Keyring = path })
	logIn := func(issuer *kms.KMS) *sipText {
		alice := withCSK(dial(t, node, "alice", stack.UDP, "127.0.0.1"), "alice")
		alice.keyring = rig.KeyringFrom(t, issuer, alice.User)
		return alice.logIn()
	}
	logIn(next).is(403)
	install([]byte("half a file"))
	logIn(former).is(200)
	install(rig.KeyringFrom(t, next, psi).Marshal())
	logIn(next).is(200)
}

func TestACSKGoesToTheDeviceThatItsUploadNames(t *testing.T) {
	node, _, bob := start(t)
	first, second := dial(t, node, "carol", stack.UDP, "127.0.0.1"), dial(t, node, "carol", stack.UDP, "127.0.0.1")
	first.register(first.contact() + `;+sip.instance="<urn:uuid:1>"`)
	second.register(second.contact() + `;+sip.instance="<urn:uuid:2>"`)
	isStored(t, node, "carol", 2)
	k := withCSK(dial(t, node, "carol", stack.TCP, "127.0.0.1"), "carol")
	k.authenticate(k.request("PUBLISH", "Event: poc-settings", "Contact:").protected(k.Protection, k.upload("")), "carol", "carol-secret").is(200)

	bob.send(bob.invite("carol", silence))
	invites := map[*client]*sipText{first: first.gets("INVITE"), second: second.gets("INVITE").lacks("Encrypted")}
	k.opens(invites[first])
	for c, invite := range invites {
		c.send(c.response(invite, 603))
	}
}

func TestAClientThatReconnectsWithNoKeyIsNotHeldToItsOldOne(t *testing.T) {
	node, _, _ := start(t)
	k := withCSK(dial(t, node, "carol", stack.TCP, "127.0.0.1"), "carol")
	k.logIn().is(200)
	isStored(t, node, "carol", 1)
	k.conn.Close()
	isStored(t, node, "carol", 0)
	carol := dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	carol.ask(carol.publishMode("manual")).is(200)
}
