package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"time"

	"keyup/config/identity"
)

// Request is one that is authorised and within the limits. Its methods return refusals.
type Request struct {
	*http.Request
	Rights Rights

	op     *Op
	domain string
	answer http.Header
	note   string
}

// Note says for the audit log what is changed. It must be given no secret.
func (r *Request) Note(format string, args ...any) { r.note = fmt.Sprintf(format, args...) }

// Param returns a parameter of the path or else of the query, or "".
func (r *Request) Param(name string) string {
	return cmp.Or(r.PathValue(name), r.URL.Query().Get(name))
}

// ID reads a parameter as [Request.Resolve] does. It is empty if there is none.
func (r *Request) ID(name string) (identity.ID, error) {
	if r.Param(name) == "" {
		return "", nil
	}
	return r.Resolve(r.Param(name))
}

// Resolve reads an MCPTT ID, or a short name in the node's domain.
func (r *Request) Resolve(text string) (identity.ID, error) {
	return BlameRequest(identity.Resolve(text, r.domain))
}

// Flag reads a parameter that is true or false, and by default false.
func (r *Request) Flag(name string) (bool, error) {
	set, err := strconv.ParseBool(cmp.Or(r.Param(name), "false"))
	if err != nil {
		return false, Refusal(http.StatusBadRequest, "%s: %.40q is neither true nor false", name, r.Param(name))
	}
	return set, nil
}

// Time reads a parameter in the form of RFC 3339. It is zero if there is none.
func (r *Request) Time(name string) (time.Time, error) {
	if r.Param(name) == "" {
		return time.Time{}, nil
	}
	at, err := time.Parse(time.RFC3339, r.Param(name))
	if err != nil {
		return at, Refusal(http.StatusBadRequest, "%s: %.40q is not a time like 2026-03-01T09:30:00Z (in a query, write + as %%2B)", name, r.Param(name))
	}
	return at, nil
}

// Content reads the body, up to the operation's limit.
func (r *Request) Content() ([]byte, error) {
	limit := cmp.Or(r.op.MaxBody, defaultMaxBody)
	tooLarge := Refusal(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %d KiB", limit>>10)
	if r.ContentLength > limit {
		return nil, tooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, limit))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, tooLarge
	} else if err != nil {
		return nil, Refusal(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	return body, nil
}

func decode[In any](r *Request) (in In, err error) {
	body, err := r.Content()
	if err != nil {
		return in, err
	}
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&in)
	switch misfit, isMisfit := errors.AsType[*json.UnmarshalTypeError](err); {
	case errors.Is(err, io.EOF):
		return in, Refusal(http.StatusBadRequest, "the body is empty: send a JSON object")
	case isMisfit:
		return in, Refusal(http.StatusBadRequest, "%.80s must be %s", cmp.Or(misfit.Field, "the body"), jsonWords(misfit.Type))
	case err != nil:
		return in, Refusal(http.StatusBadRequest, "the body is not the JSON that this takes: %.160s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return in, Refusal(http.StatusBadRequest, "the body goes on after its JSON: send one object")
	}
	return in, nil
}

// jsonWords describes a type to somebody who does not know Go.
func jsonWords(t reflect.Type) string {
	switch zero, kind := reflect.Zero(t), t.Kind(); {
	case zero.CanInt(), zero.CanUint():
		return "a whole number, with no quotes"
	case kind == reflect.Bool:
		return "true or false, with no quotes"
	case kind == reflect.String:
		return "text in quotes"
	case kind == reflect.Slice:
		return "a list in square brackets"
	}
	return "a JSON object"
}
