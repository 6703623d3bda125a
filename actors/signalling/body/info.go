package body

import "keyup/config/identity"

const (
	infoNamespace = "urn:3gpp:ns:mcpttInfo:1.0"
	// ownNamespace holds what the 3GPP schema has no element for.
	ownNamespace = "urn:keyup:mcptt:1.0"
)

// Info is an mcpttinfo document (TS 24.379 annex F.1). A zero field is an absent
// element. Types and reasons that have no constant here are read as they come.
type Info struct {
	SessionType SessionType
	RequestURI  identity.ID // mcptt-request-uri
	CallingUser identity.ID // mcptt-calling-user-id
	CalledParty identity.ID // mcptt-called-party-id
	ClientID    string      // mcptt-client-id
	Emergency   bool        // emergency-ind

	RequestType   RequestType
	ResponseType  ResponseType
	ReleaseReason ReleaseReason
	ToAlias       bool // call-to-functional-alias-ind
	Forwarded     bool // call-forwarding-ind
	Transferred   bool // call-transfer-ind

	ForwardingReason     ForwardingReason
	ForwardedBy          identity.ID // forwarded-by-mcptt-id
	ForwardingTarget     identity.ID // forwarding-target-id
	ForwardingTargetOrig identity.ID // forwarding-target-orig-id
	ForwardingTargetName string      // forwarding-target-display-name, in our namespace
	ForwardingSequence   int         // forwarding-sequence-number
	ImmediateHistory     []Entry     // forwarding-immediate-list
	OtherHistory         []Entry     // forwarding-other-list

	ForwardingOutcome Outcome // forwarding-call-outcome
	TransferOutcome   Outcome // transfer-call-outcome
}

// Entry is a user in a forwarding history.
type Entry struct {
	ID   identity.ID
	Name string
}

// SessionType is the kind of call that an INVITE asks for.
type SessionType string

// The kinds of private call.
const (
	Private       SessionType = "private"
	FirstToAnswer SessionType = "first-to-answer"
)

// RequestType says what a MESSAGE asks for.
type RequestType string

// The requests of forwarding and transfer.
const (
	ForwardRequest  RequestType = "forward-private-call-request"
	TransferRequest RequestType = "transfer-private-call-request"
)

// ResponseType says what a MESSAGE answers.
type ResponseType string

// The responses of forwarding and transfer.
const (
	ForwardResponse  ResponseType = "forward-private-call-response"
	TransferResponse ResponseType = "transfer-private-call-response"
)

// ReleaseReason says why the server ended a call.
type ReleaseReason string

// The reasons that apply to private calls.
const (
	CallExpiry          ReleaseReason = "private-call-expiry"
	AdministratorAction ReleaseReason = "administrator-action"
	NotSelected         ReleaseReason = "not selected for call"
)

// ForwardingReason says why a call was forwarded.
type ForwardingReason string

// The conditions of forwarding.
const (
	Immediate   ForwardingReason = "immediate"
	NoAnswer    ForwardingReason = "no-answer"
	ManualInput ForwardingReason = "manual-input"
	// NotAvailable is not in the schema. It travels as NoAnswer, with the
	// element forwarding-not-available of our namespace.
	NotAvailable ForwardingReason = "not-available"
)

// Outcome says how a forwarding or a transfer ended.
type Outcome string

// The two outcomes.
const (
	Success Outcome = "success"
	Fail    Outcome = "fail"
)
