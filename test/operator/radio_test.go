package operator

import (
	"bufio"
	"encoding/json"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/events"
	"keyup/actors/radio"
	"keyup/cluster"
	"keyup/config/identity"
	"keyup/test/rig"
)

var radioSystem = cluster.NewActorSystem(slog.New(slog.DiscardHandler))

func idOf(name string) identity.ID { return identity.ID("sip:" + name + "@example.org") }

// switchOn registers a radio without keys, whose password is like alice-secret.
func switchOn(t *testing.T, sip netip.AddrPort, name string, adjust ...func(*radio.Config)) *radio.Radio {
	t.Helper()
	settings := radio.Config{User: idOf(name), Password: name + "-secret", Server: sip}
	for _, f := range adjust {
		f(&settings)
	}
	r, err := radio.Start(rig.Context(t), radioSystem, settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Abandon)
	return r
}

func answering(settings *radio.Config) { settings.AutoAnswer = true }

// await returns a radio's next event of a type.
func await[E radio.Event](t *testing.T, r *radio.Radio) E {
	t.Helper()
	event, err := radio.Await[E](rig.Context(t), r)
	if err != nil {
		t.Fatalf("%s: %v", r.User(), err)
	}
	return event
}

// fetch returns what a GET gives. Its path may have a query.
func fetch[Out any](t *testing.T, client api.Client, path string) Out {
	t.Helper()
	out, err := api.Do[Out](rig.Context(t), client, callTo(path))
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return out
}

func callTo(path string) api.Call {
	path, text, _ := strings.Cut(path, "?")
	query, _ := url.ParseQuery(text)
	return api.Call{Path: strings.Split(path, "/"), Query: query}
}

// listenTo opens the stream of events, and returns a function that waits for the next of a kind.
func listenTo(t *testing.T, client api.Client, query string) func(events.Kind) events.Event {
	t.Helper()
	call := callTo("events?" + query)
	call.Limit = api.Endless
	response, err := client.Open(rig.Context(t), call)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { response.Body.Close() })
	lines := bufio.NewScanner(response.Body)
	return func(kind events.Kind) (event events.Event) {
		t.Helper()
		for lines.Scan() {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				if event = (events.Event{}); json.Unmarshal([]byte(data), &event) == nil && (event.Kind == kind || kind == "") {
					return event
				}
			}
		}
		t.Fatalf("no event %s came: %v", kind, lines.Err())
		return event
	}
}
