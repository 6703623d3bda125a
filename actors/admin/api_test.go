package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"keyup/actors/admin/api"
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

func (s *scripted) StartDrain(ctx context.Context, name cluster.NodeName) error {
	return s.do(ctx, "drain "+string(name))
}

func (s *scripted) Forget(_ context.Context, name cluster.NodeName) { s.forgot <- name }

func (s *scripted) do(ctx context.Context, what string) error {
	s.asked <- what
	select {
	case err := <-s.outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// serve starts the API of node a, which sees itself, serving, and the others.
func serve(t *testing.T, secret string, others ...Node) (*scripted, Client) {
	t.Helper()
	node := &scripted{
		status: Status{Node: "a", Quorum: true, Nodes: append(others, Node{Name: "a", State: Serving, Store: Leader})},
		asked:  make(chan string, api.MaxRequests), outcome: make(chan error, api.MaxRequests), forgot: make(chan cluster.NodeName, api.MaxRequests),
	}
	return node, listen(t, secret, node, &partnerBook{})
}

func listen(t *testing.T, secret string, node Cluster, partners Partners) Client {
	routes := api.New(api.Config{AdminToken: config.NewSecret(secret), Log: quiet})
	AddRoutes(routes, node, partners)
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	return Client{api.Client{Server: &url.URL{Scheme: "http", Host: server.Listener.Addr().String()}, Token: config.NewSecret(secret)}}
}

func wantRefusal(t *testing.T, err error, status int, cause string) {
	t.Helper()
	if refusal, ok := errors.AsType[*api.Problem](err); !ok || refusal.Status != status || !strings.Contains(refusal.Detail, cause) {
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
	refusal := &api.Problem{}
	if err := json.NewDecoder(response.Body).Decode(refusal); err != nil {
		t.Fatal(err)
	}
	return refusal
}

func TestRefusalsNameTheirCause(t *testing.T) {
	node, client := serve(t, token, Node{Name: "b", State: Joining}, Node{Name: "c", State: Dead})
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
	_, client := serve(t, "")
	_, err := client.Status(t.Context())
	wantRefusal(t, err, http.StatusForbidden, "http.admin_token_file")
}

func TestADrainIsPassedOnToItsNode(t *testing.T) {
	a, client := serve(t, token, Node{Name: "b", State: Serving})
	a.outcome <- api.Refusal(http.StatusConflict, "no other node serves")
	_, err := client.Drain(t.Context(), "b")
	wantRefusal(t, err, http.StatusConflict, "no other node serves")

	a.outcome <- nil
	a.learnsLate("b", Drained)
	if node, err := client.Drain(t.Context(), "b"); err != nil || node.Name != "b" || node.State != Drained || len(a.asked) != 2 || <-a.asked != "drain b" {
		t.Errorf("got %+v, %v", node, err)
	}
	if line, _ := a.Status(t.Context()).named("b"); line.State != Drained {
		t.Error("the answer came before the news of the drain")
	}
}

func TestARemovalWaitsForTheNewsOfADrain(t *testing.T) {
	a, client := serve(t, token, Node{Name: "b", State: Draining})
	a.learnsLate("b", Drained)
	a.outcome <- nil
	if node, err := client.Remove(t.Context(), "b"); err != nil || node.State != Drained {
		t.Errorf("got %+v, %v", node, err)
	}
}

func TestANodeThatDiesAsItDrainsIsNotCalledDrained(t *testing.T) {
	a, client := serve(t, token, Node{Name: "b", State: Serving})
	a.outcome <- nil
	a.learnsLate("b", Dead)
	_, err := client.Drain(t.Context(), "b")
	wantRefusal(t, err, http.StatusBadGateway, "b stopped before it was drained")
}

func TestANodeIsForgottenOnlyOnceItHasNoVote(t *testing.T) {
	a, client := serve(t, token, Node{Name: "c", State: Dead})
	a.outcome <- api.Refusal(http.StatusServiceUnavailable, "no quorum")
	_, err := client.Remove(t.Context(), "c")
	wantRefusal(t, err, http.StatusServiceUnavailable, "no quorum")

	a.outcome <- nil
	if _, err := client.Remove(t.Context(), "c"); err != nil || len(a.forgot) != 1 {
		t.Errorf("it forgot %d nodes: %v", len(a.forgot), err)
	}
}

func TestRequestsInProgressAreBounded(t *testing.T) {
	node, client := serve(t, token, Node{Name: "b/c d", State: Dead})
	var waiting sync.WaitGroup
	for range api.MaxRequests {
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
	wantRefusal(t, err, http.StatusTooManyRequests, "limit of 32")
	for range api.MaxRequests {
		node.outcome <- nil
	}
	waiting.Wait()
}

func TestARequestHasATimeLimit(t *testing.T) {
	a := api.New(api.Config{AdminToken: config.NewSecret(token), Log: quiet})
	api.Route(a, api.Op{Method: http.MethodPost, Path: "/slow", Limit: time.Millisecond}, func(r *api.Request) (Node, error) {
		<-r.Context().Done()
		return Node{}, r.Context().Err()
	})
	server := httptest.NewServer(a)
	defer server.Close()
	wantRefusal(t, send(t, server.URL, http.MethodPost, api.Root+"/slow", "Bearer "+token), http.StatusGatewayTimeout, "not done within 1ms")
}

func TestTheClientKnowsAnotherServerFromANode(t *testing.T) {
	_, node := serve(t, token)
	for _, handler := range []http.Handler{
		http.NotFoundHandler(),
		http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") }),
		http.RedirectHandler(node.Server.String()+api.Root+"/cluster", http.StatusTemporaryRedirect),
	} {
		server := httptest.NewServer(handler)
		client := Client{api.Client{Server: &url.URL{Scheme: "http", Host: server.Listener.Addr().String()}, Token: node.Token}}
		if _, err := client.Status(t.Context()); !strings.Contains(fmt.Sprint(err), "not as Keyup's admin API does") {
			t.Errorf("got %v", err)
		}
		server.Close()
	}
}
