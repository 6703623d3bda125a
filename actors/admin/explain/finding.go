package explain

import "keyup/config/identity"

// MaxFindings is the most that a report lists. It counts them all.
const MaxFindings = 200

// A CheckReport is what a check has found.
type CheckReport struct {
	File        string    `json:"file,omitempty"`
	Users       int       `json:"users"`
	Roles       int       `json:"roles"`
	Aliases     int       `json:"aliases"`
	Partners    int       `json:"partners"`
	Forwardings int       `json:"forwardings" doc:"The users whose calls are forwarded on some condition."`
	Notes       []string  `json:"notes,omitempty" doc:"What was passed over in a file."`
	Errors      int       `json:"errors"`
	Warnings    int       `json:"warnings"`
	Findings    []Finding `json:"findings" doc:"Errors first. The counts include those past the limit of 200."`
}

// A Finding is something that fails calls, or can.
type Finding struct {
	Severity Severity    `json:"severity" enum:"error,warning"`
	Kind     FindingKind `json:"kind" enum:"mistake,loop,long-chain,dead-target,unheld-alias"`
	Subject  string      `json:"subject,omitempty" doc:"Such as: user sip:bob@example.org."`
	Place    string      `json:"place,omitempty" doc:"Where it is in the file, such as users.yaml:12."`
	Line     int         `json:"line,omitempty"`
	Problem  string      `json:"problem"`
	Remedy   string      `json:"remedy,omitempty" doc:"A mistake in a file has it in its problem."`
	Chain    []ChainLink `json:"chain,omitempty" doc:"The forwardings of a call that meets the loop or the limit."`
	Alike    int         `json:"alike,omitempty" doc:"How many more users it stands for."`
}

// A ChainLink is one forwarding.
type ChainLink struct {
	By    identity.ID `json:"by"`
	Alias identity.ID `json:"alias,omitempty" doc:"The alias that must have chosen this user."`
	When  string      `json:"when" enum:"immediate,no-answer,not-available"`
	To    identity.ID `json:"to"`
}

// Severity is how sure a finding is to fail a call.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// FindingKind is what is wrong.
type FindingKind string

// The kinds.
const (
	Mistake     FindingKind = "mistake" // The file would be refused.
	Loop        FindingKind = "loop"
	LongChain   FindingKind = "long-chain"
	DeadTarget  FindingKind = "dead-target"
	UnheldAlias FindingKind = "unheld-alias"
)
