package admin

import (
	"context"
	"net/http"
	"time"

	"keyup/actors/admin/api"
	"keyup/cluster"
)

// How long each request may take. A drain and the store give up sooner, and say why.
const (
	drainLimit  = 90 * time.Second
	removeLimit = 40 * time.Second
	// newsLimit is how long a removal waits for the news of a drain that has just ended.
	newsLimit = 3 * time.Second
	newsPoll  = 10 * time.Millisecond
)

// Cluster is what the API needs of its node. An error that is the operator's to
// mend should be a [api.Refusal].
type Cluster interface {
	// Status gives what is known by the time ctx ends, with or without a quorum.
	Status(ctx context.Context) Status
	// DrainSelf returns once this node is drained. If ctx ends first, the drain goes on.
	DrainSelf(ctx context.Context) error
	// StartDrain returns once another node has begun to drain.
	StartDrain(ctx context.Context, name cluster.NodeName) error
	// Unseat takes away a node's vote in the store, if it has one.
	Unseat(ctx context.Context, name cluster.NodeName) error
	// Forget has every node stop listing one, as soon as that is gone. A node that misses this only lists a dead one.
	Forget(ctx context.Context, name cluster.NodeName)
}

// clusterRoutes serves /api/v1/cluster. A change is answered with the node that it was about.
type clusterRoutes struct {
	cluster  Cluster
	partners partnerRoutes
}

// AddRoutes serves the cluster and its partners.
func AddRoutes(a *api.API, nodes Cluster, partners Partners) {
	c := clusterRoutes{nodes, partnerRoutes{partners}}
	c.partners.addTo(a)
	api.Route(a, api.Op{Name: "getCluster", Method: http.MethodGet, Path: "/cluster", Summary: "The nodes, the store's quorum and the partners' links, as this node sees them."}, c.status)
	api.Route(a, api.Op{
		Name: "drainNode", Method: http.MethodPost, Path: "/cluster/nodes/{name}/drain", Limit: drainLimit,
		Summary: "Have a node hand its users and calls to the others. The answer comes once it has; the drain goes on if the client leaves.",
	}, c.drain)
	api.Route(a, api.Op{Name: "removeNode", Method: http.MethodDelete, Path: "/cluster/nodes/{name}", Limit: removeLimit, Summary: "Take a dead or drained node out of the cluster."}, c.remove)
}

func (c clusterRoutes) status(r *api.Request) (Status, error) {
	status := c.cluster.Status(r.Context())
	status.Partners = c.partners.all().statuses()
	return status, nil
}

func (c clusterRoutes) subject(r *api.Request) (Status, Node, error) {
	status, name := c.cluster.Status(r.Context()), r.PathValue("name")
	node, ok := status.named(cluster.NodeName(name))
	if !ok {
		return status, node, api.Refusal(http.StatusNotFound, "no node is called %.80q", name)
	}
	return status, node, nil
}

func (c clusterRoutes) drain(r *api.Request) (Node, error) {
	status, node, err := c.subject(r)
	switch {
	case err != nil:
		return node, err
	case node.State == Dead:
		return node, api.Refusal(http.StatusConflict, "%v is dead, and has nothing to drain", node)
	case node.Name == status.Node:
		node.State = Drained
		return node, c.cluster.DrainSelf(r.Context())
	case node.State == Joining:
		return node, api.Refusal(http.StatusConflict, "%v is still joining, and has nothing to drain", node)
	case node.State == Serving:
		if err := c.cluster.StartDrain(r.Context(), node.Name); err != nil {
			return node, err
		}
	}
	after, err := c.awaitDrained(r.Context(), node.Name)
	if err == nil && after.State != Drained {
		err = api.Refusal(http.StatusBadGateway, "%v stopped before it was drained", node)
	}
	return after, err
}

// awaitDrained returns a node's line once gossip says that it carries nothing.
func (c clusterRoutes) awaitDrained(ctx context.Context, name cluster.NodeName) (Node, error) {
	for ; ctx.Err() == nil; time.Sleep(newsPoll) {
		if node, known := c.cluster.Status(ctx).named(name); !known || node.Removable() {
			return node, nil
		}
	}
	return Node{}, ctx.Err()
}

func (c clusterRoutes) remove(r *api.Request) (Node, error) {
	status, node, err := c.subject(r)
	if node.State == Draining {
		ctx, cancel := context.WithTimeout(r.Context(), newsLimit)
		defer cancel()
		_, _ = c.awaitDrained(ctx, node.Name) // If it is still draining, that is said below.
		status, node, err = c.subject(r)
	}
	switch {
	case err != nil:
		return node, err
	case !node.Removable():
		return node, api.Refusal(http.StatusConflict, "%v is %s: only a dead or drained node can be removed, so drain or stop it first", node, node.State)
	case node.Name == status.Node:
		return node, api.Refusal(http.StatusConflict, "%v cannot remove itself: ask another node", node)
	}
	if err := c.cluster.Unseat(r.Context(), node.Name); err != nil {
		return node, err
	}
	c.cluster.Forget(r.Context(), node.Name)
	return node, nil
}
