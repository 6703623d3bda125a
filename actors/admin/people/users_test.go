package people

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// crowd returns the API of a node with so many users, of whom every other is registered.
func crowd(b *testing.B, users int) *api.API {
	must := func(err error) {
		b.Helper()
		if err != nil {
			b.Fatal(err)
		}
	}
	log := slog.New(slog.DiscardHandler)
	stored, err := store.OpenLone(b.Context(), b.TempDir(), log)
	must(err)
	b.Cleanup(func() { must(stored.Close()) })
	s := &Server{Store: stored, Domain: "example.org", Refusal: func(err error) error { return err }}
	s.Directory, err = directory.Open(b.Context(), stored, log)
	must(err)
	for name, table := range map[store.TableName]**store.Table{"states": &s.States, user.ForwardingTable: &s.Forwarding, "holders": &s.Holders} {
		*table, err = stored.Table(b.Context(), name)
		must(err)
	}
	state, err := proto.Marshal(&message.UserState{Format: 1, Clients: []*message.Client{{Key: "radio"}}})
	must(err)
	file := &config.Provisioning{Roles: []config.Role{config.DefaultRole("crew")}}
	for i := range users {
		p := config.DefaultProfile(identity.ID(fmt.Sprintf("sip:user-%d@example.org", i)))
		p.Name, p.Role, p.Login.Password = fmt.Sprint("Crew Member ", i), "crew", "secret"
		if file.Users = append(file.Users, p); i%2 == 0 {
			s.States.PutBehind(store.Key(p.ID), state)
		}
	}
	must(s.Directory.Edit(b.Context(), s.Domain, func(e directory.Edit) error { return e.Put(file) }))
	must(stored.Flush(b.Context()))
	a := api.New(api.Config{AdminToken: config.NewSecret("token"), Domain: s.Domain, Log: log})
	s.AddTo(a)
	return a
}

func processorTime(b *testing.B) (nanoseconds int64) {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return usage.Utime.Nano() + usage.Stime.Nano()
}

func BenchmarkAmong100000Users(b *testing.B) {
	a := crowd(b, 100_000)
	for _, c := range []struct{ name, method, path, body string }{
		{"page", http.MethodGet, "/users?cursor=" + string(api.CursorAfter("sip:user-7@example.org")), ""},
		{"search", http.MethodGet, "/users?q=member+777", ""},
		{"registered", http.MethodGet, "/users?registered=true", ""},
		{"roles", http.MethodGet, "/roles", ""},
		{"change", http.MethodPatch, "/users/user-1", `{"max_calls": N}`},
		{"remove", http.MethodDelete, "/users/user-N", ""},
	} {
		b.Run(c.name, func(b *testing.B) {
			before := processorTime(b)
			for i := 0; b.Loop(); i++ {
				numbered := strings.NewReplacer("-N", fmt.Sprint("-", i), " N", fmt.Sprint(" ", i)).Replace
				request, answer := httptest.NewRequest(c.method, api.Root+numbered(c.path), strings.NewReader(numbered(c.body))), httptest.NewRecorder()
				request.Header.Set("Authorization", "Bearer token")
				if a.ServeHTTP(answer, request); answer.Code != http.StatusOK {
					b.Fatal(answer.Body)
				}
			}
			b.ReportMetric(float64(processorTime(b)-before)/1e6/float64(b.N), "cpu-ms/op")
		})
	}
}
