package steer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
	"keyup/actors/admin/explain"
	"keyup/actors/message"
	"keyup/config/identity"
)

// TransferLimit is how long the outcome of a transfer is awaited. It covers the call's own patience at the default timers.
const TransferLimit = 190 * time.Second

// foresightLimit is how long a transfer waits to learn whether its new call would fail.
const foresightLimit = 3 * time.Second

type routes struct {
	desk      *desk.Desk
	explainer explain.Explainer
}

// AddRoutes serves the release and the transfer of a call.
func AddRoutes(a *api.API, d *desk.Desk, e explain.Explainer) {
	s := routes{d, e}
	api.Route(a, api.Op{Name: "releaseCall", Method: http.MethodPost, Path: "/calls/{id}/release", Summary: "End a call that rings or is established."}, s.release)
	api.RouteWith(a, api.Op{
		Name: "transferCall", Method: http.MethodPost, Path: "/calls/{id}/transfer", Limit: TransferLimit,
		Summary: "Have one party of an established call call somebody else, and release the other.",
	}, s.transfer)
}

// callForm is a node's name and a tag.
var callForm = regexp.MustCompile(`^[^/\s\pC]{1,128}/[!-~]{1,128}$`)

func callIn(r *api.Request) (message.CallID, error) {
	id := r.PathValue("id")
	if !callForm.MatchString(id) {
		return "", api.Refusal(http.StatusNotFound, "%.80q is not the ID of a call: see keyup call list", id)
	}
	return message.CallID(id), nil
}

func noCall(id message.CallID) error {
	return api.Refusal(http.StatusNotFound, "there is no live call %s: it may have ended, or been forwarded. See keyup call list", id)
}

func (s routes) release(r *api.Request) (ReleasedCall, error) {
	id, err := callIn(r)
	if err != nil {
		return ReleasedCall{}, err
	}
	answer, err := desk.Request[*message.SteeringAnswer](r.Context(), s.desk, func(replyTo *message.ReplyTo) message.Envelope {
		return message.ToCall(id, &message.OperatorRelease{ReplyTo: replyTo})
	})
	switch {
	case err != nil:
		return ReleasedCall{}, err
	case answer.GetRefusal() != message.SteeringRefusal_NOT_REFUSED:
		return ReleasedCall{}, noCall(id)
	}
	released := ReleasedCall{Call: id, Caller: answer.GetCaller(), Callee: answer.GetCallee(), Established: answer.GetEstablished()}
	released.Summary = fmt.Sprintf("The call from %s to %s is released", released.Caller, cmp.Or(string(released.Callee), "several users"))
	if !released.Established {
		released.Summary += ", before it was answered"
	}
	released.Summary += "."
	r.Note("%s", released.Summary)
	return released, nil
}

func (s routes) transfer(r *api.Request, asked TransferOrder) (TransferredCall, error) {
	id, err := callIn(r)
	if err != nil {
		return TransferredCall{}, err
	}
	if asked.Party == "" || asked.To == "" {
		return TransferredCall{}, api.Refusal(http.StatusBadRequest, `party and to are both needed, as in {"party": "alice", "to": "carol"}`)
	}
	party, partyErr := r.Resolve(asked.Party)
	target, targetErr := r.Resolve(asked.To)
	if err := errors.Join(partyErr, targetErr); err != nil {
		return TransferredCall{}, err
	}
	r.Note("transfer %s to %s", party, target)
	if err := s.foresee(r.Context(), id, party, target); err != nil {
		return TransferredCall{}, err
	}
	order := &message.OperatorTransfer{Party: party, Target: target}
	answer, err := desk.Request[proto.Message](r.Context(), s.desk, func(replyTo *message.ReplyTo) message.Envelope {
		replyTo.Request = message.RequestID(rand.Uint64()) // By this the party's user tells a second try from a repeat.
		order.ReplyTo = replyTo
		return message.ToCall(id, order)
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return TransferredCall{}, fmt.Errorf("the transfer may still go ahead, so see keyup call list: %w", err)
	} else if err != nil {
		return TransferredCall{}, err
	}
	return outcomeOf(id, order, answer, s.explainer.Directory.Service().Transfer.Release)
}

// foresee spares a call from being given up for one in which nobody would ring. In doubt it lets the transfer go ahead.
func (s routes) foresee(ctx context.Context, id message.CallID, party, target identity.ID) error {
	ctx, cancel := context.WithTimeout(ctx, foresightLimit)
	defer cancel()
	if e, known := s.explainer.AfterTransfer(ctx, time.Now(), id, party, target); known && !e.Rings {
		last := e.Hops[len(e.Hops)-1]
		return conflict("nobody would ring, so the call goes on: %s (rule %s)", last.Why, last.Rule)
	}
	return nil
}
