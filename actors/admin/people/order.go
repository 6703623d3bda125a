package people

import (
	"context"
	"errors"
	"net/http"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
	"keyup/actors/message"
	"keyup/cluster/store"
	"keyup/config/identity"
)

const (
	// answerLimit is longer than a user's actor waits for the store, so that its reason is heard.
	answerLimit = 12 * time.Second
	// An order is given up after maxTries, with pauses that grow by retryPause: about 2 s in all.
	maxTries   = 20
	retryPause = 10 * time.Millisecond
)

// errOutOfStep says that an actor has refused what this node finds in order. Either
// another change got in first, or the actor's node has yet to hear of the latest.
var errOutOfStep = api.Refusal(http.StatusServiceUnavailable, "nothing is changed, as the user's node is behind or others keep getting in first: try again")

// inStep calls try, on all that has been stored, until it is not out of step.
func (s *Server) inStep(ctx context.Context, try func() error) error {
	for tries := 1; ; tries++ {
		if err := s.Store.Sync(ctx); err != nil {
			return s.Refusal(err)
		}
		if err := try(); !errors.Is(err, errOutOfStep) || tries == maxTries {
			return err
		}
		select {
		case <-time.After(time.Duration(tries) * retryPause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// order sends a user's actor what letter returns, and gives an error for a refusal that is not the user's own.
func order[Answer interface {
	proto.Message
	GetRefusal() message.Cause
}](ctx context.Context, s *Server, to identity.ID, letter func(*message.ReplyTo) proto.Message) (message.Cause, error) {
	ctx, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	answer, err := desk.Request[Answer](ctx, s.Desk, func(replyTo *message.ReplyTo) message.Envelope { return message.ToUser(to, letter(replyTo)) })
	cause := answer.GetRefusal()
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		err = api.Refusal(http.StatusGatewayTimeout, "the node of %s has not answered: see whether the change was made, and try again", to)
	case cause == message.Cause_NO_QUORUM:
		err = s.Refusal(store.ErrNoQuorum)
	case cause == message.Cause_STORE_FULL, cause == message.Cause_STORE_FAILED:
		err = api.Refusal(http.StatusServiceUnavailable, "the change is not known to be stored (%s): see keyup cluster status", cause.Words())
	case cause == message.Cause_NO_RESOURCES:
		err = api.Refusal(http.StatusTooManyRequests, "too many changes of %s are waiting: try again", to)
	}
	return cause, err
}
