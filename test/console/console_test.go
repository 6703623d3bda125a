package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"keyup/actors/admin/api"
	"keyup/config"
	"keyup/test/rig"
)

const (
	readToken = "only-looks-and-reads"
	markup    = `<b>"Dave"</b> <img src=x>`

	alicesRadio, bobsRadio, carolsRadio = "Radio of alice", "Radio of bob", "Radio of carol"
)

// provisioning lacks alice and bob, whom the console creates, and has more users than a page.
func provisioning() string {
	file := `
service: {calls: {hang_time: 5m}}
aliases:
  - {id: "sip:duty-officer@example.org", name: Duty officer, users: ["sip:carol@example.org", "sip:dave@example.org"]}
partners:
  - {name: county, domains: county.example, link: sip-udp, gateways: "127.0.0.1:9", enabled: false}
roles:
  - {name: dispatcher, may_forward_to: anyone, may_transfer_to: anyone}
users:
  - {id: "sip:carol@example.org", name: Carol, password: carol-secret, role: dispatcher}
  - {id: "sip:dave@example.org", name: '` + markup + `', password: dave-secret}
  - {id: "sip:erin@example.org", name: Erin, password: erin-secret, role: dispatcher, forwarding: {to: "sip:frank@example.org", when: [immediate]}}
  - {id: "sip:frank@example.org", name: Frank, password: frank-secret, enabled: false}
`
	for i := range 60 {
		file += fmt.Sprintf("  - {id: \"sip:unit-%02d@example.org\", name: Unit %[1]d, password: unit-secret}\n", i)
	}
	return file
}

// TestConsole is one sitting at one browser: each part starts where the last has left off.
func TestConsole(t *testing.T) {
	b := startBrowser(t)
	t.Setenv("KEYUP_HTTP_READ_TOKEN", readToken)
	data := t.TempDir()
	node := rig.Serve(t, data, "--provision", rig.File(t, "users.yaml", provisioning()))
	origin := "http://" + node.HTTP.String()

	for _, part := range []struct {
		name string
		play func(operator)
	}{
		{"a wrong token is told so", wrongToken},
		{"by keyboard alone a forwarding is set, and a call is seen to follow it", forwardedCall},
		{"the history has the call, explains it and exports it", history},
		{"a call is forwarded and transferred on radios, then transferred and released by the operator", steering},
		{"a change neither overwrites another's nor widens a right unasked", guardedChanges},
		{"users are searched and paged, and their names stay text", users},
		{"an alias gets a holder, and a call to it is explained", aliases},
		{"a name stays text on a radio, in a story and in a ladder", oddName},
		{"a burst of events costs few requests", burst},
		{"a read-only token sees nothing that changes", readOnly},
		{"a node that dies is named, and so is the part that is missing", func(o operator) {
			other := rig.Serve(o.T, o.TempDir(), "--join", node.Gossip.String(), "--site", "south")
			o.open("#/")
			o.sees("", "2 of 2", "south")
			other.Kill()
			o.sees("", "1 node is down")
			o.open("#/history")
			o.sees("Past calls", "This may be incomplete: no answer from", "Alice to Bob")
			o.click("", "Export CSV")
			o.sees("dialog", "Export a part of the history?")
			o.types(kb.Escape)
		}},
		{"a lost node is shown, and found again", func(o operator) {
			node.Kill()
			o.sees("", "The connection to the node is lost")
			o.inspect("lost")
			rig.Serve(o.T, data, "--http-port", strconv.Itoa(int(node.HTTP.Port())))
			o.await(`document.querySelector('.link').innerText === 'Live' && !probe.text().includes('is lost')`)
		}},
	} {
		if !t.Run(part.name, func(t *testing.T) { part.play(operator{t, b, origin}) }) {
			return
		}
	}

	requests, complaints := b.noted()
	if len(requests) == 0 || len(complaints) > 0 {
		t.Errorf("after %d requests the browser says: %q", len(requests), complaints)
	}
	for _, address := range requests {
		// The data are the pictures in Chromium's own date fields.
		if !strings.HasPrefix(address, origin+"/") && !strings.HasPrefix(address, "data:") {
			t.Errorf("a request has left the node, for %s", address)
		}
	}
}

