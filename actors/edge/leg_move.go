package edge

import (
	"cmp"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

const (
	// leavePatience is how long a leg whose client has turned to another node waits
	// for an exchange to end, which its successor's re-INVITE would cross.
	leavePatience = 500 * time.Millisecond
	// lingerTime is how long a dismissed leg still answers what the client has sent to it.
	lingerTime = time.Second
)

// move is a leg's part in the passing of its dialog from node to node.
type move struct {
	reported *message.LegState
	// followBy is when a client that has yet to answer this leg is given up.
	followBy time.Time
	// bound is the client's flow at another node, to which the dialog is to go by leaveBy.
	bound   message.FlowID
	leaveBy time.Time
	// healed is set if the leg has lived through a partition or a stall.
	healed bool
	// lingerUntil ends the phase dismissed.
	lingerUntil time.Time
}

func (l *leg) state() *message.LegState {
	d, s := l.dialog, &l.session
	state := &message.LegState{
		Leg: l.id(), Flow: l.move.reported.GetFlow(), Client: l.client, Sequence: d.LocalCSeq,
		CallId: d.CallID, RemoteTag: d.RemoteTag, LocalUri: d.LocalURI, RemoteUri: d.RemoteURI, RemoteTarget: d.RemoteTarget, RouteSet: d.RouteSet,
		ChoseCallId: l.choseCallID, Plain: l.plain, Emergency: l.emergency != (l.emergencyOwed || l.outgoing != nil && l.carried.Info != nil),
		SessionInterval: s.interval, SessionMinimum: s.theirMinimum,
		TheyRefresh: s.theyRefresh, TheySupportTimer: s.theySupport, TheyAllowUpdate: s.method == sip.UPDATE,
	}
	if l.socket.Remote.IsValid() {
		state.Flow = l.flow()
	}
	return state
}

// report keeps the call's copy of the dialog current, and asks for a move that is due.
func (l *leg) report(now time.Time) {
	if l.phase != talking {
		return
	}
	state := l.state()
	if l.move.bound != "" && (!l.negotiating() || host.Due(now, l.move.leaveBy)) {
		state.Flow, l.move.bound, l.move.leaveBy = l.move.bound, "", time.Time{}
		l.tellCall(state)
	} else if !proto.Equal(state, l.move.reported) {
		l.move.reported = state
		l.tellCall(state)
	}
}

// clientMoves follows a client that has registered on another flow, here or elsewhere.
func (l *leg) clientMoves(now time.Time, flow message.FlowID, key message.ClientKey) {
	l.client = key
	if flow.Node() == l.Host.Name() {
		l.socket, l.move.bound, l.move.leaveBy = flowOf(flow), "", time.Time{}
		if l.arriving() && !l.offerAt.IsZero() {
			l.offerAt = now
		}
	} else if l.move.bound = flow; l.move.leaveBy.IsZero() {
		l.move.leaveBy = now.Add(leavePatience)
	}
}

// transplant carries on another leg's dialog.
func (l *leg) transplant(now time.Time, m *message.Transplant) {
	if l.phase != closed {
		return
	}
	state := m.GetState()
	l.phase, l.call, l.user, l.client, l.csk = talking, m.GetCall(), m.GetUser(), state.GetClient(), cmp.Or(l.csk, m.GetCsk())
	l.plain, l.choseCallID, l.emergency, l.description = state.GetPlain(), state.GetChoseCallId(), m.GetEmergency(), m.GetSdp()
	l.dialog = &dialog.Dialog{
		CallID: state.GetCallId(), LocalTag: l.id().Tag(), RemoteTag: state.GetRemoteTag(), LocalCSeq: state.GetSequence(),
		LocalURI: state.GetLocalUri(), RemoteURI: state.GetRemoteUri(), RemoteTarget: state.GetRemoteTarget(), RouteSet: state.GetRouteSet(),
	}
	l.session = sessionTimer{
		interval: state.GetSessionInterval(), theirMinimum: state.GetSessionMinimum(), method: sip.INVITE,
		theyRefresh: state.GetTheyRefresh(), theySupport: state.GetTheySupportTimer(),
	}
	if state.GetTheyAllowUpdate() {
		l.session.method = sip.UPDATE
	}
	l.session.restart(now)
	l.socket, l.gateway = stack.Flow{}, gateway{of: state.GetFlow().Partner()}
	if flow := state.GetFlow(); flow.Node() == l.Host.Name() {
		l.socket = flowOf(flow)
	}
	l.move = move{reported: state, followBy: now.Add(stack.TransactionTimeout())}
	l.transplants.add(l.id())
	l.owe(now, l.emergency != state.GetEmergency())
}

// endInStead hangs up for a leg that cannot: its node has died, or its client has turned to this one.
func (l *leg) endInStead(now time.Time, m *message.Release) {
	stand := proto.CloneOf(m.GetStandIn())
	stand.State.Sequence += message.SequenceLeap
	stand.State.Flow = l.Host.Census().Reach(stand.GetState().GetFlow())
	l.transplant(now, stand)
	l.move.followBy = time.Time{}
}

// passBye has the BYE that is owed sent from the node that the client has turned to.
func (l *leg) passBye() {
	state, release := l.state(), proto.CloneOf(l.release)
	state.Flow = l.move.bound
	release.StandIn = &message.Transplant{Call: l.call, User: l.user, State: state, Csk: l.csk}
	l.Host.Deliver(message.ToLeg(l.id().Successor(state.GetFlow().Node(), state.GetSequence()+1), release))
	l.phase = closed
}

// arriving reports whether the client has yet to answer this leg for the first time.
func (l *leg) arriving() bool { return !l.move.followBy.IsZero() }

// failsToArrive reports whether the response to such a leg's re-INVITE is the last word.
func failsToArrive(r stack.Result) bool {
	if r.Err != nil {
		return !errors.Is(r.Err, stack.ErrFlowClosed)
	}
	return r.Final() && !r.Succeeded() && !dialog.AsksToWait(r.Response) && r.Response.StatusCode != dialog.StatusIntervalTooSmall
}

// turnedDown takes such a response. A client that will not hear of this node may
// yet register at it, or at another, and is asked again then.
func (l *leg) turnedDown(now time.Time, r stack.Result) {
	switch {
	case r.Err == nil && r.Response.StatusCode == sip.StatusCallTransactionDoesNotExists && l.seekDialogElsewhere():
		l.owe(now, l.carried.Info != nil)
	case r.Err != nil, r.Response.StatusCode == sip.StatusCallTransactionDoesNotExists, r.Response.StatusCode == sip.StatusInternalServerError:
		l.giveUpMove()
	case r.Response.StatusCode == sip.StatusNotAcceptableHere:
		l.outgoing = nil
		l.fail(now, message.Cause_MEDIA_UNACCEPTABLE)
	default:
		l.owe(l.move.followBy, l.carried.Info != nil)
	}
}

// giveUpMove sends no BYE: the client may be happy with the node that had the call before, or a later heir.
func (l *leg) giveUpMove() {
	l.outgoing, l.move.followBy = nil, time.Time{}
	if l.phase == talking {
		l.leave(message.Cause_SIGNALLING_LOST)
		l.phase = closed
	}
}

// enquire makes sure of the call, which may have died, or have given the dialog to another leg.
func (l *leg) enquire(census *message.Census) {
	if census.Disrupted() && l.inCall() {
		l.tellUser(&message.Enquiry{Call: l.call, User: l.user, Leg: l.id()})
	}
}

// checkClient brings the session refresh forward once nodes are together again, and
// at the rechecks if then or since the client may have turned to another node. It
// may have given the call up, or ended it at a node that could not tell this one.
func (l *leg) checkClient(now time.Time, census *message.Census) {
	l.move.healed = l.move.healed || census.Healed()
	doubtful := census.Healed() || census.GetRecheck() && (l.move.healed || !l.sockets().Alive(l.socket))
	if doubtful && l.phase == talking {
		l.session.refreshAt = host.Earliest(l.session.refreshAt, onceSettled(now))
	}
}

// dismiss ends the leg, but not its dialog.
func (l *leg) dismiss(now time.Time) {
	if l.phase != talking {
		return
	}
	if l.incoming != nil {
		l.refuse(l.incoming, tryAgain())
	}
	l.phase, l.incoming, l.move = dismissed, nil, move{lingerUntil: now.Add(lingerTime)}
	l.transferor, l.transferee = transferor{}, transferee{}
}

// tryAgain answers a request that has come to a dialog's former leg.
func tryAgain() refusal.Response {
	return refusal.Response{Status: sip.StatusInternalServerError, Header: sip.NewHeader("Retry-After", "1")}
}
