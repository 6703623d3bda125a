package explain

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/message"
)

var modes = map[string]message.Mode{
	"manual": message.Mode_MANUAL, "automatic": message.Mode_AUTOMATIC, "forced": message.Mode_FORCED_AUTOMATIC, "unstated": message.Mode_MODE_UNSTATED,
}

// AddRoutes serves /explain, and /check of what system returns.
func AddRoutes(a *api.API, e Explainer, system func() System) {
	api.Route(a, api.Op{
		Name: "explainCall", Method: http.MethodGet, Path: "/explain", Summary: "Where a call would go now, and by which rules. Nothing is changed.",
		Query: []api.Param{
			{Name: "from", Meaning: "The caller: a user of this system or a partner's."},
			{Name: "to", Meaning: "The user or alias that is called."},
			{Name: "mode", Meaning: "The commencement mode: manual, which is the default, automatic, forced or unstated."},
			{Name: "emergency", Meaning: "true makes it an emergency call."},
			{Name: "as", Meaning: "An alias that the caller calls under."},
		},
	}, func(r *api.Request) (Explanation, error) {
		q, err := questionIn(r)
		if err != nil {
			return Explanation{}, err
		}
		return e.Explain(r.Context(), time.Now(), q)
	})
	turn := make(chan struct{}, 1) // A check of a large system takes much memory.
	api.Route(a, api.Op{Name: "check", Method: http.MethodGet, Path: "/check", Summary: "Forwarding loops, long chains, dead targets and aliases that nobody may hold."},
		func(r *api.Request) (CheckReport, error) {
			select {
			case turn <- struct{}{}:
				defer func() { <-turn }()
				return Check(system()), nil
			case <-r.Context().Done():
				return CheckReport{}, fmt.Errorf("other checks are under way: %w", r.Context().Err())
			}
		})
}

func questionIn(r *api.Request) (q Question, err error) {
	var errs [4]error
	q.From, errs[0] = r.ID("from")
	q.To, errs[1] = r.ID("to")
	q.As, errs[2] = r.ID("as")
	q.Emergency, errs[3] = r.Flag("emergency")
	mode, known := modes[cmp.Or(r.Param("mode"), "manual")]
	switch q.Mode, err = mode, errors.Join(errs[:]...); {
	case err != nil:
	case q.From == "" || q.To == "":
		err = api.Refusal(http.StatusBadRequest, "from and to are both needed, as in ?from=alice&to=bob")
	case !known:
		err = api.Refusal(http.StatusBadRequest, "mode: %.40q is not manual, automatic, forced or unstated", r.Param("mode"))
	}
	return q, err
}
