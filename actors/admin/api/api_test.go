package api

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"keyup/config"
)

type note struct {
	Text  string `json:"text"`
	Sizes []int  `json:"sizes,omitempty"`
}

// serve returns an API with a list of 250 numbers and a note, and what it audits.
func serve(t *testing.T) (*API, Client, chan Change) {
	changes, token := make(chan Change, 1000), config.NewSecret("admin")
	a := New(Config{AdminToken: token, ReadToken: config.NewSecret("read"), Log: slog.New(slog.DiscardHandler), Audit: func(c Change) { changes <- c }})
	var numbers []int
	for n := range 250 {
		numbers = append(numbers, 100+n)
	}
	Route(a, Op{Name: "list", Method: http.MethodGet, Path: "/numbers", Query: Paged()}, func(r *Request) (Page[int], error) {
		paging, err := r.Paging()
		if err != nil {
			return Page[int]{}, err
		}
		return PageOf(numbers, paging, strconv.Itoa, func(n int) int { return n }), nil
	})
	Route(a, Op{Name: "get", Method: http.MethodGet, Path: "/notes/{id}", Tagged: true}, func(r *Request) (note, error) {
		r.Tag(TagOf(nil))
		return note{Text: r.Param("id")}, nil
	})
	RouteWith(a, Op{Name: "put", Method: http.MethodPut, Path: "/notes/{id}", MaxBody: 4 << 10}, func(r *Request, n note) (note, error) {
		r.Note("text: %s", n.Text)
		return n, r.Expect(TagOf(nil))
	})
	server := httptest.NewServer(a)
	t.Cleanup(server.Close)
	return a, Client{Server: &url.URL{Scheme: "http", Host: server.Listener.Addr().String()}, Token: token}, changes
}

func TestPagesHoldEachItemOnce(t *testing.T) {
	_, client, _ := serve(t)
	for limit, pages := range map[int]int{1: 250, 125: 2, 249: 2, 250: 1, 1000: 1} {
		var all []int
		for page, err := range All[int](t.Context(), client, Call{Path: []string{"numbers"}, Query: url.Values{"limit": {strconv.Itoa(limit)}}}) {
			if err != nil || *page.Total != 250 {
				t.Fatalf("got %+v, %v", page, err)
			}
			all, pages = append(all, page.Items...), pages-1
		}
		if pages != 0 || len(all) != 250 || !slices.IsSorted(all) || len(slices.Compact(all)) != 250 {
			t.Errorf("by %d: %d pages too few, with %v", limit, pages, all)
		}
	}
}

