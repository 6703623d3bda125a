// Package xcap lets a client fetch its profile and the service configuration (RFC 4825, TS 24.484). It changes nothing.
package xcap

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/actors/edge/password"
	"keyup/actors/edge/token"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/cms"
)

// Root is the path of the XCAP root.
const Root = "/xcap/"

// maxAtOnce bounds the requests whose answers are being made.
const maxAtOnce = 64

// Config is what a server needs.
type Config struct {
	Domain    string
	Digest    config.DigestChoice
	Directory *directory.Directory
	// Forwarding holds the settings that users have made.
	Forwarding *store.Table
	// Tokens is nil if there is no identity provider.
	Tokens *token.Verifier
	// Operators knows the operators' tokens.
	Operators *api.API
}

// Server answers from this node's memory. Any goroutine may use it.
type Server struct {
	Config
	passwords *password.Checker
	places    chan struct{}
	service   serviceCache
}

// New returns the handler for [Root].
func New(c Config) *Server {
	return &Server{Config: c, passwords: password.New(c.Domain, c.Digest), places: make(chan struct{}, maxAtOnce)}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	found, err := s.answer(header, r)
	if err != nil {
		http.Error(w, err.Error(), api.StatusOf(err))
		return
	}
	header.Set("ETag", string(found.tag))
	header.Set("Cache-Control", "private, no-cache")
	switch match := r.Header.Get("If-Match"); {
	case match != "" && !found.tag.In(match):
		http.Error(w, "the document has changed", http.StatusPreconditionFailed)
	case found.tag.In(r.Header.Get("If-None-Match")):
		w.WriteHeader(http.StatusNotModified)
	default:
		header.Set("Content-Type", found.Type)
		header.Set("Content-Length", strconv.Itoa(len(found.Content)))
		// What was kept of an imported document may be markup that a browser would run.
		header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		_, _ = w.Write(found.Content) // The client has gone.
	}
}

// answer adds to the header what a refusal needs.
func (s *Server) answer(header http.Header, r *http.Request) (document, error) {
	select {
	case s.places <- struct{}{}:
		defer func() { <-s.places }()
	default:
		header.Set("Retry-After", "1")
		return document{}, api.Refusal(http.StatusServiceUnavailable, "more than %d requests are being answered", maxAtOnce)
	}
	who, err := s.authenticate(header, r)
	if err != nil {
		return document{}, err
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		return document{}, api.Refusal(http.StatusMethodNotAllowed, "XCAP is read-only here: an operator makes changes with keyup import or the API")
	}
	steps, selector := splitPath(r.URL.EscapedPath())
	found, err := s.document(who, steps)
	if err != nil || selector == "" {
		return found, err
	}
	query, _ := url.PathUnescape(r.URL.RawQuery) // A bad one binds no prefix.
	if found.Node, err = cms.Select(found.Content, selector, query); errors.Is(err, cms.ErrNoNode) {
		return found, api.Refusal(http.StatusNotFound, "%v", err)
	}
	return api.BlameRequest(found, err)
}
