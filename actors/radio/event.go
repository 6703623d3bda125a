package radio

import (
	"fmt"
	"net/netip"
	"time"

	"keyup/actors/radio/speech"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/keys"
)

// Event is something that a radio tells its user. Each call has exactly one
// last event: [Failed] if it was ours and never connected, and else [Ended].
type Event interface {
	// String describes the event in plain words, on one line.
	String() string
	event()
}

// Speech counts the frames of a call, or of one burst.
type Speech = speech.Tally

// Incoming is a call to this radio.
type Incoming struct {
	Call CallID
	From identity.ID
	Mode Mode
	// Rings is set if the call waits for [Radio.Answer] or [Radio.Decline].
	Rings bool

	FromAlias     identity.ID // The alias that the caller calls under, if any.
	CalledAlias   identity.ID // The alias of ours that it called, if any.
	FirstToAnswer bool
	Emergency     bool
	Priority      uint32
	Location      *Position // The caller's, or nil.

	ForwardedBy      identity.ID // The last to forward it, if anyone did.
	ForwardedByName  string
	ForwardedByAlias identity.ID // The alias under which that user was called, if any.
	Reason           body.ForwardingReason
	History          []body.Entry // All who forwarded it, oldest first.

	Transferred       bool
	AnnouncesTransfer bool
	Replaces          CallID // The call that ends when this one connects, or 0.
}

// Resolved says that a call to an alias goes on to one of its holders.
type Resolved struct {
	Call          CallID
	Alias, Holder identity.ID
}

// Ringing says that the callee is being alerted.
type Ringing struct {
	Call   CallID
	Peer   identity.ID
	Others int // How many more candidates a first-to-answer call has.
}

// Connected says that speech can flow.
type Connected struct {
	Call CallID
	Peer identity.ID
	// SetUp runs from the INVITE to its 200, or for the callee to the ACK.
	SetUp time.Duration
	// Overall is SetUp and the attempts that were forwarded before it.
	Overall      time.Duration
	KeyID        keys.KeyID // 0 in a clear call.
	FloorControl bool
	Emergency    bool
}

// Failed ends a call of ours that was not answered. One that we cancel has status 487.
type Failed struct {
	Call    CallID
	Peer    identity.ID
	Status  int // 0 if there was no response; the warning's text then says why.
	Warning dialog.Warning
}

// Forwarded reports whether the call goes on elsewhere: a [Referred] event follows.
func (e Failed) Forwarded() bool { return e.Warning.Code == warningForwarded }

// Ended ends a call that was connected, or that was to this radio.
type Ended struct {
	Call   CallID
	Peer   identity.ID
	ByPeer bool // The other party or the server ended it.
	Reason string
	Speech Speech
}

// Refused reports a call to this radio that it could not take, and that never rang.
type Refused struct {
	From   identity.ID
	Status int
	Reason string
}

// FloorNotice says that the floor has changed hands, or how our request for it stands.
type FloorNotice struct {
	Call CallID
	floor.Notice
}

// Talked is the outcome of [Radio.Talk].
type Talked struct {
	Call CallID
	Sent int
	Cut  string // Why fewer frames were sent than asked for; empty if all were.
}

// Heard follows each of the other party's bursts.
type Heard struct {
	Call   CallID
	From   identity.ID
	Speech Speech // Of this burst alone.
}

// Ignored reports a command that the state of its call does not allow.
type Ignored struct {
	Call    CallID
	Command string
	Reason  string
}

// RegistrationLost says that the radio cannot be called until [Registered].
type RegistrationLost struct{ Err error }

// Registered follows [RegistrationLost] once the radio has registered again.
type Registered struct{}

// Moved follows [Registered] if the radio is now with another node.
type Moved struct{ From, To netip.AddrPort }

// TakenOver says that a call goes on through another node, or another relay.
type TakenOver struct {
	Call  CallID
	Node  netip.AddrPort // That now signals for it.
	Relay netip.AddrPort // Where its speech now goes.
}

// Missed stands for the oldest events, dropped because more than [MaxEvents] were unread.
type Missed struct{ Events int }

