package admin

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"keyup/cluster"
	"keyup/config"
)

// How long each request may take.
const (
	statusLimit = 5 * time.Second
	drainLimit  = time.Minute
	removeLimit = 20 * time.Second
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
	// Remove takes a node out of the store's voters, and forgets it.
	Remove(ctx context.Context, name cluster.NodeName) error
}

// clusterRoutes serves /api/v1/cluster. A change is answered with the node that it was about.
type clusterRoutes struct {
	cluster Cluster
	token   config.Secret
}

func (c clusterRoutes) addTo(a *api) {
	route(a, http.MethodGet, clusterPath, statusLimit, c.status)
	route(a, http.MethodPost, clusterPath+"/nodes/{name}/drain", drainLimit, c.drain)
	route(a, http.MethodDelete, clusterPath+"/nodes/{name}", removeLimit, c.remove)
}

func (c clusterRoutes) status(r *http.Request) (Status, error) {
	return c.cluster.Status(r.Context()), nil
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
	case r.Header.Get(passedOnHeader) != "":
		return node, Refusal(http.StatusConflict, "the node at this address is %s, not %s", status.Node, node.Name)
	}
	other := Client{Server: &url.URL{Scheme: "http", Host: node.HTTP.String()}, Token: c.token, passedOn: true}
	drained, err := other.Drain(r.Context(), node.Name)
	if err == nil {
		return drained, nil
	}
	if refusal, ok := errors.AsType[*Error](err); ok && refusal.Status != http.StatusUnauthorized && refusal.Status != http.StatusForbidden {
		return node, refusal
	}
	return node, Refusal(http.StatusBadGateway, "cannot pass the request on to %v, so ask it directly at %v: %v", node, other.Server, err)
}

func (c clusterRoutes) remove(r *http.Request) (Node, error) {
	status, node, err := c.subject(r)
	switch {
	case err != nil:
		return node, err
	case !node.Removable():
		return node, Refusal(http.StatusConflict, "%v is %s: only a dead or drained node can be removed, so drain or stop it first", node, node.State)
	case node.Name == status.Node:
		return node, Refusal(http.StatusConflict, "%v cannot remove itself: ask another node", node)
	}
	return node, c.cluster.Remove(r.Context(), node.Name)
}
