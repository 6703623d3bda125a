package people

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/config"
)

// An Entry is what the API gives of a user, a role, an alias or the service.
type Entry interface {
	Kind() config.Kind
	// Report describes it for people, with its own keys or with all.
	Report(all bool) string
	inForce() config.Keys
}

// Kind implements [Entry].
func (User) Kind() config.Kind { return config.KindUser }

// Kind implements [Entry].
func (Role) Kind() config.Kind { return config.KindRole }

// Kind implements [Entry].
func (Alias) Kind() config.Kind { return config.KindAlias }

// Kind implements [Entry].
func (Service) Kind() config.Kind { return config.KindService }

func (u User) inForce() config.Keys    { return u.InForce }
func (r Role) inForce() config.Keys    { return r.InForce }
func (a Alias) inForce() config.Keys   { return a.InForce }
func (s Service) inForce() config.Keys { return s.InForce }

var collections = map[config.Kind]string{config.KindUser: "users", config.KindRole: "roles", config.KindAlias: "aliases"}

// callTo returns a call about one entry. The service needs no name.
func callTo[E Entry](method, name string, below ...string) api.Call {
	var entry E
	call := api.Call{Method: method, Path: []string{"service"}, Limit: api.ChangeLimit}
	if collection, named := collections[entry.Kind()]; named {
		call.Path = append([]string{collection, name}, below...)
	}
	return call
}

func flag(name string, set bool) url.Values { return url.Values{name: {strconv.FormatBool(set)}} }

// List returns every line of a list that the query finds.
func List[Line any](ctx context.Context, c api.Client, kind config.Kind, query url.Values) ([]Line, error) {
	lines := []Line{}
	for page, err := range api.All[Line](ctx, c, api.Call{Path: []string{collections[kind]}, Query: query}) {
		if err != nil {
			return nil, err
		}
		lines = append(lines, page.Items...)
	}
	return lines, nil
}

// Get returns an entry.
func Get[E Entry](ctx context.Context, c api.Client, name string) (E, error) {
	return api.Do[E](ctx, c, callTo[E](http.MethodGet, name))
}

// Add adds an entry, unless there is one of that name.
func Add[E Entry](ctx context.Context, c api.Client, name string, changes Changes) (entry E, err error) {
	call := callTo[E](http.MethodPut, name)
	if call.JSON, err = changes.on(nil, ""); err != nil {
		return entry, err
	}
	call.IfNoneMatch = "*"
	if entry, err = api.Do[E](ctx, c, call); api.StatusOf(err) == http.StatusPreconditionFailed {
		err = fmt.Errorf("%s %s: %w: change it with keyup %[1]s set", entry.Kind(), name, err)
	}
	return entry, err
}

// Set changes some keys of an entry. It fails rather than add to a list that another has changed meanwhile.
func Set[E Entry](ctx context.Context, c api.Client, name string, changes Changes) (entry E, err error) {
	call := callTo[E](http.MethodPatch, name)
	var session admin.Session
	if len(changes.edits) > 0 {
		if session, err = api.Do[admin.Session](ctx, c, api.Call{Path: []string{"session"}}); err != nil {
			return entry, err
		}
		if entry, call.IfMatch, err = api.DoTagged[E](ctx, c, callTo[E](http.MethodGet, name)); err != nil {
			return entry, err
		}
	}
	if call.JSON, err = changes.on(entry.inForce(), session.Domain); err != nil {
		return entry, err
	}
	return api.Do[E](ctx, c, call)
}

// Remove removes an entry, and returns what it was.
func Remove[E Entry](ctx context.Context, c api.Client, name string, force bool) (E, error) {
	call := callTo[E](http.MethodDelete, name)
	call.Query = flag("force", force)
	return api.Do[E](ctx, c, call)
}

// GetForwarding returns a user's forwarding.
func GetForwarding(ctx context.Context, c api.Client, user string) (UserForwarding, error) {
	return api.Do[UserForwarding](ctx, c, callTo[User](http.MethodGet, user, "forwarding"))
}

// SetForwarding changes it. With allow, the target is added to the user's rights if need be.
func SetForwarding(ctx context.Context, c api.Client, user string, change ForwardingChange, allow bool) (UserForwarding, error) {
	call := callTo[User](http.MethodPut, user, "forwarding")
	call.JSON, call.Query = change, flag("allow", allow)
	return api.Do[UserForwarding](ctx, c, call)
}

// ResetForwarding takes it back to the profile's.
func ResetForwarding(ctx context.Context, c api.Client, user string) (UserForwarding, error) {
	return api.Do[UserForwarding](ctx, c, callTo[User](http.MethodDelete, user, "forwarding"))
}

// Activate has a user hold an alias.
func Activate(ctx context.Context, c api.Client, alias, user string, takeOver bool) (AliasHolders, error) {
	call := callTo[Alias](http.MethodPut, alias, "holders", user)
	call.Query = flag("take_over", takeOver)
	return api.Do[AliasHolders](ctx, c, call)
}

// Deactivate has a user let go of an alias.
func Deactivate(ctx context.Context, c api.Client, alias, user string) (AliasHolders, error) {
	return api.Do[AliasHolders](ctx, c, callTo[Alias](http.MethodDelete, alias, "holders", user))
}
