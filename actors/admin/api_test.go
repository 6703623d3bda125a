package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"keyup/cluster"
	"keyup/config"
)

const token = "a-token-of-the-tests"

var quiet = slog.New(slog.DiscardHandler)

// scripted is a node with a set view. It reports what it is asked to do, and
// then waits to be told the outcome.
type scripted struct {
	mu            sync.Mutex
	status, stale Status
	staleLooks    int

	asked   chan string
	outcome chan error
	forgot  chan cluster.NodeName
}

func (s *scripted) Status(context.Context) Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.staleLooks > 0 {
		s.staleLooks--
		return s.stale
	}
	return s.status
}

// learnsLate changes a node's state, but only after the next few looks.
func (s *scripted) learnsLate(name cluster.NodeName, state State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stale, s.staleLooks = s.status, 3
	s.status.Nodes = slices.Clone(s.status.Nodes)
	s.status.Nodes[slices.IndexFunc(s.status.Nodes, func(n Node) bool { return n.Name == name })].State = state
}

func (s *scripted) DrainSelf(ctx context.Context) error { return s.do(ctx, "drain") }

func (s *scripted) Unseat(ctx context.Context, name cluster.NodeName) error {
	return s.do(ctx, "remove "+string(name))
}

func (s *scripted) Forget(name cluster.NodeName) { s.forgot <- name }

func (s *scripted) do(ctx context.Context, what string) error {
	s.asked <- what
	select {
	case err := <-s.outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// serve starts the server of a node that sees itself, serving, and the others.
func serve(t *testing.T, name cluster.NodeName, secret string, others ...Node) (*scripted, Node, Client) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	self := Node{Name: name, State: Serving, Store: Leader, HTTP: netip.MustParseAddrPort(listener.Addr().String())}
	node := &scripted{
		status: Status{Node: name, Quorum: true, Nodes: append(others, self)},
		asked:  make(chan string, maxRequests), outcome: make(chan error, maxRequests), forgot: make(chan cluster.NodeName, maxRequests),
	}
	server := NewServer(quiet)
	server.Show(Config{Metrics: NewMetrics(quiet), Ready: func() error { return nil }, Token: config.NewSecret(secret), Cluster: node, Partners: &partnerBook{}})
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { server.Close() })
	return node, self, Client{Server: &url.URL{Scheme: "http", Host: self.HTTP.String()}, Token: config.NewSecret(secret)}
}

func wantRefusal(t *testing.T, err error, status int, cause string) {
	t.Helper()
	if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Status != status || !strings.Contains(refusal.Cause, cause) {
		t.Errorf("got %#v; want %d with %q", err, status, cause)
	}
}

// send makes a request by hand, and returns the refusal.
func send(t *testing.T, server, method, path, authorization string) error {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, server+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Authorization", authorization)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	refusal := &Error{Status: response.StatusCode}
	if err := json.NewDecoder(response.Body).Decode(refusal); err != nil {
		t.Fatal(err)
	}
	return refusal
}

func TestRefusalsNameTheirCause(t *testing.T) {
	node, _, client := serve(t, "a", token, Node{Name: "b", State: Joining}, Node{Name: "c", State: Dead})
	for _, c := range []struct {
		method, path, authorization string
		status                      int
		cause                       string
	}{
		{"GET", "cluster", "", 401, "token is missing"},
		{"GET", "nothing", "Basic " + token, 401, "token is missing"},
		{"POST", "cluster/nodes/a/drain", "Bearer " + token[1:], 401, "token is wrong"},
		{"DELETE", "cluster/nodes/c", "Bearer", 401, "token is wrong"},
		{"GET", "nothing", "bearer  " + token, 404, `nothing at "/api/v1/nothing"`},
		{"GET", "cluster/nodes/a/drain", "Bearer " + token, 405, "takes POST, not GET"},
		{"POST", "cluster/nodes/z/drain", "Bearer " + token, 404, `no node is called "z"`},
		{"POST", "cluster/nodes/c/drain", "Bearer " + token, 409, "c is dead"},
		{"DELETE", "cluster/nodes/a", "Bearer " + token, 409, "a is serving: only a dead or drained"},
		{"DELETE", "cluster/nodes/b", "Bearer " + token, 409, "b is joining"},
		{"POST", "cluster/nodes/b/drain", "Bearer " + token, 409, "b is still joining"},
	} {
		wantRefusal(t, send(t, client.Server.String(), c.method, "/api/v1/"+c.path, c.authorization), c.status, c.cause)
	}
	if len(node.asked) > 0 {
		t.Errorf("a refused request led to: %s", <-node.asked)
	}
}

func TestWithoutATokenTheAPIIsOff(t *testing.T) {
	_, _, client := serve(t, "a", "")
	_, err := client.Status(t.Context())
	wantRefusal(t, err, http.StatusForbidden, "http.admin_token_file")
}

