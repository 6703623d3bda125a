package dialog

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// MaxReplaces is the most octets in the name of a dialog.
const MaxReplaces = 512

// Replaces names a dialog to one of its ends, whose own tag is ToTag (RFC 3891 §3).
type Replaces struct{ CallID, ToTag, FromTag string }

// PeersName returns the name by which the other end knows the dialog.
func (d *Dialog) PeersName() Replaces {
	return Replaces{CallID: d.CallID, ToTag: d.RemoteTag, FromTag: d.LocalTag}
}

// OwnName returns the name by which this end knows the dialog.
func (d *Dialog) OwnName() Replaces {
	return Replaces{CallID: d.CallID, ToTag: d.LocalTag, FromTag: d.RemoteTag}
}

// String returns the value of a Replaces header.
func (r Replaces) String() string {
	return r.CallID + ";to-tag=" + r.ToTag + ";from-tag=" + r.FromTag
}

// ParseReplaces reads the value of a Replaces header. Text that it accepts is safe in one.
func ParseReplaces(value string) (Replaces, error) {
	callID, params, _ := strings.Cut(value, ";")
	r := Replaces{CallID: strings.TrimSpace(callID), ToTag: textParam(params, "to-tag"), FromTag: textParam(params, "from-tag")}
	unsafe := strings.ContainsFunc(value, func(c rune) bool { return c < ' ' || c > '~' })
	if unsafe || len(value) > MaxReplaces || r.CallID == "" || r.ToTag == "" || r.FromTag == "" {
		return Replaces{}, fmt.Errorf("a Replaces needs a Call-ID, to-tag and from-tag, in %d octets at most: %.40q", MaxReplaces, value)
	}
	return r, nil
}

// ReplacesIn reads the Replaces among the headers of a URI, as a Refer-To has it (RFC 5589 §7.3).
func ReplacesIn(uri sip.Uri) (replaces Replaces, present bool, err error) {
	value, present := param(uri.Headers, "Replaces")
	if !present {
		return Replaces{}, false, nil
	}
	if value, err = url.PathUnescape(value); err == nil {
		replaces, err = ParseReplaces(value)
	}
	return replaces, true, err
}

// textParam returns a parameter from a list that semicolons divide, or "".
func textParam(params, name string) string {
	for p := range strings.SplitSeq(params, ";") {
		if key, value, _ := strings.Cut(p, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
