package explain

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/relay"
	"keyup/actors/stage"
	"keyup/cluster"
	"keyup/config/identity"
	"keyup/media/rtp"
)

// A Question describes the call to explain.
type Question struct {
	From, To identity.ID
	// As is the alias that the caller calls under, if any.
	As        identity.ID
	Mode      message.Mode
	Emergency bool
	// transferred is the call that this one comes of, and that has ended by then.
	transferred message.CallID
}

// Explainer plays calls on copies of a system's state. Any goroutine may use it.
type Explainer struct {
	Directory stage.Directory
	Copies    Copies
	// Domain is that of the names which are written short.
	Domain string
}

// A rehearsal carries the messages of one call between the copies. It stands in for the
// caller's client, which follows every referral, and for callees who never pick up.
type rehearsal struct {
	Explainer
	Question
	stage  *stage.Stage
	copied copied
	// client is the caller's, and nil for a partner's user.
	client *message.Client

	queue    []message.Envelope
	opening  bool // The call has asked for its relay.
	attempt  *attempt
	attempts int
	told     Explanation
}

// An attempt is what has been seen of one request of the caller's.
type attempt struct {
	id     message.CallID
	leg    message.LegID
	target identity.ID
	// request is as the called user got it.
	request  *message.PrivateCallRequest
	decision *message.CalleeDecision
	query    *message.HolderQuery
	choice   *message.HolderChoice
	invited  []*message.Invitation
	preempts bool
	// release is what the caller is told, and cause what the call has really ended with.
	release *message.Release
	cause   message.Cause
}

// Explain says what would become of a call that is placed now.
func (e Explainer) Explain(ctx context.Context, now time.Time, q Question) (Explanation, error) {
	r := &rehearsal{Explainer: e, Question: q, copied: newCopied()}
	r.told = Explanation{From: q.From, To: q.To, At: now, Notes: []string{}}
	r.stage = stage.New(now, e.Directory, r)
	r.stage.Refused, r.stage.Ended = func(partner.Refusal) {}, func(ended call.Ended) { r.attempt.cause = ended.Cause }
	goesOn, err := r.admitCaller(ctx)
	for request := r.firstRequest(); goesOn && err == nil; goesOn = request != nil {
		request, err = r.play(ctx, request)
	}
	if err != nil {
		return Explanation{}, err
	}
	r.summarise()
	return r.told, nil
}

// play makes one attempt, and returns the next if the caller is referred. The limits of F9 bound them.
func (r *rehearsal) play(ctx context.Context, request *message.PrivateCallRequest) (*message.PrivateCallRequest, error) {
	r.place(request)
	a := r.attempt
	if err := r.settle(ctx); err != nil {
		return nil, err
	}
	if a.release == nil && len(a.invited) > 0 {
		if ringsOn := r.tellInvited(); !ringsOn {
			return nil, nil
		}
		r.stage.Now = r.stage.Call(a.id).Deadline()
		r.stage.Tick()
		if err := r.settle(ctx); err != nil {
			return nil, err
		}
	}
	if a.release == nil {
		return nil, fmt.Errorf("the call to %s came to no decision: what is provisioned may have changed meanwhile, so ask again", a.target)
	}
	r.tellEnd()
	return following(a.release.GetIfRefused().GetReferral()), nil
}

// following returns the request with which a client follows a referral, or nil if there is none.
func following(referral *message.Referral) *message.PrivateCallRequest {
	if f := referral.GetForwarding(); f != nil {
		return &message.PrivateCallRequest{
			Callee: f.GetTarget().GetId(), CalledAlias: f.GetTargetAlias().GetId(), Indicator: message.Indicator_FORWARDING, History: f.GetHistory(),
		}
	}
	if a := referral.GetResolution(); a != nil {
		return &message.PrivateCallRequest{Callee: a.GetHolder(), CalledAlias: a.GetAlias(), Indicator: a.GetIndicator(), History: a.GetHistory()}
	}
	return nil
}

func (r *rehearsal) place(request *message.PrivateCallRequest) {
	r.attempts++
	name := cluster.PinnedID(nowhere, fmt.Sprint(r.attempts))
	r.attempt = &attempt{id: message.CallID(name), leg: message.LegID(name), target: request.GetCallee()}
	request.Call, request.Mode, request.Emergency, request.Sdp = r.attempt.id, r.Mode, r.Emergency, r.offer()
	request.Caller = &message.Party{User: &message.Named{Id: r.From}, Leg: r.attempt.leg, Origin: r.origin(), Alias: r.As, Plain: r.client.GetPlain()}
	r.Post(message.ToUser(r.From, request))
}

// settle delivers until nothing is left to say.
func (r *rehearsal) settle(ctx context.Context) error {
	for len(r.queue) > 0 {
		envelope := r.queue[0]
		r.queue = r.queue[1:]
		if r.attempt.note(envelope); !r.bearsOnCall(envelope) {
			continue
		}
		if err := r.fetch(ctx, envelope.To); err != nil {
			return err
		}
		if r.stage.Deliver(envelope); r.opening {
			r.opening = false
			r.stage.Relayed(r.attempt.id, relay.Opened{Ports: [2]rtp.Ports{stage.PortsAt(anyPort), stage.PortsAt(anyPort)}})
		}
	}
	return ctx.Err()
}

// bearsOnCall leaves out what the copies say of their other calls, and of who holds what.
func (r *rehearsal) bearsOnCall(envelope message.Envelope) bool {
	switch envelope.Message.(type) {
	case *message.HolderQuery:
		return true
	case *message.AliasStatus:
		return false
	}
	return envelope.To.Kind == message.UserKind || envelope.To == message.ToCall(r.attempt.id, nil).To
}

func (a *attempt) note(envelope message.Envelope) {
	switch m := envelope.Message.(type) {
	case *message.IncomingCall:
		a.request = m.GetRequest()
	case *message.CalleeDecision:
		a.decision = m
	case *message.HolderQuery:
		a.query = m
	case *message.HolderChoice:
		a.choice = m
	case *message.Invitation:
		a.invited = append(a.invited, m)
	case *message.Leave:
		a.preempts = a.preempts || m.GetCause() == message.Cause_PREEMPTED
	case *message.Release:
		if envelope.To == message.ToLeg(a.leg, nil).To {
			a.release, a.cause = m, cmp.Or(a.cause, m.GetCause())
		}
	}
}

// Post implements [stage.Owner].
func (r *rehearsal) Post(envelope message.Envelope) { r.queue = append(r.queue, envelope) }

// Command implements [stage.Owner]. As nobody answers, the relay has only to open.
func (r *rehearsal) Command(_ message.CallID, command relay.Command) {
	if _, opens := command.(relay.Open); opens {
		r.opening = true
	}
}

// Keep implements [stage.Owner]. Nothing is stored.
func (r *rehearsal) Keep(cluster.Address, func()) {}
