package console_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/actors/radio/console"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/test/rig"
	"keyup/test/tools"
)

const users = `
users:
  - {id: "sip:alice@example.org", password: secret}
  - {id: "sip:bob@example.org", password: secret, may_transfer_to: anyone}
  - {id: "sip:carol@example.org", password: secret}
  - {id: "sip:dave@example.org", password: secret, may_forward_to: anyone, forwarding: {to: "sip:carol@example.org", when: [immediate]}}
`

// screen is a console's output and its verdict.
type screen struct {
	t       *testing.T
	text    tools.Log
	verdict chan error
}

func watch(t *testing.T, run func(io.Writer) error) *screen {
	s := &screen{t: t, verdict: make(chan error, 1)}
	go func() { s.verdict <- run(&s.text) }()
	return s
}

func play(t *testing.T, r *radio.Radio, lines ...string) *screen {
	script, err := console.ReadScript("script", strings.NewReader(strings.Join(lines, "\n")), "example.org")
	if err != nil {
		t.Fatal(err)
	}
	return watch(t, func(out io.Writer) error { return console.Play(rig.Context(t), r, script, out) })
}

// shows waits for the texts to have appeared, in order.
func (s *screen) shows(parts ...string) {
	s.t.Helper()
	rig.Eventually(s.t, func() error {
		rest := s.text.String()
		for _, part := range parts {
			var found bool
			if _, rest, found = strings.Cut(rest, part); !found {
				return fmt.Errorf("no %q in its place in:\n%s", part, &s.text)
			}
		}
		return nil
	})
}

// ends waits for the verdict, which is a success if the cause is empty.
func (s *screen) ends(cause string) *screen {
	s.t.Helper()
	if err := <-s.verdict; (err == nil) != (cause == "") || err != nil && !strings.Contains(err.Error(), cause) {
		s.t.Fatalf("got %v, want %q, after:\n%s", err, cause, &s.text)
	}
	return s
}

// starter returns what starts radios on a new node.
func starter(t *testing.T, provisioning string) func(*testing.T, string, ...func(*radio.Config)) *radio.Radio {
	server, system := rig.Node(t, provisioning).SIP.Local(stack.UDP), actor.NewActorSystem()
	t.Cleanup(system.Shutdown)
	return func(t *testing.T, name string, adjust ...func(*radio.Config)) *radio.Radio {
		config := radio.Config{User: identity.ID("sip:" + name + "@example.org"), Password: "secret", Server: server}
		config.Keyring = rig.Keyring(t, config.User)
		for _, f := range adjust {
			f(&config)
		}
		r, err := radio.Start(rig.Context(t), system, config)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = r.Close() })
		return r
	}
}

func TestConsole(t *testing.T) {
	start := starter(t, users)
	t.Run("scripts converse and transfer", func(t *testing.T) {
		carol := play(t, start(t, "carol"), "answer", "wait heard", "wait ended")
		bob := play(t, start(t, "bob"), "wait incoming", "answer", "wait heard", "talk 40ms", "transfer carol")
		alice := play(t, start(t, "alice"), "call bob", "talk 60ms", "wait heard", "wait transferred", "talk 100ms", "status", "hangup", "hangup")
		alice.ends("").shows("call 1: calling sip:bob@", "ringing", "connected", "sent 3 frames", "heard 2 frames from sip:bob@example.org, none lost",
			"transferred by sip:bob@", "call 2: sip:carol@example.org, connected", "call 2: ended")
		bob.ends("").shows("heard 3 frames", "transfer to sip:carol@example.org accepted")
		carol.ends("").shows("transferred", "heard 5 frames")
	})
	t.Run("call follows a forwarding", func(t *testing.T) {
		carol := play(t, start(t, "carol"), "answer", "wait heard", "press", "wait granted", "release")
		alice := play(t, start(t, "alice"), "call dave auto with-floor", "wait forwarded", "wait 1ms", "talk 20ms", "wait ended", "quit", "call bob")
		alice.ends("").shows("forwarded by sip:dave@", "sent 1 frame")
		carol.ends("").shows("forwarded by sip:dave@", "heard 1 frame", "floor granted")
	})
	for cause, lines := range map[string][]string{
		"script:2: call: call 1: not connected to sip:bob@example.org": {"status", "call bob", "help"},
		"script:1: talk: there is no call":                             {"talk"},
		`script:1: wait: no "incoming" event in 1ms`:                   {"wait incoming 1ms"},
	} {
		t.Run("a failed command ends the script", func(t *testing.T) {
			if text := play(t, start(t, "alice"), lines...).ends(cause).text.String(); strings.Contains(text, console.Help) {
				t.Error("the script went on")
			}
		})
	}
	t.Run("a decline and a refused transfer are failures", func(t *testing.T) {
		bob := play(t, start(t, "bob"), "decline", "answer", "wait ended", "wait ended")
		play(t, start(t, "alice"), "call bob").ends("warning 110")
		play(t, start(t, "alice"), "call bob", "transfer carol").ends("warning 170")
		bob.ends("")
	})
	t.Run("altered speech fails the listener", func(t *testing.T) {
		bob := play(t, start(t, "bob"), "wait ended")
		alice := start(t, "alice", func(c *radio.Config) { c.Tamper = func(p []byte) []byte { p[15] ^= 1; return p } })
		play(t, alice, "call bob auto", "talk 40ms", "hangup").ends("")
		bob.ends("not all speech got through: ")
		bob.shows("heard 0 frames", "2 altered")
	})
	t.Run("at a terminal nothing waits, and a mistake is not the end", func(t *testing.T) {
		start(t, "bob")
		alice := start(t, "alice")
		keyboard, typist := io.Pipe()
		defer typist.Close()
		screen := watch(t, func(out io.Writer) error {
			return console.Follow(rig.Context(t), alice, console.Input{Name: "stdin", Text: keyboard, Terminal: true}, out)
		})
		fmt.Fprintln(typist, "cal bob\nanswer\ncall bob")
		screen.shows(`unknown command "cal"`, "answer: no call is ringing", "ringing at")
		fmt.Fprintln(typist, "hangup\nhelp\nquit")
		screen.ends("").shows("cancelled (487)")
	})
	t.Run("in a pipe a mistake is the end", func(t *testing.T) {
		err := console.Follow(rig.Context(t), start(t, "alice"), console.Input{Name: "stdin", Text: strings.NewReader("status\ncal\n")}, io.Discard)
		if err == nil || !strings.HasPrefix(err.Error(), "stdin:2: unknown command") {
			t.Error(err)
		}
	})
	t.Run("with no input it stays until it is signalled", func(t *testing.T) {
		ctx, signal := context.WithCancel(t.Context())
		defer signal()
		bob := start(t, "bob", func(c *radio.Config) { c.AutoAnswer = true })
		screen := watch(t, func(out io.Writer) error {
			return console.Follow(ctx, bob, console.Input{Name: "stdin", Text: strings.NewReader(""), Stay: true}, out)
		})
		alice := play(t, start(t, "alice"), "call bob", "talk 20ms", "wait ended")
		screen.shows("heard 1 frame")
		signal()
		screen.ends("").shows("the radio was switched off")
		alice.ends("")
	})
}
