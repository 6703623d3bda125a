package admin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"keyup/cluster"
	"keyup/config"
)

const (
	dialLimit   = 5 * time.Second
	maxResponse = 16 << 20
)

// Client calls a node's API. A refusal is an [*Error].
type Client struct {
	Server *url.URL
	Token  config.Secret

	passedOn bool
}

// Status returns the server's view of its cluster.
func (c Client) Status(ctx context.Context) (Status, error) {
	status, err := request[Status](ctx, c, statusLimit, http.MethodGet)
	if err == nil && status.Node == "" {
		err = c.stranger("200 OK")
	}
	return status, err
}

// Drain returns once a node has handed its users and calls to the others.
func (c Client) Drain(ctx context.Context, name cluster.NodeName) (Node, error) {
	return request[Node](ctx, c, drainLimit, http.MethodPost, "nodes", url.PathEscape(string(name)), "drain")
}

// Remove takes a dead or drained node out of the cluster.
func (c Client) Remove(ctx context.Context, name cluster.NodeName) (Node, error) {
	return request[Node](ctx, c, removeLimit, http.MethodDelete, "nodes", url.PathEscape(string(name)))
}

// request asks about the cluster.
func request[Body any](ctx context.Context, c Client, limit time.Duration, method string, path ...string) (Body, error) {
	return exchange[Body](ctx, c, limit, method, c.Server.JoinPath(clusterPath).JoinPath(path...), nil)
}

// exchange sends content, unless it is nil. It waits a little longer than the
// server's limit, so as to hear its reason.
func exchange[Body any](ctx context.Context, c Client, limit time.Duration, method string, target *url.URL, content any) (body Body, err error) {
	var sent []byte
	if content != nil {
		if sent, err = json.Marshal(content); err != nil {
			return body, err
		}
	}
	r, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(sent))
	if err != nil {
		return body, err
	}
	r.Header.Set("Authorization", "Bearer "+c.Token.Reveal())
	if c.passedOn {
		r.Header.Set(passedOnHeader, "1")
	}
	// The token goes to the server that was named: to no proxy, and after no redirection.
	client := http.Client{
		Timeout:       limit + dialLimit,
		Transport:     &http.Transport{DialContext: (&net.Dialer{Timeout: dialLimit}).DialContext, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(r)
	if err != nil {
		return body, fmt.Errorf("no answer from %v: %w", c.Server, errors.Unwrap(err))
	}
	defer response.Body.Close()
	decoder, refusal := json.NewDecoder(io.LimitReader(response.Body, maxResponse)), &Error{Status: response.StatusCode}
	if response.StatusCode == http.StatusOK {
		if decoder.Decode(&body) == nil {
			return body, nil
		}
	} else if decoder.Decode(refusal) == nil && refusal.Cause != "" {
		return body, refusal
	}
	return body, c.stranger(response.Status)
}

func (c Client) stranger(status string) error {
	return fmt.Errorf("%v answers %.40q, but not as Keyup's admin API does: is that a node's HTTP port?", c.Server, status)
}
