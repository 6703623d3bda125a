package admin

import (
	"context"
	"net/http"

	"keyup/actors/admin/api"
	"keyup/cluster"
)

// Client calls a node's API about its cluster and its partners.
type Client struct{ api.Client }

// Status returns the server's view of its cluster.
func (c Client) Status(ctx context.Context) (Status, error) {
	status, err := api.Do[Status](ctx, c.Client, api.Call{Path: []string{"cluster"}})
	if err == nil && status.Node == "" {
		err = c.Stranger("200 OK")
	}
	return status, err
}

// Drain returns once a node has handed its users and calls to the others.
func (c Client) Drain(ctx context.Context, name cluster.NodeName) (Node, error) {
	return api.Do[Node](ctx, c.Client, api.Call{Method: http.MethodPost, Path: []string{"cluster", "nodes", string(name), "drain"}, Limit: drainLimit})
}

// Remove takes a dead or drained node out of the cluster.
func (c Client) Remove(ctx context.Context, name cluster.NodeName) (Node, error) {
	return api.Do[Node](ctx, c.Client, api.Call{Method: http.MethodDelete, Path: []string{"cluster", "nodes", string(name)}, Limit: removeLimit})
}
