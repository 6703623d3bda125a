package rig

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"keyup/actors/admin/api"
)

// contract is the OpenAPI document of a node in dev mode, as a library that did not write it reads it.
type contract struct {
	document   *openapi3.T
	routes     *http.ServeMux
	operations map[string]*openapi3.Operation // By their pattern in routes.
	succeeded  sync.Map                       // Of operation IDs.
}

var (
	loading     sync.Mutex
	theContract *contract
)

func contractOf(t testing.TB, node api.Client) *contract {
	t.Helper()
	loading.Lock()
	defer loading.Unlock()
	if theContract != nil {
		return theContract
	}
	text, err := api.Do[json.RawMessage](Context(t), node, api.Call{Path: []string{"openapi.json"}})
	if err != nil {
		t.Fatal(err)
	}
	document, err := openapi3.NewLoader().LoadFromData(text)
	if err == nil {
		err = document.Validate(t.Context())
	}
	if err != nil {
		t.Fatal("the OpenAPI document is not valid: ", err)
	}
	c := &contract{document: document, routes: http.NewServeMux(), operations: map[string]*openapi3.Operation{}}
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			c.routes.Handle(method+" "+path, http.NotFoundHandler())
			c.operations[method+" "+path] = operation
		}
	}
	theContract = c
	return c
}

// Operations returns what the OpenAPI document describes, by patterns such as "GET /api/v1/users/{id}".
func Operations(t testing.TB, node api.Client) map[string]*openapi3.Operation {
	return contractOf(t, node).operations
}

// Untried lists the operations that no test of this process has seen succeed through [API].
func Untried() (patterns []string) {
	for pattern, operation := range theContract.operations {
		if _, tried := theContract.succeeded.Load(operation.OperationID); !tried {
			patterns = append(patterns, pattern)
		}
	}
	slices.Sort(patterns)
	return patterns
}

func (c *contract) proxy(t testing.TB, node *url.URL) http.Handler {
	return &httputil.ReverseProxy{
		Rewrite:       func(r *httputil.ProxyRequest) { r.SetURL(node) },
		Transport:     &http.Transport{DisableKeepAlives: true, DisableCompression: true},
		FlushInterval: -1,
		ErrorHandler:  func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }, // The node has gone.
		ModifyResponse: func(response *http.Response) error {
			if err := c.check(response); err != nil {
				t.Errorf("%s %s: the answer %s breaks the OpenAPI document: %.2000v", response.Request.Method, response.Request.URL.Path, response.Status, err)
			}
			return nil
		},
	}
}

func (c *contract) check(response *http.Response) error {
	_, pattern := c.routes.Handler(response.Request)
	operation := c.operations[pattern]
	if operation == nil {
		if response.StatusCode < http.StatusBadRequest {
			return errors.New("it has no such operation")
		}
		return nil
	}
	described := operation.Responses.Value(strconv.Itoa(response.StatusCode))
	if described == nil && response.StatusCode >= http.StatusBadRequest {
		described = operation.Responses.Default()
	}
	switch {
	case described == nil:
		return errors.New("it has no such status")
	case response.StatusCode == http.StatusNotModified:
		return nil
	case response.StatusCode == http.StatusOK:
		c.succeeded.Store(operation.OperationID, true)
	}
	tagged, mayTag := response.Header.Get("ETag") != "", described.Value.Headers["ETag"] != nil
	if tagged && !mayTag || mayTag && !tagged && response.Request.Method == http.MethodGet {
		return fmt.Errorf("it has the ETag %q", response.Header.Get("ETag"))
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	content := described.Value.Content[mediaType]
	if content == nil {
		return fmt.Errorf("it has no media type %q", mediaType)
	}
	if content.Schema == nil {
		return nil
	}
	text, err := io.ReadAll(response.Body)
	response.Body = io.NopCloser(bytes.NewReader(text))
	if err != nil {
		return nil //nolint:nilerr // The node has gone, and the client will find the body short.
	}
	var body any
	if err := json.Unmarshal(text, &body); err != nil {
		return err
	}
	return content.Schema.Value.VisitJSON(body, openapi3.VisitAsResponse())
}
