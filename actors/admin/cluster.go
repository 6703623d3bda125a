package admin

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"time"

	"keyup/cluster"
	"keyup/config"
)

// How long each request may take. A drain and the store give up sooner, and say why.
const (
	statusLimit = 5 * time.Second
	drainLimit  = 90 * time.Second
	removeLimit = 40 * time.Second
	// newsLimit is how long a request waits for the news of a drain or a removal to spread.
	newsLimit = 3 * time.Second
	newsPoll  = 10 * time.Millisecond
)

const clusterPath = "/api/v1/cluster"

// passedOnHeader marks a request that one node makes of another. It goes no
// further, even if the two disagree about who is at which address.
const passedOnHeader = "Keyup-Passed-On"

// Cluster is what the API needs of its node. An error that is the operator's to
// mend should be a [Refusal].
type Cluster interface {
	// Status gives what is known by the time ctx ends, with or without a quorum.
	Status(ctx context.Context) Status
	// DrainSelf returns once this node is drained. If ctx ends first, the drain goes on.
	DrainSelf(ctx context.Context) error
	// Unseat takes away a node's vote in the store, if it has one.
	Unseat(ctx context.Context, name cluster.NodeName) error
	// Forget has this node stop listing another, as soon as that is gone.
	Forget(name cluster.NodeName)
}

// clusterRoutes serves /api/v1/cluster. A change is answered with the node that it was about.
type clusterRoutes struct {
	cluster  Cluster
	partners partnerRoutes
	token    config.Secret
	log      *slog.Logger
}

func (c clusterRoutes) addTo(a *api) {
	route(a, http.MethodGet, clusterPath, statusLimit, c.status)
	route(a, http.MethodPost, clusterPath+"/nodes/{name}/drain", drainLimit, c.drain)
	route(a, http.MethodDelete, clusterPath+"/nodes/{name}", removeLimit, c.remove)
}

func (c clusterRoutes) status(r *http.Request) (Status, error) {
	status := c.cluster.Status(r.Context())
	status.Partners = c.partners.all().statuses()
	return status, nil
}

func (c clusterRoutes) subject(r *http.Request) (Status, Node, error) {
	status, name := c.cluster.Status(r.Context()), r.PathValue("name")
	node, ok := status.named(cluster.NodeName(name))
	if !ok {
		return status, node, Refusal(http.StatusNotFound, "no node is called %.80q", name)
	}
	return status, node, nil
}

func (c clusterRoutes) drain(r *http.Request) (Node, error) {
	status, node, err := c.subject(r)
	switch {
	case err != nil:
		return node, err
	case node.State == Dead:
		return node, Refusal(http.StatusConflict, "%v is dead, and has nothing to drain", node)
	case node.Name == status.Node:
		node.State = Drained
		return node, c.cluster.DrainSelf(r.Context())
	case node.State == Joining:
		return node, Refusal(http.StatusConflict, "%v is still joining, and has nothing to drain", node)
	case r.Header.Get(passedOnHeader) != "":
		return node, Refusal(http.StatusConflict, "the node at this address is %s, not %s", status.Node, node.Name)
	}
	other := c.clientOf(node)
	drained, err := other.Drain(r.Context(), node.Name)
	if err == nil {
		c.awaitDrained(r.Context(), node.Name)
		return drained, nil
	}
	if refusal, ok := errors.AsType[*Error](err); ok && refusal.Status != http.StatusUnauthorized && refusal.Status != http.StatusForbidden {
		return node, refusal
	}
	return node, Refusal(http.StatusBadGateway, "cannot pass the request on to %v, so ask it directly at %v: %v", node, other.Server, err)
}

// awaitDrained gives gossip time to catch up with an operator, whose next
// request follows the end of a drain at once.
func (c clusterRoutes) awaitDrained(ctx context.Context, name cluster.NodeName) {
	ctx, cancel := context.WithTimeout(ctx, newsLimit)
	defer cancel()
	for ctx.Err() == nil {
		if node, known := c.cluster.Status(ctx).named(name); !known || node.Removable() {
			return
		}
		time.Sleep(newsPoll)
	}
}

func (c clusterRoutes) clientOf(node Node) Client {
	return Client{Server: &url.URL{Scheme: "http", Host: node.HTTP.String()}, Token: c.token, passedOn: true}
}

func (c clusterRoutes) remove(r *http.Request) (Node, error) {
	if r.Header.Get(passedOnHeader) != "" {
		name := cluster.NodeName(r.PathValue("name"))
		c.cluster.Forget(name)
		return Node{Name: name}, nil
	}
	status, node, err := c.subject(r)
	if node.State == Draining {
		c.awaitDrained(r.Context(), node.Name)
		status, node, err = c.subject(r)
	}
	switch {
	case err != nil:
		return node, err
	case !node.Removable():
		return node, Refusal(http.StatusConflict, "%v is %s: only a dead or drained node can be removed, so drain or stop it first", node, node.State)
	case node.Name == status.Node:
		return node, Refusal(http.StatusConflict, "%v cannot remove itself: ask another node", node)
	}
	if err := c.cluster.Unseat(r.Context(), node.Name); err != nil {
		return node, err
	}
	c.cluster.Forget(node.Name)
	c.tellOfRemoval(r.Context(), status, node.Name)
	return node, nil
}

// tellOfRemoval has the other nodes forget too. One that misses it only lists a dead node.
func (c clusterRoutes) tellOfRemoval(ctx context.Context, status Status, name cluster.NodeName) {
	ctx, cancel := context.WithTimeout(ctx, newsLimit)
	defer cancel()
	var telling sync.WaitGroup
	for _, other := range status.Nodes {
		if other.Name == status.Node || other.Name == name || other.State == Dead || other.State == Joining {
			continue
		}
		telling.Go(func() {
			if _, err := c.clientOf(other).Remove(ctx, name); err != nil {
				c.log.Warn("a node will go on listing the removed one", "node", other.Name, "removed", name, "error", err)
			}
		})
	}
	telling.Wait()
}
