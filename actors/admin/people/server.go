package people

import (
	"context"
	"net/http"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
	"keyup/actors/directory"
	"keyup/cluster/store"
)

// catchUpLimit is how long a reader waits for what other nodes have just stored.
const catchUpLimit = time.Second

// Server serves the routes from a node's copy of the store. Any goroutine may use it.
type Server struct {
	Directory *directory.Directory
	Store     *store.Store
	// The tables of the user and alias actors, which are only read here.
	States, Forwarding, Holders *store.Table

	Desk   *desk.Desk
	Domain string
	// Refusal gives an error of the store or the directory its status.
	Refusal func(error) error
}

// AddTo adds the routes.
func (s *Server) AddTo(a *api.API) {
	s.addUsers(a)
	s.addForwarding(a)
	s.addRoles(a)
	s.addAliases(a)
	s.addHolders(a)
	s.service().addTo(a)
}

// read adds a GET that shows every change acknowledged before it, on any node.
// Without a quorum it shows what this node last knew.
func read[Out any](s *Server, a *api.API, op api.Op, answer func(*api.Request) (Out, error)) {
	op.Method = http.MethodGet
	api.Route(a, op, func(r *api.Request) (Out, error) {
		s.catchUp(r.Context())
		return answer(r)
	})
}

func (s *Server) catchUp(ctx context.Context) {
	if s.Store.HasQuorum() {
		ctx, cancel := context.WithTimeout(ctx, catchUpLimit)
		defer cancel()
		_ = s.Store.Sync(ctx) // An answer that is a little behind is better than none.
	}
}

// changing completes an operation that waits for the store.
func changing(method string, op api.Op) api.Op {
	op.Method, op.Limit = method, api.ChangeLimit
	return op
}

// list returns an empty list for none, as JSON tells that from null.
func list[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