func TestRequestsAreAnsweredOrRefusedWithTheCause(t *testing.T) {
	a, _, _ := serve(t)
	tag := string(TagOf(nil))
	for _, c := range []struct {
		request, header, body string
		status                int
		answer                string
	}{
		{"GET /numbers?limit=0", "", "", 400, "from 1 to 1000"},
		{"GET /numbers?limit=1001", "", "", 400, "from 1 to 1000"},
		{"GET /numbers?cursor=*", "", "", 400, "not the next of a page"},
		{"GET /numbers?limt=5", "", "", 400, "this takes limit, cursor"},
		{"GET /numbers?limit=5&limit=6", "", "", 400, "given twice"},
		{"GET /numbers?limit=5;x", "", "", 400, "semicolon"},
		{"GET /notes/a/b", "", "", 404, "as %2F"},
		{"GET /notes/a%2Fb", "", "", 200, "a/b"},
		{"GET /notes/a", `If-None-Match: "old", W/` + tag, "", 304, ""},
		{"GET /notes/a", `If-None-Match: "old"`, "", 200, ""},
		{"PUT /notes/a", "If-Match: " + tag, "\uFEFF{\"text\": \"é\"}\r\n", 200, "é"},
		{"PUT /notes/a", `If-Match: "old"`, "{}", 412, "since you read it"},
		{"PUT /notes/a", "If-None-Match: *", "{}", 412, "exists already"},
		{"PUT /notes/a", "", "", 400, "empty"},
		{"PUT /notes/a", "", `{"txt": ""}`, 400, "txt"},
		{"PUT /notes/a", "", `{"text": 1}`, 400, "text must be text in quotes"},
		{"PUT /notes/a", "", `{"sizes": 1}`, 400, "sizes must be a list"},
		{"PUT /notes/a", "", `{"sizes": ["1"]}`, 400, "sizes must be a whole number"},
		{"PUT /notes/a", "", "[]", 400, "the body must be a JSON object"},
		{"PUT /notes/a", "", "{}}", 400, "goes on after"},
		{"PUT /notes/a", "", "{}{}", 400, "goes on after"},
		{"PUT /notes/a", "", strings.Repeat(" ", 4<<10) + "{}", 413, "limit of 4 KiB"},
		{"PUT /notes/a", "Authorization: Bearer read", "{}", 403, "read-only"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		request, response := httptest.NewRequest(method, Root+path, strings.NewReader(c.body)), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer admin")
		if name, value, ok := strings.Cut(c.header, ": "); ok {
			request.Header.Set(name, value)
		}
		a.ServeHTTP(response, request)
		isProblem := response.Header().Get("Content-Type") == problemJSON
		if response.Code != c.status || !strings.Contains(response.Body.String(), c.answer) || isProblem != (c.status >= 400) {
			t.Errorf("%s %s: got %d %s", c.request, c.header, response.Code, response.Body)
		}
	}
}

func TestChangesAndAttemptsAreAuditedAndReadsAreNot(t *testing.T) {
	_, client, changes := serve(t)
	call := Call{Path: []string{"notes", "a"}}
	_, _ = Do[note](t.Context(), client, call)
	call.Method, call.JSON = http.MethodPut, note{Text: strings.Repeat("é", maxAuditText/2)}
	_, _ = Do[note](t.Context(), client, call)
	client.Token = config.NewSecret("read")
	_, _ = Do[note](t.Context(), client, call)

	if len(changes) != 2 {
		t.Fatalf("%d requests were audited", len(changes))
	}
	if c := <-changes; c.By != "admin" || c.Action != "put" || c.Subject != "/api/v1/notes/a" || c.Refusal != "" || !strings.HasSuffix(c.Detail, "é…") {
		t.Errorf("got %+v", c)
	}
	if c := <-changes; c.By != "read-only" || c.Refusal == "" || c.Unsure {
		t.Errorf("got %+v", c)
	}
}

func TestAChangeOutlastsItsClientAndAFailedOneIsUnsure(t *testing.T) {
	a, _, changes := serve(t)
	Route(a, Op{Name: "short", Method: http.MethodPost, Path: "/short", Limit: ChangeLimit}, func(r *Request) (note, error) { return note{}, r.Context().Err() })
	Route(a, Op{Name: "long", Method: http.MethodPost, Path: "/long", Limit: time.Hour}, func(r *Request) (note, error) { return note{}, r.Context().Err() })
	left, leave := context.WithCancel(t.Context())
	leave()
	for path, unsure := range map[string]bool{"/short": false, "/long": true} {
		request := httptest.NewRequestWithContext(left, http.MethodPost, Root+path, nil)
		request.Header.Set("Authorization", "Bearer admin")
		a.ServeHTTP(httptest.NewRecorder(), request)
		if c := <-changes; c.Unsure != unsure || (c.Refusal != "") != unsure {
			t.Errorf("%s: got %+v", path, c)
		}
	}
}

func TestAReadOnlyTokenCannotFloodTheAuditLog(t *testing.T) {
	a, _, changes := serve(t)
	for _, token := range append(slices.Repeat([]string{"read"}, 2*attemptBurst), "admin") {
		request := httptest.NewRequest(http.MethodPut, Root+"/notes/a", strings.NewReader("{}"))
		request.Header.Set("Authorization", "Bearer "+token)
		a.ServeHTTP(httptest.NewRecorder(), request)
	}
	if len(changes) != attemptBurst+1 {
		t.Errorf("%d requests were audited", len(changes))
	}
}

func TestAStreamThatFailsDoesNotPassForWhole(t *testing.T) {
	a, client, _ := serve(t)
	Stream(a, Op{Name: "part", Method: http.MethodGet, Path: "/part"}, func(w http.ResponseWriter, _ *Request) error {
		_, err := w.Write(make([]byte, 64<<10))
		return errors.Join(err, errors.New("the disk failed"))
	})
	response, err := client.Open(t.Context(), Call{Path: []string{"part"}})
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.ReadAll(response.Body); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestALongBodyDoesNotDrownItsRefusal(t *testing.T) {
	_, client, _ := serve(t)
	for token, want := range map[string]int{"wrong": http.StatusUnauthorized, "read": http.StatusForbidden, "admin": http.StatusRequestEntityTooLarge} {
		client.Token = config.NewSecret(token)
		body := bytes.NewReader(make([]byte, 16<<20))
		_, err := Do[note](t.Context(), client, Call{Method: http.MethodPut, Path: []string{"notes", "a"}, Content: body})
		if StatusOf(err) != want || body.Len() != 16<<20 {
			t.Errorf("%s: got %v, with %d octets unsent", token, err, body.Len())
		}
	}
}
