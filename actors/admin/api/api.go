// Package api is the frame of the HTTP API: who may ask, the limits, the form of
// errors, pages and entity tags, the OpenAPI document, and a client.
package api

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"keyup/config"
)

// Root is what every path of the API starts with.
const Root = "/api/v1"

const (
	// MaxRequests bounds the requests in progress. Only those with a token count.
	MaxRequests = 32
	// MaxStreams bounds, apart from them, those that have no time limit.
	MaxStreams = 64
	// writeGrace lets an answer out after its time limit has passed.
	writeGrace = 10 * time.Second
)

// Config says who may use an API, and who is told of changes.
type Config struct {
	AdminToken, ReadToken config.Secret
	// Domain completes the short names of users.
	Domain  string
	Version string
	Log     *slog.Logger
	// Audit is told of each request for a change, whatever became of it, before the answer ends.
	Audit func(Change)
}

// API serves [Root]. It is safe for concurrent use once its routes are added.
type API struct {
	config            Config
	routes            *http.ServeMux
	requests, streams chan struct{}
	attempts          *rate.Limiter
	document          *document
	// methods holds those that each path takes, for 405.
	methods map[string][]string
}

// New returns an API whose only route is its own description.
func New(c Config) *API {
	a := &API{
		config: c, routes: http.NewServeMux(), methods: map[string][]string{}, document: newDocument(cmp.Or(c.Version, "unknown")),
		requests: make(chan struct{}, MaxRequests), streams: make(chan struct{}, MaxStreams), attempts: rate.NewLimiter(rate.Every(attemptPause), attemptBurst),
	}
	a.routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		Refuse(w, Refusal(http.StatusNotFound, "the API has nothing at %.80q: see %s/openapi.json, and write a slash within an ID as %%2F", r.URL.Path, Root))
	})
	Stream(a, Op{Name: "getOpenAPI", Method: http.MethodGet, Path: "/openapi.json", Summary: "This description of the API.", Gives: []string{JSON}},
		func(w http.ResponseWriter, _ *Request) error {
			respond(w, http.StatusOK, JSON, a.document)
			return nil
		})
	return a
}

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if _, err := a.Authorise(r); err != nil {
		a.config.Log.Debug("admin request refused", "from", r.RemoteAddr, "cause", err)
		w.Header().Set("WWW-Authenticate", `Bearer realm="keyup"`)
		Refuse(w, err)
		return
	}
	a.routes.ServeHTTP(w, r)
}

// handler answers a request, or returns why not.
type handler func(http.ResponseWriter, *Request) error

func (a *API) add(op Op, answer handler) {
	path := Root + op.Path
	if a.methods[path] == nil {
		a.routes.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			allowed := strings.Join(a.methods[path], ", ")
			w.Header().Set("Allow", allowed)
			Refuse(w, Refusal(http.StatusMethodNotAllowed, "this path takes %s, not %.20s", allowed, r.Method))
		})
	}
	a.methods[path] = append(a.methods[path], op.Method)
	a.routes.HandleFunc(op.Method+" "+path, func(w http.ResponseWriter, r *http.Request) {
		rights, _ := a.Authorise(r)
		request := &Request{Request: r, Rights: rights, op: &op, domain: a.config.Domain, answer: w.Header()}
		response := &response{ResponseWriter: w, ended: func(err error) { a.audit(request, err) }}
		response.finish(a.serve(response, request, answer))
	})
}

func (a *API) serve(w http.ResponseWriter, r *Request, answer handler) error {
	if r.op.needsAdmin() && r.Rights != Admin {
		return Refusal(http.StatusForbidden, "this token is read-only: use the admin token")
	}
	if err := r.op.checkQuery(r.URL.RawQuery); err != nil {
		return err
	}
	slots, limit := a.requests, r.op.limit()
	if limit == Endless {
		slots = a.streams
	}
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
	default:
		w.Header().Set("Retry-After", "1")
		return Refusal(http.StatusTooManyRequests, "the node is serving its limit of %d such requests: try again", cap(slots))
	}

	// The server's own deadlines would cut a long answer short. These fail only on a closed connection.
	connection := http.NewResponseController(w)
	if limit == Endless {
		_, _ = connection.SetReadDeadline(time.Time{}), connection.SetWriteDeadline(time.Time{})
		return answer(w, r)
	}
	deadline := time.Now().Add(limit + writeGrace)
	_, _ = connection.SetReadDeadline(deadline), connection.SetWriteDeadline(deadline)
	ctx := r.Context()
	if r.Method != http.MethodGet && limit <= ChangeLimit { // The audit log needs the outcome, though the client may leave.
		ctx = context.WithoutCancel(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	r.Request = r.WithContext(ctx)
	err := answer(w, r)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() != nil {
		return Refusal(http.StatusGatewayTimeout, "not done within %v: %v", limit, err)
	}
	return err
}
