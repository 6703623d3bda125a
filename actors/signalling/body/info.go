package body

import (
	"time"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

const (
	infoNamespace = "urn:3gpp:ns:mcpttInfo:1.0"
	// ownNamespace holds what the 3GPP schema has no element for.
	ownNamespace = "urn:keyup:mcptt:1.0"
)

// Info is an mcpttinfo document (TS 24.379 annex F.1). A zero field is an absent
// element. Types and reasons that have no constant here are read as they come.
type Info struct {
	AccessToken Token // mcptt-access-token
	SessionType SessionType
	RequestURI  identity.ID // mcptt-request-uri
	CallingUser identity.ID // mcptt-calling-user-id
	CalledParty identity.ID // mcptt-called-party-id
	ClientID    string      // mcptt-client-id
	Emergency   Flag        // emergency-ind
	Alert       Flag        // alert-ind
	CallerAlias identity.ID // functional-alias-URI
	CalledAlias identity.ID // called-functional-alias-URI
	Priority    uint32      // user-requested-priority

	RequestType   RequestType
	ResponseType  ResponseType
	ReleaseReason ReleaseReason
	ToAlias       bool // call-to-functional-alias-ind
	Forwarded     bool // call-forwarding-ind
	Transferred   bool // call-transfer-ind
	Announced     bool // transfer-announced-ind
	// Replaces is replaces-header-value. Once read, it is safe in a header.
	Replaces message.DialogName

	ForwardingReason        ForwardingReason
	ForwardedBy             identity.ID // forwarded-by-mcptt-id
	ForwardedByAlias        identity.ID // forwarded-by-functional-alias
	ForwardingTarget        identity.ID // forwarding-target-id
	ForwardingTargetIsAlias bool        // forwarding-target-is-functional-alias
	ForwardingTargetOrig    identity.ID // forwarding-target-orig-id
	ForwardingTargetName    string      // forwarding-target-display-name, in our namespace
	ForwardingAliasName     string      // forwarding-alias-display-name, in our namespace
	TargetKMS               config.KMS  // PrivateCallKMSURI
	ForwardingSequence      int         // forwarding-sequence-number
	ImmediateHistory        []Entry     // forwarding-immediate-list
	OtherHistory            []Entry     // forwarding-other-list

	// The forwarding settings, all in our namespace.
	SettingsOwner       identity.ID // forwarding-settings-owner
	ForwardImmediate    Flag        // forward-immediate
	ForwardNoAnswer     Flag        // forward-no-answer
	ForwardManualInput  Flag        // forward-manual-input
	ForwardNotAvailable Flag        // forward-not-available

	Urgency          Urgency   // urgency-ind
	TimeOfRequest    time.Time // time-of-request, in UTC and whole seconds
	NotifyRemoteUser bool      // notify-remote-user

	ForwardingOutcome Outcome // forwarding-call-outcome
	TransferOutcome   Outcome // transfer-call-outcome
	RemoteOutcome     Outcome // remotely-initiated-call-outcome
}

// Flag is a boolean element whose absence means something other than false.
type Flag string

// The three states of a flag.
const (
	Absent Flag = ""
	True   Flag = "true"
	False  Flag = "false"
)

// FlagOf returns True or False.
func FlagOf(on bool) Flag {
	if on {
		return True
	}
	return False
}

// FlagIf returns True or Absent.
func FlagIf(on bool) Flag {
	if on {
		return True
	}
	return Absent
}

// Entry is a user in a forwarding history.
type Entry struct {
	ID   identity.ID
	Name string
	// Number, which counts from 1 through both lists, and Reason are in our namespace.
	Number int
	Reason ForwardingReason
}

// SessionType is the kind of call that an INVITE asks for.
type SessionType string

// The kinds of private call.
const (
	Private       SessionType = "private"
	FirstToAnswer SessionType = "first-to-answer"
)

// RequestType says what a MESSAGE or a SUBSCRIBE asks for.
type RequestType string

// The requests that concern private calls. The schema counts the response to a
// change of forwarding settings among them.
const (
	ForwardRequest          RequestType = "forward-private-call-request"
	TransferRequest         RequestType = "transfer-private-call-request"
	ForwardSettingsRequest  RequestType = "forward-private-call-settings-request"
	ForwardSettingsResponse RequestType = "forward-private-call-settings-response"
	CallBackRequest         RequestType = "private-call-call-back-request"
	CallBackCancelRequest   RequestType = "private-call-call-back-cancel-request"
	RemoteCallRequest       RequestType = "remotely-initiated-private-call-request"
	AliasStatusRequest      RequestType = "functional-alias-status-determination"
)

// ResponseType says what a MESSAGE answers.
type ResponseType string

// The responses that concern private calls.
const (
	ForwardResponse        ResponseType = "forward-private-call-response"
	TransferResponse       ResponseType = "transfer-private-call-response"
	CallBackResponse       ResponseType = "private-call-call-back-response"
	CallBackCancelResponse ResponseType = "private-call-call-back-cancel-response"
	RemoteCallResponse     ResponseType = "remotely-initiated-private-call-response"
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

// Urgency says how soon a call-back is wanted.
type Urgency string

// The degrees of urgency.
const (
	UrgencyLow    Urgency = "low"
	UrgencyNormal Urgency = "normal"
	UrgencyHigh   Urgency = "high"
)

// Outcome says how a forwarding, a transfer or a remotely initiated call ended.
type Outcome string

// The two outcomes.
const (
	Success Outcome = "success"
	Fail    Outcome = "fail"
)

// OutcomeOf returns Success or Fail.
func OutcomeOf(success bool) Outcome {
	if success {
		return Success
	}
	return Fail
}
