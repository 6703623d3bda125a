package trunk

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"keyup/actors/message"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/config"
	"keyup/config/identity"
)

// maxText is the most octets in an end, a display name or the URI of a KMS.
const maxText = 255

// check holds a frame to what the edge would let through from SIP. What it passes
// is safe in a header, a log line and the store.
func check(frame *wire.Frame) error {
	err := cmp.Or(checkText("end", string(frame.GetTo())), checkText("end", string(frame.GetFrom())))
	switch flow := frame.GetFlow().(type) {
	case *wire.Frame_Request:
		return cmp.Or(err, required("the caller's end", frame.GetFrom()), checkRequest(flow.Request))
	case *wire.Frame_Response:
		return cmp.Or(err, checkIDs(flow.Response.GetCallee()), checkDialog(flow.Response.GetDialog()))
	case *wire.Frame_Offer:
		return cmp.Or(err, known("emergency change", flow.Offer.GetEmergency(), message.EmergencyChange_name))
	case *wire.Frame_Transfer:
		m := flow.Transfer
		return cmp.Or(err, required("the target", m.GetTarget()), checkIDs(m.GetTarget(), m.GetTargetAlias()), checkDialog(m.GetReplaces()))
	case *wire.Frame_Release:
		return cmp.Or(err, checkIDs(flow.Release.GetResolution().GetHolder()), checkForwarding(flow.Release.GetForwarding()))
	case *wire.Frame_Outcome:
		return cmp.Or(err, checkIDs(flow.Outcome.GetUser(), flow.Outcome.GetBy(), flow.Outcome.GetTarget()))
	}
	return err
}

func checkRequest(m *wire.PrivateCallRequest) error {
	if len(m.GetHistory()) > body.MaxEntries || len(m.GetLocationReport()) > body.MaxReport {
		return fmt.Errorf("a history has %d entries at most, and a location report %d octets", body.MaxEntries, body.MaxReport)
	}
	err := cmp.Or(
		required("the caller", m.GetCaller().GetId()), required("the callee", m.GetCallee()), checkNamed(m.GetCaller()),
		checkIDs(m.GetCallerAlias(), m.GetCallee(), m.GetCalledAlias()), checkDialog(m.GetReplaces()),
		known("mode", m.GetMode(), message.Mode_name), known("indicator", m.GetIndicator(), message.Indicator_name),
	)
	for _, hop := range m.GetHistory() {
		err = cmp.Or(err, checkHop(hop))
	}
	return err
}

func checkForwarding(m *wire.ForwardingRequest) error {
	if m == nil {
		return nil
	}
	return cmp.Or(
		checkHop(m.GetHop()), required("the target", m.GetTarget().GetId()), checkNamed(m.GetTarget()), checkNamed(m.GetTargetAlias()),
		checkText("KMS", string(m.GetTargetKms())),
	)
}

func checkHop(hop *message.Hop) error {
	return cmp.Or(
		required("the forwarder", hop.GetBy().GetId()), required("the reason", hop.GetReason()), checkNamed(hop.GetBy()), checkIDs(hop.GetByAlias()),
		known("reason", hop.GetReason(), message.ForwardingReason_name),
	)
}

func checkNamed(named *message.Named) error {
	if name := named.GetName(); len(name) > maxText || strings.ContainsFunc(name, config.BarredFromName) {
		return fmt.Errorf("a display name has %d octets at most, and no control characters but line breaks and tabs", maxText)
	}
	return checkIDs(named.GetId())
}

// checkIDs lets an empty one pass.
func checkIDs(ids ...identity.ID) error {
	for _, id := range ids {
		if canonical, _ := identity.Parse(string(id)); canonical != id {
			return fmt.Errorf("%.80q is not an MCPTT ID in its canonical form", id)
		}
	}
	return nil
}

func checkDialog(name string) (err error) {
	if name != "" {
		_, err = dialog.ParseReplaces(name)
	}
	return err
}

func checkText(what, text string) error {
	if len(text) > maxText || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("a %s has %d octets at most, and no control characters", what, maxText)
	}
	return nil
}

func required[T comparable](what string, value T) error {
	var none T
	if value == none {
		return errors.New(what + " is missing")
	}
	return nil
}

func known[Enum ~int32](what string, value Enum, names map[int32]string) error {
	if names[int32(value)] == "" {
		return fmt.Errorf("there is no %s %d", what, int32(value))
	}
	return nil
}