// meanwhile makes a change as another operator would.
func (o operator) meanwhile(method, path, body string) {
	o.Helper()
	client := api.Client{Server: &url.URL{Scheme: "http", Host: strings.TrimPrefix(o.origin, "http://")}, Token: config.NewSecret(config.DevAdminToken)}
	if _, err := api.Do[json.RawMessage](o.Context(), client, api.Call{Method: method, Path: strings.Split(path, "/"), JSON: json.RawMessage(body)}); err != nil {
		o.Fatal(err)
	}
}

func wrongToken(o operator) {
	run(o, chromedp.Navigate(o.origin+"/#/calls"))
	o.resize(wide)
	o.prefer("light")
	o.signIn("guess")
	o.sees("", "That token is wrong")
	o.inspect("sign-in")
}

func forwardedCall(o operator) {
	o.signIn(config.DevAdminToken)
	o.sees("Live calls", "No call is in progress")
	o.inspect("calls-empty")
	o.press("", "Skip to the content")
	o.await("document.activeElement.matches('h1')")
	o.press("Trial radios", "Switch on")
	o.sees(carolsRadio, "Ready")

	o.press("", "Users")
	o.press("Users", "Bob")
	o.press("Forwarding", "Edit")
	o.fill("dialog", "To", "carol")
	o.tabTo("dialog", "Always")
	o.types(" ")
	o.press("dialog", "Save")
	o.sees("Forwarding", "Always to carol")
	o.await(script("document.activeElement === probe.control(%s, %s)", "Forwarding", "Edit"))
	o.inspect("user")

	o.press("", "Calls")
	o.press(alicesRadio, "Call")
	o.sees(carolsRadio, "Call from Alice", "forwarded by Bob")
	o.sees("Live calls", "Alice to Carol", "Forwarded by bob (always)", "Ringing")
	o.press(carolsRadio, "Answer")
	o.tabTo(alicesRadio, "Hold to talk")
	o.space(kb.KeyDown)
	o.sees("Live calls", "Alice is talking")
	o.sees(carolsRadio, "Alice is talking")
	o.await(script(`/[1-9]\d* heard/.test(probe.text(%s))`, carolsRadio))
	o.inspect("calls")
	o.await(script("document.activeElement === probe.control(%s, %s)", alicesRadio, "Hold to talk"))
	o.space(kb.KeyUp)
	o.sees("Live calls", "Connected")

	o.press("Live calls", "Alice to Carol")
	o.sees("Why it went there", "Alice to Bob Forwarded", "Bob had every call forwarded, so it went to Carol", "Alice to Carol")
	o.tabTo(carolsRadio, "Hold to talk")
	o.space(kb.KeyDown)
	o.sees("Why it went there", "Carol is talking")
	o.await(script(`/From carol [1-9]/.test(probe.text(%s))`, "Why it went there"))
	o.poseForReadme()
	o.space(kb.KeyUp)
	o.press(alicesRadio, "Hang up")
	o.sees("Why it went there", "Completed")
}

