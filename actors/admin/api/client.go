package api

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"keyup/config"
)

const (
	dialLimit   = 5 * time.Second
	maxResponse = 64 << 20
)

// ErrNoAnswer is the cause of a request that no node took.
var ErrNoAnswer = errors.New("no answer")

// Client calls a node's API. A refusal is a [*Problem].
type Client struct {
	Server *url.URL
	Token  config.Secret
	// Roots are the authorities of an https server, or nil for the system's.
	Roots *x509.CertPool
}

// A Call is a request of a [Client].
type Call struct {
	// Method is GET if empty.
	Method string
	// Path holds the segments after [Root], not yet escaped.
	Path  []string
	Query url.Values
	// JSON is marshalled as the body, unless it is nil. Content is a body of any other type.
	JSON        any
	Content     io.Reader
	ContentType string

	IfMatch, IfNoneMatch ETag
	// Limit is that of the [Op]. The client waits a little longer, so as to hear the server's reason.
	Limit time.Duration
}

// Do makes a call that is answered in JSON.
func Do[Out any](ctx context.Context, c Client, call Call) (Out, error) {
	out, _, err := DoTagged[Out](ctx, c, call)
	return out, err
}

// DoTagged is [Do], and returns the answer's ETag too.
func DoTagged[Out any](ctx context.Context, c Client, call Call) (out Out, tag ETag, err error) {
	response, err := c.Open(ctx, call)
	if err != nil {
		return out, "", err
	}
	defer response.Body.Close()
	if json.NewDecoder(io.LimitReader(response.Body, maxResponse)).Decode(&out) != nil {
		return out, "", c.Stranger(response.Status)
	}
	return out, ETag(response.Header.Get("ETag")), nil
}

// All yields the pages of a list, and ends with the first error.
func All[T any](ctx context.Context, c Client, call Call) iter.Seq2[Page[T], error] {
	return func(yield func(Page[T], error) bool) {
		query := url.Values{"limit": {strconv.Itoa(MaxPageSize)}}
		maps.Copy(query, call.Query)
		for call.Query = query; ; {
			page, err := Do[Page[T]](ctx, c, call)
			if !yield(page, err) || err != nil || page.Next == "" {
				return
			}
			query.Set("cursor", string(page.Next))
		}
	}
}

// First returns the first items of a list as one page, which has a next if there may be more.
func First[T any](ctx context.Context, c Client, call Call, limit int) (Page[T], error) {
	all, query := Page[T]{Items: []T{}}, url.Values{}
	maps.Copy(query, call.Query)
	for call.Query = query; len(all.Items) < limit; {
		query.Set("limit", strconv.Itoa(min(limit-len(all.Items), MaxPageSize)))
		page, err := Do[Page[T]](ctx, c, call)
		if err != nil {
			return all, err
		}
		if all.Items, all.Next, all.Total = append(all.Items, page.Items...), page.Next, page.Total; len(page.Missing) > 0 {
			all.Missing = page.Missing
		}
		if query.Set("cursor", string(page.Next)); page.Next == "" {
			break
		}
	}
	return all, nil
}

// Open makes a call, and returns its response if that is 200. The caller closes the body.
func (c Client) Open(ctx context.Context, call Call) (*http.Response, error) {
	request, err := c.request(ctx, call)
	if err != nil {
		return nil, err
	}
	// The token goes to the server that was named: to no proxy, and after no redirection.
	client := http.Client{
		Transport: &http.Transport{
			DialContext: (&net.Dialer{Timeout: dialLimit}).DialContext, DisableKeepAlives: true,
			TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: c.Roots}, TLSHandshakeTimeout: dialLimit, ExpectContinueTimeout: dialLimit,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	if call.Limit != Endless {
		client.Timeout = cmp.Or(call.Limit, DefaultLimit) + dialLimit
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("%w from %v: %w", ErrNoAnswer, c.Server, errors.Unwrap(err))
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxResponse)) // What breaks off is no Problem.
	if problem := (&Problem{}); json.Unmarshal(body, problem) == nil && problem.Detail != "" {
		return nil, problem
	}
	if bytes.Contains(body, []byte("HTTP request to an HTTPS server")) {
		return nil, fmt.Errorf("%s speaks TLS: write the server as https://%[1]s", c.Server.Host)
	}
	return nil, c.Stranger(response.Status)
}

func (c Client) request(ctx context.Context, call Call) (*http.Request, error) {
	if call.JSON != nil {
		text, err := json.Marshal(call.JSON)
		if err != nil {
			return nil, err
		}
		call.Content, call.ContentType = bytes.NewReader(text), JSON
	}
	target := c.Server.JoinPath(Root).String()
	for _, segment := range call.Path {
		if segment == "" || segment == "." || segment == ".." {
			return nil, fmt.Errorf("%q is not a name", segment)
		}
		target += "/" + url.PathEscape(segment)
	}
	request, err := http.NewRequestWithContext(ctx, call.Method, target, call.Content)
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = call.Query.Encode()
	if call.Content != nil { // A refusal that crosses a long body is lost when the connection is reset.
		request.Header.Set("Expect", "100-continue")
	}
	for name, value := range map[string]string{
		"Authorization": "Bearer " + c.Token.Reveal(), "Content-Type": call.ContentType, "If-Match": string(call.IfMatch), "If-None-Match": string(call.IfNoneMatch),
	} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	return request, nil
}

// Stranger returns the error for an answer that is not a node's.
func (c Client) Stranger(status string) error {
	return fmt.Errorf("%v answers %.40q, but not as Keyup's admin API does: is that a node's HTTP port?", c.Server, status)
}
