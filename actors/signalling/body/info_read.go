package body

import (
	"strconv"
	"strings"

	"keyup/config/identity"
)

var infoKind = kind{"mcptt-info", "mcpttinfo", []string{infoNamespace}}

func readInfo(root *element) (*Info, error) {
	var r infoReader
	if err := r.readChildren(root); err != nil {
		return nil, err
	}
	if r.notAvailable && r.ForwardingReason == NoAnswer {
		r.ForwardingReason = NotAvailable
	}
	return &r.Info, nil
}

// infoReader gathers the elements of one document.
type infoReader struct {
	Info
	notAvailable bool
}

// readChildren takes each element wherever it stands, as clients disagree on
// what belongs in which anyExt.
func (r *infoReader) readChildren(parent *element) error {
	for e := range parent.children {
		if e.name == "mcptt-Params" || e.name == "anyExt" {
			if err := r.readChildren(e); err != nil {
				return err
			}
		} else if err := r.read(e); err != nil {
			return &valueError{e.name, err}
		}
	}
	return nil
}

func (r *infoReader) read(e *element) error {
	switch e.name {
	case "mcptt-access-token":
		return set(&r.AccessToken, e, parseToken)
	case "session-type":
		return set(&r.SessionType, e, parseKeyword)
	case "mcptt-request-uri":
		return set(&r.RequestURI, e, identity.Parse)
	case "mcptt-calling-user-id":
		return set(&r.CallingUser, e, identity.Parse)
	case "mcptt-called-party-id":
		return set(&r.CalledParty, e, identity.Parse)
	case "mcptt-client-id":
		return set(&r.ClientID, e, parseText)
	case "emergency-ind":
		return set(&r.Emergency, e, parseFlag)
	case "alert-ind":
		return set(&r.Alert, e, parseFlag)
	case "functional-alias-URI":
		return set(&r.CallerAlias, e, identity.Parse)
	case "called-functional-alias-URI":
		return set(&r.CalledAlias, e, identity.Parse)
	case "user-requested-priority":
		return set(&r.Priority, e, parseCount)
	case "request-type":
		return set(&r.RequestType, e, parseKeyword)
	case "response-type":
		return set(&r.ResponseType, e, parseKeyword)
	case "release-reason":
		return set(&r.ReleaseReason, e, parseText)
	case "call-to-functional-alias-ind":
		return set(&r.ToAlias, e, parseBoolean)
	case "call-transfer-ind":
		return set(&r.Transferred, e, parseBoolean)
	case "transfer-announced-ind":
		return set(&r.Announced, e, parseBoolean)
	case "replaces-header-value":
		return set(&r.Replaces, e, parseReplaces)
	case "transfer-call-outcome":
		return set(&r.TransferOutcome, e, parseOutcome)
	}
	return r.readForwarding(e)
}

func (r *infoReader) readForwarding(e *element) error {
	switch e.name {
	case "call-forwarding-ind":
		return set(&r.Forwarded, e, parseBoolean)
	case "forwarding-reason":
		return set(&r.ForwardingReason, e, parseKeyword)
	case "forwarding-not-available":
		return set(&r.notAvailable, e, parseBoolean)
	case "forwarded-by-mcptt-id":
		return set(&r.ForwardedBy, e, identity.Parse)
	case "forwarded-by-functional-alias":
		return set(&r.ForwardedByAlias, e, identity.Parse)
	case "forwarding-target-is-functional-alias":
		return set(&r.ForwardingTargetIsAlias, e, parseBoolean)
	case "forwarding-target-id":
		return set(&r.ForwardingTarget, e, identity.Parse)
	case "forwarding-target-orig-id":
		return set(&r.ForwardingTargetOrig, e, identity.Parse)
	case "forwarding-target-display-name":
		return set(&r.ForwardingTargetName, e, parseText)
	case "forwarding-alias-display-name":
		return set(&r.ForwardingAliasName, e, parseText)
	case "PrivateCallKMSURI":
		return set(&r.TargetKMS, e.within("PrivateCallKMSURI", "uri-entry"), parseText)
	case "forwarding-sequence-number":
		return set(&r.ForwardingSequence, e, parseCount)
	case "forwarding-immediate-list":
		return readHistory(&r.ImmediateHistory, e)
	case "forwarding-other-list":
		return readHistory(&r.OtherHistory, e)
	case "forwarding-call-outcome":
		return set(&r.ForwardingOutcome, e, parseOutcome)
	}
	return r.readService(e)
}

func (r *infoReader) readService(e *element) error {
	switch e.name {
	case "forwarding-settings-owner":
		return set(&r.SettingsOwner, e, identity.Parse)
	case "forward-immediate":
		return set(&r.ForwardImmediate, e, parseFlag)
	case "forward-no-answer":
		return set(&r.ForwardNoAnswer, e, parseFlag)
	case "forward-manual-input":
		return set(&r.ForwardManualInput, e, parseFlag)
	case "forward-not-available":
		return set(&r.ForwardNotAvailable, e, parseFlag)
	case "urgency-ind":
		return set(&r.Urgency, e, parseUrgency)
	case "time-of-request":
		return set(&r.TimeOfRequest, e, parseTime)
	case "notify-remote-user":
		return set(&r.NotifyRemoteUser, e, parseBoolean)
	case "remotely-initiated-call-outcome":
		return set(&r.RemoteOutcome, e, parseOutcome)
	}
	return nil
}

func readHistory(history *[]Entry, list *element) error {
	for e := range list.children {
		if e.name != "entry" {
			continue
		}
		if len(*history) == MaxEntries {
			return errTooManyEntries
		}
		id, err := identity.Parse(valueOf(e.within("uri-entry")))
		if err != nil {
			return err
		}
		entry := Entry{ID: id}
		if name := e.child("display-name"); name != nil {
			entry.Name = valueOf(name)
		}
		if number := e.child("hop-number"); number != nil {
			entry.Number, _ = strconv.Atoi(valueOf(number)) // It only orders what is shown.
		}
		if reason := e.child("hop-reason"); reason != nil {
			entry.Reason = ForwardingReason(strings.ToLower(valueOf(reason)))
		}
		*history = append(*history, entry)
	}
	return nil
}
