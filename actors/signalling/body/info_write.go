package body

import (
	"strconv"
	"time"
)

// writeInfo keeps to the order of the schema.
func writeInfo(info *Info) []byte {
	w := newXMLWriter()
	w.markup(`<mcpttinfo xmlns="` + infoNamespace + `"><mcptt-Params>`)
	w.wrapped("mcptt-access-token", "mcpttString", info.AccessToken.Reveal())
	w.element("session-type", string(info.SessionType))
	w.wrapped("mcptt-request-uri", "mcpttURI", string(info.RequestURI))
	w.wrapped("mcptt-calling-user-id", "mcpttURI", string(info.CallingUser))
	w.wrapped("mcptt-called-party-id", "mcpttURI", string(info.CalledParty))
	w.wrapped("emergency-ind", "mcpttBoolean", string(info.Emergency))
	w.wrapped("alert-ind", "mcpttBoolean", string(info.Alert))
	w.wrapped("mcptt-client-id", "mcpttString", info.ClientID)
	w.group("anyExt", func() {
		w.element("request-type", string(info.RequestType))
		w.element("response-type", string(info.ResponseType))
		w.element("release-reason", string(info.ReleaseReason))
		w.wrapped("functional-alias-URI", "mcpttURI", string(info.CallerAlias))
		w.wrapped("called-functional-alias-URI", "mcpttURI", string(info.CalledAlias))
		w.element("user-requested-priority", count(int(info.Priority)))
		w.element("call-to-functional-alias-ind", indicator(info.ToAlias))
		w.element("call-transfer-ind", indicator(info.Transferred))
		w.element("transfer-announced-ind", indicator(info.Announced))
		w.element("replaces-header-value", string(info.Replaces))
		w.element("transfer-call-outcome", string(info.TransferOutcome))
		w.forwarding(info)
		w.forwardingSettings(info)
		w.notice(info)
	})
	w.markup("</mcptt-Params></mcpttinfo>")
	return w.out.Bytes()
}

func (w *xmlWriter) forwarding(info *Info) {
	w.element("call-forwarding-ind", indicator(info.Forwarded))
	if info.ForwardingReason == NotAvailable {
		w.element("forwarding-reason", string(NoAnswer))
		w.own("forwarding-not-available", "true")
	} else {
		w.element("forwarding-reason", string(info.ForwardingReason))
	}
	w.element("forwarded-by-mcptt-id", string(info.ForwardedBy))
	w.element("forwarded-by-functional-alias", string(info.ForwardedByAlias))
	w.element("forwarding-target-id", string(info.ForwardingTarget))
	w.element("forwarding-target-is-functional-alias", indicator(info.ForwardingTargetIsAlias))
	w.element("forwarding-target-orig-id", string(info.ForwardingTargetOrig))
	w.own("forwarding-target-display-name", info.ForwardingTargetName)
	w.own("forwarding-alias-display-name", info.ForwardingAliasName)
	w.group("PrivateCallKMSURI", func() { // The schema has one inside the other.
		w.group("PrivateCallKMSURI", func() { w.element("uri-entry", string(info.TargetKMS)) })
	})
	w.element("forwarding-sequence-number", count(info.ForwardingSequence))
	w.history("forwarding-immediate-list", info.ImmediateHistory)
	w.history("forwarding-other-list", info.OtherHistory)
	w.element("forwarding-call-outcome", string(info.ForwardingOutcome))
}

func (w *xmlWriter) forwardingSettings(info *Info) {
	w.own("forwarding-settings-owner", string(info.SettingsOwner))
	w.own("forward-immediate", string(info.ForwardImmediate))
	w.own("forward-no-answer", string(info.ForwardNoAnswer))
	w.own("forward-manual-input", string(info.ForwardManualInput))
	w.own("forward-not-available", string(info.ForwardNotAvailable))
}

func (w *xmlWriter) notice(info *Info) {
	w.element("urgency-ind", string(info.Urgency))
	if !info.TimeOfRequest.IsZero() {
		w.element("time-of-request", info.TimeOfRequest.UTC().Format(time.RFC3339))
	}
	if info.NotifyRemoteUser || info.RequestType == RemoteCallRequest {
		w.element("notify-remote-user", strconv.FormatBool(info.NotifyRemoteUser))
	}
	w.element("remotely-initiated-call-outcome", string(info.RemoteOutcome))
}

func (w *xmlWriter) history(name string, entries []Entry) {
	w.group(name, func() {
		for _, entry := range entries {
			w.group("entry", func() {
				w.element("uri-entry", string(entry.ID))
				w.element("display-name", entry.Name)
				if entry.Number > 0 {
					w.own("hop-number", strconv.Itoa(entry.Number))
				}
				w.own("hop-reason", string(entry.Reason))
			})
		}
	})
}

// wrapped writes an element of the schema's contentType, unless it is empty.
func (w *xmlWriter) wrapped(name, wrapper, text string) {
	if text != "" {
		w.markup("<", name, ` type="Normal">`)
		w.element(wrapper, text)
		w.markup("</", name, ">")
	}
}

// own writes an element of our namespace, unless it is empty.
func (w *xmlWriter) own(name, text string) {
	if text != "" {
		w.markup("<", name, ` xmlns="`+ownNamespace+`">`)
		w.text(text)
		w.markup("</", name, ">")
	}
}

func indicator(on bool) string { return string(FlagIf(on)) }

func count(n int) string {
	if n > 0 {
		return strconv.Itoa(n)
	}
	return ""
}
