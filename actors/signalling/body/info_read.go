package body

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"keyup/config/identity"
)

func readInfo(part Part) (*Info, error) {
	root, err := readXML(part, "mcpttinfo", infoNamespace)
	if err != nil {
		return nil, fmt.Errorf("mcptt-info: %w", err)
	}
	var r infoReader
	if err := r.readChildren(root); err != nil {
		return nil, fmt.Errorf("mcptt-info: %w", err)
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
			return fmt.Errorf("%.40s: %w", e.name, err)
		}
	}
	return nil
}

func (r *infoReader) read(e *element) error {
	if strings.EqualFold(e.attribute("type"), "Encrypted") {
		return ErrEncrypted
	}
	switch e.name {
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
		return set(&r.Emergency, e, parseBoolean)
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
	case "forwarding-target-id":
		return set(&r.ForwardingTarget, e, identity.Parse)
	case "forwarding-target-orig-id":
		return set(&r.ForwardingTargetOrig, e, identity.Parse)
	case "forwarding-target-display-name":
		return set(&r.ForwardingTargetName, e, parseText)
	case "forwarding-sequence-number":
		return set(&r.ForwardingSequence, e, parseCount)
	case "forwarding-immediate-list":
		return readHistory(&r.ImmediateHistory, e)
	case "forwarding-other-list":
		return readHistory(&r.OtherHistory, e)
	case "forwarding-call-outcome":
		return set(&r.ForwardingOutcome, e, parseOutcome)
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
		uri := e.child("uri-entry")
		if uri == nil {
			uri = e
		}
		id, err := identity.Parse(valueOf(uri))
		if err != nil {
			return err
		}
		entry := Entry{ID: id}
		if name := e.child("display-name"); name != nil {
			entry.Name = valueOf(name)
		}
		*history = append(*history, entry)
	}
	return nil
}

// set stores the value of an element, unless it is empty. It refuses to choose
// between two values, since the next reader might choose the other.
func set[T comparable](field *T, e *element, parse func(string) (T, error)) error {
	text := valueOf(e)
	if text == "" {
		return nil
	}
	value, err := parse(text)
	if err != nil {
		return err
	}
	if absent := *new(T); *field != absent && *field != value {
		return errors.New("it appears twice, with different values")
	}
	*field = value
	return nil
}

// valueOf returns an element's text, in whichever wrapper it comes, or none.
func valueOf(e *element) string {
	for child := range e.children {
		if slices.Contains([]string{"mcpttURI", "mcpttString", "mcpttBoolean"}, child.name) {
			return strings.TrimSpace(string(child.text))
		}
	}
	return strings.TrimSpace(string(e.text))
}

func parseText[T ~string](text string) (T, error) {
	return T(text), nil
}

func parseKeyword[T ~string](text string) (T, error) {
	return parseText[T](strings.ToLower(text))
}

func parseBoolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.20q is not true or false", text)
}

func parseOutcome(text string) (Outcome, error) {
	outcome := Outcome(strings.ToLower(text))
	if outcome != Success && outcome != Fail {
		return "", fmt.Errorf("%.20q is not success or fail", text)
	}
	return outcome, nil
}

func parseCount(text string) (int, error) {
	count, err := strconv.ParseInt(text, 10, 32)
	if err != nil || count < 0 {
		return 0, fmt.Errorf("%.20q is not a count", text)
	}
	return int(count), nil
}