func TestADrainIsPassedOnToItsNode(t *testing.T) {
	b, lineOfB, _ := serve(t, "b", token)
	a, _, client := serve(t, "a", token, lineOfB)

	b.outcome <- Refusal(http.StatusConflict, "no other node serves")
	_, err := client.Drain(t.Context(), "b")
	wantRefusal(t, err, http.StatusConflict, "no other node serves")

	b.outcome <- nil
	a.learnsLate("b", Drained)
	if node, err := client.Drain(t.Context(), "b"); err != nil || node.Name != "b" || node.State != Drained || len(b.asked) != 2 {
		t.Errorf("got %+v, %v after %d drains", node, err, len(b.asked))
	}
	if line, _ := a.Status(t.Context()).named("b"); line.State != Drained {
		t.Error("the answer came before the news of the drain")
	}
}

func TestARemovalWaitsForTheNewsOfADrain(t *testing.T) {
	a, _, client := serve(t, "a", token, Node{Name: "b", State: Draining})
	a.learnsLate("b", Drained)
	a.outcome <- nil
	if node, err := client.Remove(t.Context(), "b"); err != nil || node.State != Drained {
		t.Errorf("got %+v, %v", node, err)
	}
}

func TestADrainThatCannotBePassedOn(t *testing.T) {
	_, otherToken, _ := serve(t, "b", "another-token")
	successor, moved, _ := serve(t, "d", token, Node{Name: "c", State: Serving})
	moved.Name = "c"
	_, _, client := serve(t, "a", token, otherToken, moved)

	_, err := client.Drain(t.Context(), "b")
	wantRefusal(t, err, http.StatusBadGateway, fmt.Sprintf("ask it directly at http://%v: the admin token is wrong", otherToken.HTTP))
	_, err = client.Drain(t.Context(), "c")
	wantRefusal(t, err, http.StatusConflict, "the node at this address is d, not c")
	if len(successor.asked) > 0 {
		t.Error("the wrong node was drained")
	}
}

func TestEveryNodeForgetsARemovedOne(t *testing.T) {
	b, lineOfB, _ := serve(t, "b", token)
	a, _, client := serve(t, "a", token, lineOfB, Node{Name: "c", State: Dead})
	a.outcome <- Refusal(http.StatusServiceUnavailable, "no quorum")
	_, err := client.Remove(t.Context(), "c")
	wantRefusal(t, err, http.StatusServiceUnavailable, "no quorum")

	a.outcome <- nil
	if _, err := client.Remove(t.Context(), "c"); err != nil || len(a.forgot) != 1 || len(b.forgot) != 1 || len(b.asked) != 0 {
		t.Errorf("a forgot %d nodes; b forgot %d and unseated %d: %v", len(a.forgot), len(b.forgot), len(b.asked), err)
	}
}

func TestRequestsInProgressAreBounded(t *testing.T) {
	node, _, client := serve(t, "a", token, Node{Name: "b/c d", State: Dead})
	var waiting sync.WaitGroup
	for range maxRequests {
		waiting.Go(func() {
			if _, err := client.Remove(t.Context(), "b/c d"); err != nil {
				t.Error(err)
			}
		})
		if asked := <-node.asked; asked != "remove b/c d" {
			t.Errorf("the node was asked to %s", asked)
		}
	}
	_, err := client.Status(t.Context())
	wantRefusal(t, err, http.StatusTooManyRequests, "limit of 16")
	for range maxRequests {
		node.outcome <- nil
	}
	waiting.Wait()
}

func TestARequestHasATimeLimit(t *testing.T) {
	a := newAPI(config.NewSecret(token), quiet)
	route(a, http.MethodPost, "/slow", time.Millisecond, func(r *http.Request) (Node, error) {
		<-r.Context().Done()
		return Node{}, r.Context().Err()
	})
	server := httptest.NewServer(a)
	defer server.Close()
	wantRefusal(t, send(t, server.URL, http.MethodPost, "/slow", "Bearer "+token), http.StatusGatewayTimeout, "not done within 1ms")
}

func TestTheClientKnowsAnotherServerFromANode(t *testing.T) {
	_, _, node := serve(t, "a", token)
	for _, handler := range []http.Handler{
		http.NotFoundHandler(),
		http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") }),
		http.RedirectHandler(node.Server.String()+clusterPath, http.StatusTemporaryRedirect),
	} {
		server := httptest.NewServer(handler)
		client := Client{Server: &url.URL{Scheme: "http", Host: server.Listener.Addr().String()}, Token: node.Token}
		if _, err := client.Status(t.Context()); !strings.Contains(fmt.Sprint(err), "not as Keyup's admin API does") {
			t.Errorf("got %v", err)
		}
		server.Close()
	}
}