func history(o operator) {
	o.press("", "History")
	o.sees("Past calls", "Alice to Bob Forwarded to carol, always", "Alice to Carol", "Completed")
	o.inspect("history")
	o.fill("Past calls", "User", "bob"+kb.Enter)
	o.await(script("location.hash === '#/history?user=bob' && probe.text(%s).includes('1 call')", "Past calls"))

	downloads := o.TempDir()
	if _, err := chromedp.CallBrowser(o.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads}); err != nil {
		o.Fatal(err)
	}
	o.press("", "Export CSV")
	rig.AtLeisure(o, func() error {
		if file, err := os.ReadFile(filepath.Join(downloads, "keyup-calls.csv")); strings.Count(string(file), "\n") != 2 || !strings.Contains(string(file), "forwarded") {
			return fmt.Errorf("the export is %q: %w", file, err)
		}
		return nil
	})

	o.click("Past calls", "Alice to Bob")
	o.sees("Why it went there", "Bob had every call forwarded, so it went to Carol", "Completed", "packets, 1 burst")
	run(o, chromedp.Reload()) // The address is enough, and the token has been kept.
	o.sees("Messages", "INVITE", "180 Ringing", "Floor Granted", "BYE")
	o.inspect("call")
	o.click("Messages", "Floor control")
	o.await(script("!probe.text(%s).includes('Floor Granted')", "Messages"))

	// An ID is pasted into the address as the log has it, and the setting that decided is a click away.
	o.open(ask[string](o, "decodeURIComponent(location.hash)"))
	o.click("Why it went there", "Forwarding of Bob")
	o.sees("Forwarding", "Always to carol")
}

func steering(o operator) {
	o.meanwhile(http.MethodPut, "users/bob/forwarding", `{"when": []}`)
	o.open("#/calls")
	o.click(alicesRadio, "Call")
	o.click(bobsRadio, "Forward")
	o.click(carolsRadio, "Answer")
	o.sees("Live calls", "Forwarded by bob (by hand)", "Connected")
	o.click(carolsRadio, "Transfer") // With nothing typed, to the radio that is not in the call.
	o.click(bobsRadio, "Answer")
	o.sees("Live calls", "Alice to Bob", "Transferred by carol", "Connected")

	o.click("Live calls", "Transfer")
	o.fill("dialog", "To", "carol")
	o.inspect("transfer")
	o.click("dialog", "Transfer")
	o.click(carolsRadio, "Answer")
	o.sees("Live calls", "Alice to Carol", "Transferred by an operator", "Connected")
	o.open("#/")
	o.sees("Nodes by site", "Serving", "Quorum")
	o.sees("Partner links", "county", "Cut off")
	o.await(`document.querySelector('[aria-label^="Calls at once: at most"]:not([aria-label$=" 0"]) .line')`)
	o.inspect("overview")
	o.press("Live calls", "Release")
	o.press("dialog", "Release")
	o.sees("Live calls", "No call is in progress")
	o.await(script("document.activeElement === probe.place(%s)", "Live calls")) // Its button has gone.
}

func guardedChanges(o operator) {
	o.open("#/users/bob")
	o.click("Forwarding", "Edit")
	o.click("dialog", "When not available")
	o.meanwhile(http.MethodPut, "users/bob/forwarding", `{"to": "alice", "when": ["immediate"]}`)
	o.sees("Forwarding", "Always to alice")
	o.click("dialog", "Save")
	o.sees("dialog", "Nothing was saved: somebody else has changed", "Always to alice")
	o.inspect("conflict")
	o.click("dialog", "Save")
	o.sees("Forwarding", "To carol when not available")
	o.click("Forwarding", "Reset")
	o.click("dialog", "Save")
	o.sees("Forwarding", "Calls are not forwarded", "In the profile")

	o.open("#/users/dave")
	o.click("Forwarding", "Edit")
	o.click("dialog", "Always")
	o.fill("dialog", "To", "duty-officer"+kb.Enter)
	o.sees("dialog", "not among the rights of dave")
	o.sees("Rights", "May forward to nobody")
	o.click("dialog", "Give dave the right")
	o.click("dialog", "Save")
	o.sees("Forwarding", "Always to duty-officer")
	o.sees("Rights", "May forward to duty-officer")
}

