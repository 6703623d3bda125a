package records

import (
	"net/http"
	"reflect"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/archive"
	"keyup/actors/admin/desk"
)

// ChainLimit is how long the search for one call may take. An old call's reads much of the journals.
const ChainLimit = time.Minute

// Service answers for the calls of the whole cluster.
type Service struct {
	live    desk.Question[liveQuestion, liveAnswer]
	history archive.Archive[filter, CallRecord]
}

// Serve has a node answer the others for its calls, and its API for those of all.
func Serve(a *api.API, d *desk.Desk, k *Keeper) {
	s := &Service{live: desk.Serve(d, "calls", k.answerLive), history: archive.Serve(d, "history", k.Journal, filter.picker)}
	user := api.Param{Name: "user", Meaning: "Only the calls that this user or alias has a part in."}
	search := func(more ...api.Param) []api.Param {
		return append([]api.Param{
			user,
			{Name: "since", Meaning: "Only those that ended at or after this time (RFC 3339)."},
			{Name: "until", Meaning: "Only those that ended before this time."},
			{Name: "outcome", Meaning: "Only those with this outcome."},
		}, more...)
	}
	api.Route(a, api.Op{
		Name: "listCalls", Method: http.MethodGet, Path: "/calls", Query: api.Paged(user),
		Summary: "The live calls of the whole cluster, oldest first.",
	}, s.listLive)
	api.Route(a, api.Op{
		Name: "getCall", Method: http.MethodGet, Path: "/calls/{id}", Limit: ChainLimit,
		Summary: "A live or past call, with its whole chain and each hop's ladder. Write the / in its ID as %2F.",
	}, s.getChain)
	api.Route(a, api.Op{
		Name: "listHistory", Method: http.MethodGet, Path: "/history", Query: api.Paged(search()...),
		Summary: "The calls and attempts that have ended, newest first. A page may be short or empty, and yet have a next.",
	}, s.listHistory)
	api.Stream(a, api.Op{
		Name: "exportHistory", Method: http.MethodGet, Path: "/history/export", Limit: api.Endless,
		Summary: "The history as a file, oldest first. It is refused, or breaks off, if a node does not answer.",
		Query: search(
			api.Param{Name: "format", Meaning: "jsonl, which is the default and has the ladders, or csv."},
			api.Param{Name: "partial", Meaning: "true to do without the nodes that do not answer. The header " + MissingHeader + " then names them."},
		),
		Gives: []string{jsonLines, csvType}, Item: reflect.TypeFor[CallRecord](),
	}, s.export)
}
