package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"keyup/config"
)

// maxRequests bounds the API requests in progress. Only those with the token count.
const maxRequests = 16

// An Error is a refusal by the API, and the body of its response.
type Error struct {
	Status int    `json:"-"`
	Cause  string `json:"error"`
}

func (e *Error) Error() string { return e.Cause }

// Refusal returns an error that the API answers with the given HTTP status.
// It answers any other with 500.
func Refusal(status int, format string, args ...any) error {
	return &Error{Status: status, Cause: fmt.Sprintf(format, args...)}
}

// api serves /api/v1/. It is safe for concurrent use once its routes are added.
type api struct {
	token  config.Secret
	log    *slog.Logger
	routes *http.ServeMux
	slots  chan struct{}
	// methods holds those that each path takes, for 405.
	methods map[string][]string
}

func newAPI(token config.Secret, log *slog.Logger) *api {
	a := &api{token: token, log: log, routes: http.NewServeMux(), slots: make(chan struct{}, maxRequests), methods: map[string][]string{}}
	a.routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, Refusal(http.StatusNotFound, "the API has nothing at %.80q", r.URL.Path))
	})
	return a
}

// route has answer serve a method and a path, within a time limit.
func route[Body any](a *api, method, path string, limit time.Duration, answer func(*http.Request) (Body, error)) {
	if a.methods[path] == nil {
		a.routes.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			allowed := strings.Join(a.methods[path], ", ")
			w.Header().Set("Allow", allowed)
			refuse(w, Refusal(http.StatusMethodNotAllowed, "this path takes %s, not %.20s", allowed, r.Method))
		})
	}
	a.methods[path] = append(a.methods[path], method)
	a.routes.HandleFunc(method+" "+path, func(w http.ResponseWriter, r *http.Request) {
		// The server's own deadlines would cut a long answer short. These fail only on a closed connection.
		connection, deadline := http.NewResponseController(w), time.Now().Add(limit+requestTimeout)
		_, _ = connection.SetReadDeadline(deadline), connection.SetWriteDeadline(deadline)
		ctx, cancel := context.WithTimeout(r.Context(), limit)
		defer cancel()

		body, err := answer(r.WithContext(ctx))
		if errors.Is(err, context.DeadlineExceeded) && ctx.Err() != nil {
			err = Refusal(http.StatusGatewayTimeout, "not done within %v: %v", limit, err)
		}
		if method != http.MethodGet {
			a.audit(r, err)
		}
		if err != nil {
			refuse(w, err)
			return
		}
		respond(w, http.StatusOK, body)
	})
}

func (a *api) audit(r *http.Request, err error) {
	outcome := "done"
	if err != nil {
		outcome = err.Error()
	}
	a.log.Info("admin request", "method", r.Method, "path", r.URL.Path, "from", r.RemoteAddr, "outcome", outcome)
}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := a.authorise(r); err != nil {
		a.log.Debug("admin request refused", "from", r.RemoteAddr, "cause", err)
		w.Header().Set("WWW-Authenticate", `Bearer realm="keyup"`)
		refuse(w, err)
		return
	}
	select {
	case a.slots <- struct{}{}:
		defer func() { <-a.slots }()
		a.routes.ServeHTTP(w, r)
	default:
		w.Header().Set("Retry-After", "1")
		refuse(w, Refusal(http.StatusTooManyRequests, "the node is serving its limit of %d admin requests: try again", maxRequests))
	}
}

func (a *api) authorise(r *http.Request) error {
	scheme, guess, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	switch {
	case a.token.IsZero():
		return Refusal(http.StatusForbidden, "the admin API is off, as this node has no token: set http.admin_token_file or KEYUP_HTTP_ADMIN_TOKEN, and restart it")
	case !strings.EqualFold(scheme, "Bearer"):
		return Refusal(http.StatusUnauthorized, `the admin token is missing: send the header "Authorization: Bearer TOKEN"`)
	case !a.token.Matches(strings.TrimSpace(guess)):
		return Refusal(http.StatusUnauthorized, "the admin token is wrong")
	}
	return nil
}

func refuse(w http.ResponseWriter, err error) {
	status := http.StatusInternalServerError
	if refusal, ok := errors.AsType[*Error](err); ok {
		status = refusal.Status
	}
	respond(w, status, Error{Cause: err.Error()})
}

func respond[Body any](w http.ResponseWriter, status int, body Body) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The client has gone.
}
