package edge_test

import (
	"regexp"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config"
	"keyup/test/rig"
)

// only leaves a 401 with the one challenge of this algorithm, whether or not that was offered.
func (m *sipText) only(algorithm string) *sipText {
	return m.with("WWW-Authenticate: " + regexp.MustCompile(`algorithm=[\w-]+`).ReplaceAllString(m.header.Get("WWW-Authenticate"), "algorithm="+algorithm))
}

func TestDigestAlgorithms(t *testing.T) {
	for choice, statuses := range map[config.DigestChoice]map[string]int{
		config.DigestBoth: {"MD5": 200, "SHA-256": 200}, config.DigestSHA256: {"MD5": 401, "SHA-256": 200}, config.DigestMD5: {"MD5": 200, "SHA-256": 401},
	} {
		t.Run(string(choice), func(t *testing.T) {
			t.Parallel()
			node := rig.Node(t, users, func(o *wiring.Options) { o.Settings.SIP.Digest = choice })
			carol := dial(t, node, "carol", stack.UDP, "127.0.0.1")
			for algorithm, status := range statuses {
				req := carol.request("REGISTER")
				challenge := carol.ask(req).is(401)
				if status == 200 {
					challenge.has("algorithm=" + algorithm)
					carol.ask(carol.answering(req, challenge.only(algorithm), "carol", "wrong")).is(403)
				} else {
					challenge.lacks("algorithm=" + algorithm)
				}
				carol.ask(carol.answering(req, challenge.only(algorithm), "carol", "carol-secret")).is(status)
			}
		})
	}
}

func TestCredentialsCannotBeReplayed(t *testing.T) {
	node, _, _ := start(t)
	carol := dial(t, node, "carol", stack.UDP, "127.0.0.1")
	req := carol.request("REGISTER")
	carol.authenticate(req, "carol", "carol-secret").is(200)
	carol.ask(req.with(carol.via(), "CSeq: 3 REGISTER", "Expires: 0")).is(401).has("stale=true")

	// Without qop the count is not in the hash, so a new one must not help.
	req = carol.request("REGISTER")
	challenge := carol.ask(req)
	challenge.with("WWW-Authenticate: " + regexp.MustCompile(`, qop=.*`).ReplaceAllString(challenge.header.Get("WWW-Authenticate"), ""))
	carol.ask(carol.answering(req, challenge, "carol", "carol-secret")).is(200)
	carol.ask(req.with(carol.via(), "CSeq: 3 REGISTER", "Authorization: "+req.header.Get("Authorization")+", nc=00000002")).is(401)
}

func TestGuessingIsSlowedAndLocksNobodyOut(t *testing.T) {
	node, alice, _ := start(t)
	const instance = `;+sip.instance="<urn:uuid:00000000-0000-4000-8000-00000000000a>"`
	handset := dial(t, node, "alice", stack.TCP, "127.0.0.1")
	handset.register(handset.contact() + instance)

	logIn := func(name, from, password, parameters string) *sipText {
		c := dial(t, node, name, stack.UDP, from)
		return c.authenticate(c.request("REGISTER", c.contact()+parameters), name, password)
	}
	// An unknown name fares as a known one, or the guesser would learn who the users are.
	for _, name := range []string{"alice", "nobody"} {
		for range 5 {
			logIn(name, "127.0.0.1", "guess", "").is(403)
		}
		logIn(name, "127.0.0.1", "alice-secret", "").is(503).has(`Retry-After: \d+`, "too many wrong passwords")
	}

	for range 5 {
		logIn("alice", "127.0.0.3", "guess", instance).is(403)
	}

	alice.register()                                              // On her own flow.
	logIn("alice", "127.0.0.1", "alice-secret", instance).is(200) // Her handset, from the guesser's host.
	logIn("alice", "127.0.0.2", "alice-secret", "").is(200)       // A new client elsewhere.
	logIn("carol", "127.0.0.1", "carol-secret", "").is(200)       // The guesser's neighbour.
}

func TestAUserWithNoPasswordCannotLogIn(t *testing.T) {
	t.Parallel()
	node := rig.Node(t, `users: [{id: "sip:carol@example.org", password_login: false}]`)
	carol := dial(t, node, "carol", stack.UDP, "127.0.0.1")
	carol.authenticate(carol.request("REGISTER"), "carol", "").is(403)
}
