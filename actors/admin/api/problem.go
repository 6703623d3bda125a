package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
)

// The media types of the API's own bodies.
const (
	JSON        = "application/json"
	problemJSON = "application/problem+json"
)

// A Problem is a refusal by the API, and the body of its response (RFC 9457).
type Problem struct {
	Type   string `json:"type" doc:"Always about:blank: the status is the kind of problem."`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail" doc:"The cause, and what to do. Several mistakes have a line each."`
}

func (p *Problem) Error() string { return p.Detail }

// Refusal returns an error that the API answers with the given HTTP status.
// It answers any other with 500.
func Refusal(status int, format string, args ...any) error {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: fmt.Sprintf(format, args...)}
}

// BlameRequest makes a refusal with 400 of any error.
func BlameRequest[T any](value T, err error) (T, error) {
	if err != nil {
		err = Refusal(http.StatusBadRequest, "%v", err)
	}
	return value, err
}

// StatusOf returns the HTTP status that stands for an error.
func StatusOf(err error) int {
	if problem, ok := errors.AsType[*Problem](err); ok {
		return problem.Status
	}
	return http.StatusInternalServerError
}

// Refuse answers with an error.
func Refuse(w http.ResponseWriter, err error) {
	status := StatusOf(err)
	w.Header().Del("ETag")
	w.Header().Del("Content-Disposition")
	respond(w, status, problemJSON, Refusal(status, "%v", err))
}

func respond[Body any](w http.ResponseWriter, status int, mediaType string, body Body) {
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The client has gone.
}

// response knows whether an answer has begun, after which an error cannot be sent.
type response struct {
	http.ResponseWriter
	// ended is told the outcome.
	ended func(error)
	begun bool
}

func (r *response) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r *response) WriteHeader(status int) {
	r.begun = true
	r.ResponseWriter.WriteHeader(status)
}

func (r *response) Write(text []byte) (int, error) {
	r.begun = true
	return r.ResponseWriter.Write(text)
}

// finish breaks the connection if a begun answer has failed, so that no client takes a part for the whole.
// The end of an answer leaves only when the handler returns, and so after the audit.
func (r *response) finish(err error) {
	r.ended(err)
	switch {
	case err == nil:
	case r.begun:
		panic(http.ErrAbortHandler)
	default:
		Refuse(r.ResponseWriter, err)
	}
}