func users(o operator) {
	o.open("#/users")
	o.sees("Users", markup, "50 of 66 users")
	o.inspect("users")
	o.click("Users", "Next")
	o.sees("Users", "Unit 59", "16 of 66 users")
	o.fill("Users", "Search users", "<b>")
	o.sees("Users", markup, "1 user")
	o.click("Users", markup)
	o.await(script("document.querySelector('h1').textContent === %s", markup))
	o.click("Rights", "All settings")
	o.inspect("user-settings")
	o.open("#/users/nobody")
	o.await("document.querySelector('[role=alert]')?.innerText.includes('nobody')")
}

func aliases(o operator) {
	o.open("#/aliases")
	o.sees("Aliases", "Duty officer", "Nobody")
	o.inspect("aliases")
	o.click("Aliases", "Duty officer")
	o.click("Holders", "Add a holder")
	o.fill("dialog", "User", "carol"+kb.Enter)
	o.sees("Holders", "Carol", "Registered")
	o.inspect("alias")

	o.click("", "Explain")
	o.fill("Where a call would go", "From", "alice")
	o.fill("Where a call would go", "To", "dave"+kb.Enter)
	o.sees("Where a call would go", markup, "Forwarded", "Carol", "Rings")
	o.sees("Check of the whole system", "Dead target", "erin")
	o.inspect("explain")

	o.open("#/aliases/duty-officer")
	o.click("Holders", "Remove carol")
	o.click("dialog", "Remove")
	o.sees("Holders", "Nobody holds this alias")
	o.open("#/audit")
	o.sees("Changes", "users/dave/forwarding", "Refused", "Done")
	o.inspect("audit")
}

func oddName(o operator) {
	const name = `=1+1 <b>"$&"</b> Carol`
	o.meanwhile(http.MethodPatch, "users/carol", `{"name": "=1+1 <b>\"$&\"</b>\nCarol"}`)
	o.open("#/calls")
	// The quickest of typists: the page is not drawn again between the last letter and Enter.
	ask[bool](o, "(to => (to.value = 'carol', to.dispatchEvent(new Event('input')), to.form.requestSubmit(), true))("+o.awaitControl(alicesRadio, "To")+")")
	o.click(carolsRadio, "Answer")
	o.sees(alicesRadio, "Connected to "+name)
	o.await(script("probe.control(%s, 'To').value === 'bob'", alicesRadio)) // She cannot transfer Carol to Carol.
	o.click("Live calls", "Alice to "+name)
	o.sees("Why it went there", "Alice called "+name+".")
	o.sees("Messages", "=1+1 <b>")
	o.inspect("odd-name")
	o.click(alicesRadio, "Hang up")
	o.sees("Why it went there", "Completed")
	o.fill(alicesRadio, "To", "bob")
}

func burst(o operator) {
	const changes, pause = 40, 2 * time.Second // The pause is the page's.
	o.open("#/users?q=unit-00")
	before, _ := o.noted()
	start := time.Now()
	for i := range changes {
		o.meanwhile(http.MethodPatch, "users/unit-00", fmt.Sprintf(`{"name": "Engine %d"}`, i+1))
	}
	o.sees("Users", fmt.Sprint("Engine ", changes))
	after, _ := o.noted()
	if reads, most := strings.Count(strings.Join(after[len(before):], " "), "/users?"), int(time.Since(start)/pause)+2; reads > most {
		o.Errorf("%d changes cost %d requests, not %d at most", changes, reads, most)
	}
}

func readOnly(o operator) {
	o.open("#/calls")
	o.click(alicesRadio, "Call")
	o.click(bobsRadio, "Answer")
	o.click("", "Sign out")
	o.await("sessionStorage.length === 0 && !probe.text().includes('Alice')")
	o.signIn(readToken)
	o.sees("", "Read-only")
	o.sees("Live calls", "Alice to Bob")
	for _, address := range []string{"#/users/bob", "#/aliases/duty-officer", "#/calls"} {
		o.open(address)
		if buttons := ask[[]string](o, "[...document.querySelectorAll('main button:not([role=search] *)')].map(b => b.innerText)"); len(buttons) > 0 {
			o.Errorf("%s has the buttons %q", address, buttons)
		}
	}
}
