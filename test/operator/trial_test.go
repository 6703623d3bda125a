package operator

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/console/trial"
	"keyup/actors/admin/people"
	"keyup/cmd/node/wiring"
	"keyup/config"
	"keyup/test/rig"
)

// trialBench drives the trial radios of a node.
type trialBench struct {
	*testing.T
	client api.Client
}

func (b trialBench) all(method string) []trial.TrialRadio {
	b.Helper()
	state, err := api.Do[trial.TrialRadios](b.Context(), b.client, api.Call{Method: method, Path: []string{"trial", "radios"}})
	if err != nil {
		b.Fatal(err)
	}
	return state.Radios
}

func (b trialBench) try(user, command, to string) error {
	call := api.Call{Method: http.MethodPost, Path: []string{"trial", "radios", user}, JSON: trial.RadioCommand{Command: command, To: to}}
	_, err := api.Do[trial.TrialRadios](b.Context(), b.client, call)
	return err
}

// press gives a command, and waits until the calls of alice, bob and carol are as wanted.
func (b trialBench) press(user, command, to, want string) {
	b.Helper()
	if err := b.try(user, command, to); err != nil {
		b.Fatal(err)
	}
	rig.AtLeisure(b, func() error {
		var calls []string
		for _, r := range b.all(http.MethodGet) {
			switch c := r.Call; {
			case c == nil:
				calls = append(calls, "-")
			case c.Floor == "idle":
				calls = append(calls, c.Phase+" "+c.Peer.User())
			case c.Sent+c.Heard > 0:
				calls = append(calls, c.Floor)
			}
		}
		if got := strings.Join(calls, ", "); got != want {
			return fmt.Errorf("after %s by %s: got %q, want %q", command, user, got, want)
		}
		return nil
	})
}

func TestTrialRadiosCallForwardTalkAndTransfer(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	node := rig.Serve(t, data)
	b := trialBench{t, rig.API(t, node.HTTP)}
	if err := b.try("alice", "call", "bob"); api.StatusOf(err) != http.StatusConflict {
		t.Errorf("a radio that is off gave %v", err)
	}
	b.all(http.MethodPost)
	for command, want := range map[[3]string]int{
		{"dave", "call", "bob"}: http.StatusNotFound, {"alice", "call", ""}: http.StatusBadRequest, {"alice", "answer", ""}: http.StatusConflict,
	} {
		if err := b.try(command[0], command[1], command[2]); api.StatusOf(err) != want {
			t.Errorf("%q gave %v, want %d", command, err, want)
		}
	}
	b.press("alice", "call", "bob", "calling bob, ringing alice, -")
	b.press("bob", "forward", "carol", "calling carol, -, ringing alice")
	b.press("carol", "answer", "", "connected carol, -, connected alice")
	if by := b.all(http.MethodGet)[2].Call.ForwardedBy; by.User() != "bob" {
		t.Errorf("carol's call was forwarded by %q", by)
	}
	b.press("alice", "talk", "", "talking, -, listening")
	b.press("alice", "stop-talking", "", "connected carol, -, connected alice")
	b.press("carol", "transfer", "bob", "calling bob, ringing alice, -")
	b.press("alice", "hang-up", "", "-, -, -")

	if status := node.Terminate(t); status != 0 {
		t.Errorf("the node stopped with status %d", status)
	}
	registered := api.Call{Path: []string{"users"}, Query: url.Values{"registered": {"true"}}}
	if left, err := api.Do[api.Page[people.UserLine]](t.Context(), rig.API(t, rig.Serve(t, data).HTTP), registered); err != nil || len(left.Items) > 0 {
		t.Errorf("the radios did not log off as their node stopped: %+v, %v", left.Items, err)
	}
}

func TestTrialRadiosLeaveExistingUsersAlone(t *testing.T) {
	t.Parallel()
	node := rig.Node(t, `users: [{id: "sip:alice@example.org", password: her-own}, {id: "sip:bob@example.org", password: bob-secret}]`,
		func(o *wiring.Options) { o.Version = "test" }) // An OpenAPI document needs one.
	login := node.Directory.Login("sip:alice@example.org")
	b := trialBench{t, rig.API(t, node.HTTP())}
	radios := b.all(http.MethodPost)
	if alice := radios[0]; alice.On || !strings.Contains(alice.Fault, "NAME-secret") || node.Directory.Login(alice.User) != login {
		t.Errorf("alice has a password of her own, and her radio is %+v", alice)
	}
	if bob, carol := radios[1], radios[2]; !bob.Registered || bob.MayForward || !carol.Registered || !carol.MayForward {
		t.Errorf("got %+v and %+v", bob, carol)
	}
	if bob := b.all(http.MethodDelete)[1]; bob.On {
		t.Errorf("after switching off: %+v", bob)
	}
}

func TestTrialRadiosExistOnlyInDevMode(t *testing.T) {
	t.Parallel()
	node := rig.Node(t, "users: []", func(o *wiring.Options) { o.Settings.Dev = false })
	client := api.Client{Server: &url.URL{Scheme: "http", Host: node.HTTP().String()}, Token: config.NewSecret(config.DevAdminToken)}
	_, err := api.Do[trial.TrialRadios](t.Context(), client, api.Call{Method: http.MethodPost, Path: []string{"trial", "radios"}})
	if api.StatusOf(err) != http.StatusNotFound || node.Directory.Users() != 0 {
		t.Errorf("got %v, and %d users", err, node.Directory.Users())
	}
	if status, page := rig.Get(t, node.HTTP(), "/"); status != http.StatusOK || !strings.Contains(page, "<title>Keyup</title>") {
		t.Errorf("the console gave %d: %s", status, page)
	}
}
