// Package records keeps a record of every call and attempt, and serves the live calls and the history.
package records

import (
	"time"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
)

// A CallRecord is one call or attempt, live or past. It is stored as it is served.
type CallRecord struct {
	ID          message.CallID   `json:"id"`
	Chain       message.CallID   `json:"chain" doc:"The first call of those that forwarding, transfer or an alias have led from one to the next."`
	Previous    message.CallID   `json:"previous,omitempty" doc:"The call that led to this one."`
	Via         TurnKind         `json:"via,omitempty" enum:"forwarding,transfer,alias" doc:"What led to this call, also if that was in a partner system."`
	ForwardedBy []identity.ID    `json:"forwarded_by,omitempty" doc:"Those who forwarded it on its way here, in order."`
	Node        cluster.NodeName `json:"node" doc:"Where the call is, or ended."`
	State       CallState        `json:"state" enum:"calling,ringing,active,ended"`

	Caller     CallParty     `json:"caller"`
	Callee     CallParty     `json:"callee" doc:"Who answered, or else the user or alias that was called. It has no id while a first-to-answer call is unanswered."`
	Candidates []identity.ID `json:"candidates,omitempty" doc:"The users and aliases that a first-to-answer call named."`
	Rung       []identity.ID `json:"rung,omitempty" doc:"The users whose clients a first-to-answer call invited."`
	Mode       string        `json:"mode,omitempty" enum:"manual,automatic,forced-automatic"`
	Floor      bool          `json:"floor,omitempty" doc:"The call has floor control."`
	Emergency  bool          `json:"emergency,omitempty" doc:"A live call is an emergency now. A past one was at some time."`
	Talker     identity.ID   `json:"talker,omitempty" doc:"Who has the floor of a live call."`
	Held       bool          `json:"held,omitempty" doc:"A live call is on hold."`

	Started    time.Time `json:"started"`
	Rang       time.Time `json:"rang,omitzero"`
	Answered   time.Time `json:"answered,omitzero"`
	Ended      time.Time `json:"ended,omitzero"`
	DurationMS int64     `json:"duration_ms" doc:"From the answer to the end, or to now."`

	Outcome    CallOutcome `json:"outcome,omitempty" enum:"completed,forwarded,transferred,resolved,unanswered,declined,busy,unreachable,cancelled,refused,failed"`
	Cause      string      `json:"cause,omitempty" doc:"The exact cause of the end, such as hung-up or may-not-call-user."`
	ReleasedBy identity.ID `json:"released_by,omitempty" doc:"The user whose client ended it. Absent if the server did."`
	Left       *CallTurn   `json:"left,omitempty" doc:"Where the call was sent on to, and why."`
	TakeOvers  uint32      `json:"take_overs,omitempty" doc:"How often it moved to another node."`

	Ladder        []CallStep `json:"ladder,omitempty" doc:"Only in the answer about one call."`
	LadderOmitted int        `json:"ladder_omitted,omitempty" doc:"How many steps were left out of the middle of a long ladder."`
}

// A CallParty is one end of a call.
type CallParty struct {
	ID      identity.ID        `json:"id,omitempty"`
	Name    string             `json:"name,omitempty" doc:"The display name at the time."`
	Alias   identity.ID        `json:"alias,omitempty" doc:"The functional alias that it called or was called under."`
	Partner config.PartnerName `json:"partner,omitempty" doc:"The partner system that it belongs to."`
	Plain   bool               `json:"plain,omitempty" doc:"It is a plain SIP phone."`
	Bursts  uint32             `json:"bursts" doc:"How often it was granted the floor."`
	Packets uint64             `json:"packets" doc:"Its speech packets that were passed on to the other party."`
	Octets  uint64             `json:"octets" doc:"Their size, as UDP payload."`
}

// A CallTurn is the server's request that a user call someone else.
type CallTurn struct {
	Kind         TurnKind       `json:"kind" enum:"forwarding,transfer,alias"`
	Reason       string         `json:"reason,omitempty" enum:"immediate,no-answer,not-available,manual,blind,announced"`
	By           identity.ID    `json:"by,omitempty" doc:"Who forwarded or transferred, or the alias that chose a holder. Absent if an operator did."`
	User         identity.ID    `json:"user" doc:"Who was asked to make the next call."`
	To           identity.ID    `json:"to"`
	Alias        identity.ID    `json:"alias,omitempty" doc:"The alias that the target was chosen as a holder of."`
	Consultation message.CallID `json:"consultation,omitempty" doc:"The call in which a transfer was announced to its target."`
}

// A CallStep is a message between the server and a party, or from the server to itself, a remark.
type CallStep struct {
	Time  time.Time `json:"time"`
	From  string    `json:"from" doc:"A user's ID, or server."`
	To    string    `json:"to" doc:"A user's ID, or server."`
	Label string    `json:"label" doc:"Such as INVITE, 180 Ringing or Floor Granted."`
	Note  string    `json:"note,omitempty"`
}

// Server is the server's name in a [CallStep].
const Server = "server"

// A CallChain is a call, with those that led to it, those that it led to, and those in which a transfer was announced.
type CallChain struct {
	ID      message.CallID `json:"id" doc:"The call that was asked about."`
	Chain   message.CallID `json:"chain"`
	Calls   []CallRecord   `json:"calls" doc:"Each follows the one that led to it."`
	Story   []string       `json:"story" doc:"What became of each of them, in a sentence."`
	Missing []string       `json:"missing,omitempty" doc:"The nodes that may hold a part of the chain, and did not answer."`
}

// CallState is how far a call has got.
type CallState string

// The states of a call.
const (
	Calling CallState = "calling"
	Ringing CallState = "ringing"
	Active  CallState = "active"
	Ended   CallState = "ended"
)

// TurnKind is the sort of a [CallTurn].
type TurnKind string

// The kinds of turn.
const (
	Forwarding TurnKind = "forwarding"
	Transfer   TurnKind = "transfer"
	Resolution TurnKind = "alias"
)

// CallOutcome sorts the causes for which calls end.
type CallOutcome string

// The outcomes.
const (
	Completed   CallOutcome = "completed"
	Forwarded   CallOutcome = "forwarded"
	Transferred CallOutcome = "transferred"
	Resolved    CallOutcome = "resolved"
	Unanswered  CallOutcome = "unanswered"
	Declined    CallOutcome = "declined"
	Busy        CallOutcome = "busy"
	Unreachable CallOutcome = "unreachable"
	Cancelled   CallOutcome = "cancelled"
	Refused     CallOutcome = "refused"
	Failed      CallOutcome = "failed"
)