func (e Incoming) String() string {
	text := fmt.Sprintf("%v: incoming from %s%s%s, %v", e.Call, e.From, labelled(" as ", e.FromAlias), labelled(" for ", e.CalledAlias), e.Mode) +
		when(e.Emergency, ", EMERGENCY") + when(e.FirstToAnswer, ", first to answer") + when(e.Priority != 0, fmt.Sprint(", priority ", e.Priority))
	if e.Location != nil {
		text += ", at " + e.Location.String()
	}
	return text + labelled(", forwarded by ", e.ForwardedBy) + when(e.ForwardedByName != "", fmt.Sprintf(" (%.80q)", e.ForwardedByName)) +
		labelled(" as ", e.ForwardedByAlias) + labelled(", reason ", e.Reason) + recountHistory(e.History) +
		when(e.Transferred, ", transferred") + when(e.AnnouncesTransfer, ", to announce a transfer") +
		when(e.Replaces != 0, ", in place of "+e.Replaces.String()) + when(e.Rings, ", ringing")
}

func (e Resolved) String() string {
	return fmt.Sprintf("%v: %s is held by %s", e.Call, e.Alias, e.Holder)
}

func (e Ringing) String() string {
	return fmt.Sprintf("%v: ringing at %s", e.Call, e.Peer) + when(e.Others > 0, fmt.Sprintf(" and %d more", e.Others))
}

func (e Connected) String() string {
	return fmt.Sprintf("%v: connected to %s in %v, ", e.Call, e.Peer, e.SetUp.Round(100*time.Microsecond)) +
		when(e.KeyID != 0, "key "+e.KeyID.String()) + when(e.KeyID == 0, "NOT ENCRYPTED") + when(!e.FloorControl, ", no floor control") +
		when(e.Emergency, ", EMERGENCY")
}

func (e Failed) String() string {
	return fmt.Sprintf("%v: not connected to %s: %s", e.Call, e.Peer, explain(e.Status, e.Warning))
}

func (e Ended) String() string {
	return fmt.Sprintf("%v: ended: %s", e.Call, e.Reason) + when(e.Speech != Speech{}, "; "+e.Speech.String())
}

func (e Refused) String() string {
	return fmt.Sprintf("refused a call%s: %s (%d)", when(e.From != "", " from "+string(e.From)), e.Reason, e.Status)
}

func (e FloorNotice) String() string { return fmt.Sprintf("%v: %v", e.Call, e.Notice) }

func (e Talked) String() string {
	return fmt.Sprintf("%v: sent %s", e.Call, speech.Frames(e.Sent)) + when(e.Cut != "", ", then stopped: "+e.Cut)
}

func (e Heard) String() string {
	faults := e.Speech.Faults()
	return fmt.Sprintf("%v: heard %s from %s, %s", e.Call, speech.Frames(e.Speech.Heard), e.From, faults) + when(faults == "", "none lost or altered")
}

func (e Ignored) String() string {
	return fmt.Sprintf("%v: cannot %s: %s", e.Call, e.Command, e.Reason)
}

func (e RegistrationLost) String() string {
	return fmt.Sprintf("registration lost: %v; trying again", e.Err)
}

func (Registered) String() string { return "registered again" }

func (e Moved) String() string { return fmt.Sprintf("moved from node %v to %v", e.From, e.To) }

func (e TakenOver) String() string {
	return fmt.Sprintf("%v: goes on through node %v, speech through %v", e.Call, e.Node, e.Relay)
}

func (e Missed) String() string { return fmt.Sprintf("%d events were dropped unread", e.Events) }

func (Incoming) event()         {}
func (Resolved) event()         {}
func (Ringing) event()          {}
func (Connected) event()        {}
func (Failed) event()           {}
func (Ended) event()            {}
func (Refused) event()          {}
func (FloorNotice) event()      {}
func (Talked) event()           {}
func (Heard) event()            {}
func (Ignored) event()          {}
func (RegistrationLost) event() {}
func (Registered) event()       {}
func (Moved) event()            {}
func (TakenOver) event()        {}
func (Missed) event()           {}
