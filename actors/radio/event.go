package radio

import (
	"fmt"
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
	Rings       bool
	ForwardedBy identity.ID  // The last to forward it, if anyone did.
	History     []body.Entry // All who did: first at once, then for other reasons.
	Transferred bool
}

// Ringing says that the callee is being alerted.
type Ringing struct {
	Call CallID
	Peer identity.ID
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

// Referred says that the server has asked for a call to someone else.
type Referred struct {
	Call               CallID // The call that was forwarded or transferred.
	Kind               Claim  // Forwarding or Transfer.
	By, Target         identity.ID
	ByName, TargetName string                // Display names, if the server gave them.
	Reason             body.ForwardingReason // Of a forwarding.
	NewCall            CallID                // 0 with [Config.IgnoreReferrals].
}

// TransferResult is the outcome of [Radio.Transfer].
type TransferResult struct {
	Call    CallID
	Target  identity.ID
	Success bool
	Status  int // Of the response to the request; 0 if there was none.
	Warning dialog.Warning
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

// Missed stands for the oldest events, dropped because more than [MaxEvents] were unread.
type Missed struct{ Events int }

func (e Incoming) String() string {
	return fmt.Sprintf("%v: incoming from %s, %v", e.Call, e.From, e.Mode) +
		when(e.ForwardedBy != "", ", forwarded by "+string(e.ForwardedBy)) + when(e.Transferred, ", transferred") + when(e.Rings, ", ringing")
}

func (e Ringing) String() string { return fmt.Sprintf("%v: ringing at %s", e.Call, e.Peer) }

func (e Connected) String() string {
	return fmt.Sprintf("%v: connected to %s in %v, ", e.Call, e.Peer, e.SetUp.Round(100*time.Microsecond)) +
		when(e.KeyID != 0, "key "+e.KeyID.String()) + when(e.KeyID == 0, "NOT ENCRYPTED") + when(!e.FloorControl, ", no floor control")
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

func (e Referred) String() string {
	return fmt.Sprintf("%v: %s%s by %s to %s", e.Call, when(e.Kind == Forwarding, "forwarded"), when(e.Kind == Transfer, "transferred"),
		named(e.By, e.ByName), named(e.Target, e.TargetName)) +
		when(e.Reason != "", ", reason "+dialog.Printable(string(e.Reason))) +
		when(e.NewCall != 0, "; that is "+e.NewCall.String()) + when(e.NewCall == 0, "; not followed")
}

func (e TransferResult) String() string {
	if e.Success {
		return fmt.Sprintf("%v: transfer to %s accepted", e.Call, e.Target)
	}
	return fmt.Sprintf("%v: transfer to %s failed: %s", e.Call, e.Target, explain(e.Status, e.Warning))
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

func (e Missed) String() string { return fmt.Sprintf("%d events were dropped unread", e.Events) }

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func named(id identity.ID, name string) string {
	return when(name != "", fmt.Sprintf("%.80q ", name)) + string(id)
}

// explain words a refusal, such as "call is forwarded (480, warning 175)".
func explain(status int, warning dialog.Warning) string {
	return warning.Text + when(status != 0, fmt.Sprintf(" (%d%s)", status, when(warning.Code != 0, fmt.Sprint(", warning ", warning.Code))))
}

func (Incoming) event()         {}
func (Ringing) event()          {}
func (Connected) event()        {}
func (Failed) event()           {}
func (Ended) event()            {}
func (Refused) event()          {}
func (Referred) event()         {}
func (TransferResult) event()   {}
func (FloorNotice) event()      {}
func (Talked) event()           {}
func (Heard) event()            {}
func (Ignored) event()          {}
func (RegistrationLost) event() {}
func (Registered) event()       {}
func (Missed) event()           {}
