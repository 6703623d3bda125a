package api

import (
	"cmp"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"time"
)

const (
	// DefaultLimit is how long an operation may take, unless it says otherwise.
	DefaultLimit = 10 * time.Second
	// ChangeLimit suits one that waits for the store, which gives up sooner and says why.
	ChangeLimit = 30 * time.Second
	// Endless is the limit of an answer that goes on until the client leaves.
	Endless time.Duration = -1

	defaultMaxBody = 512 << 10
)

// An Op describes an operation, for the server to enforce and for the OpenAPI document.
type Op struct {
	// Name is its operationId, such as listUsers.
	Name   string
	Method string
	// Path follows [Root], and has a {name} for each parameter.
	Path    string
	Summary string
	// Query lists its parameters. Any other is refused.
	Query []Param
	// Tagged says that it gives an ETag, and if it changes something, that it heeds If-Match.
	Tagged bool

	// Takes lists the media types of a body that the handler reads for itself.
	Takes []string
	// Gives lists those of a [Stream]. Item, if any, is the type of each line or event in it.
	Gives []string
	Item  reflect.Type

	// Limit is [DefaultLimit] if zero, and MaxBody 512 KiB.
	Limit   time.Duration
	MaxBody int64
	// Harmless opens to a read-only token a POST that changes nothing. Secret
	// closes a GET to it. What is closed to it is audited.
	Harmless, Secret bool
}

// A Param is a parameter of a query.
type Param struct{ Name, Meaning string }

func (op *Op) limit() time.Duration { return cmp.Or(op.Limit, DefaultLimit) }

func (op *Op) needsAdmin() bool { return op.Secret || op.Method != http.MethodGet && !op.Harmless }

// checkQuery keeps a misspelt dry_run from changing anything.
func (op *Op) checkQuery(raw string) error {
	query, err := BlameRequest(url.ParseQuery(raw))
	if err != nil {
		return err
	}
	known := make([]string, len(op.Query))
	for i, param := range op.Query {
		known[i] = param.Name
	}
	for name, values := range query {
		switch {
		case !slices.Contains(known, name):
			return Refusal(http.StatusBadRequest, "unknown parameter %.40q: this takes %s", name, cmp.Or(strings.Join(known, ", "), "none"))
		case len(values) > 1:
			return Refusal(http.StatusBadRequest, "the parameter %s is given twice: keep one", name)
		}
	}
	return nil
}

// Route has answer serve an operation, with JSON.
func Route[Out any](a *API, op Op, answer func(*Request) (Out, error)) {
	a.document.add(op, nil, reflect.TypeFor[Out]())
	a.add(op, inJSON(answer))
}

// RouteWith is [Route] for an operation whose body is JSON. An unknown key is refused.
func RouteWith[In, Out any](a *API, op Op, answer func(*Request, In) (Out, error)) {
	a.document.add(op, reflect.TypeFor[In](), reflect.TypeFor[Out]())
	a.add(op, inJSON(func(r *Request) (out Out, err error) {
		in, err := decode[In](r)
		if err != nil {
			return out, err
		}
		return answer(r, in)
	}))
}

// Stream has answer write for itself. An error after its first write breaks the connection.
func Stream(a *API, op Op, answer func(http.ResponseWriter, *Request) error) {
	a.document.add(op, nil, nil)
	a.add(op, answer)
}

func inJSON[Out any](answer func(*Request) (Out, error)) handler {
	return func(w http.ResponseWriter, r *Request) error {
		body, err := answer(r)
		switch tag := ETag(w.Header().Get("ETag")); {
		case err != nil:
		case r.Method == http.MethodGet && tag.In(r.Header.Get("If-None-Match")):
			w.WriteHeader(http.StatusNotModified)
		default:
			respond(w, http.StatusOK, JSON, body)
		}
		return err
	}
}
