package dialog

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// ErrNotRefer means that a NOTIFY is of another event than refer. The answer is 489.
var ErrNotRefer = errors.New("the only event in a call is refer")

// ReferReport is what a NOTIFY says of the call that a REFER asked for (RFC 3515 §2.4.4).
type ReferReport struct {
	// Refer is the CSeq of the REFER, or 0 if the NOTIFY does not say.
	Refer uint32
	// Status is that of the call's latest response, or 0 if the NOTIFY does not say.
	Status int
	// Last is set if the subscription ends here.
	Last bool
}

var statusLine = regexp.MustCompile(`^\s*SIP/2\.0 +([1-6]\d\d)\b`)

// ParseReferReport reads a NOTIFY.
func ParseReferReport(notify sip.Message) (ReferReport, error) {
	event := EventOf(notify)
	if event.Package != ReferEvent {
		return ReferReport{}, ErrNotRefer
	}
	state, _ := tokenOf(notify, "Subscription-State")
	id, _ := strconv.ParseUint(event.ID, 10, 32)
	report := ReferReport{Refer: uint32(id), Last: state == "terminated"}
	if match := statusLine.FindSubmatch(notify.Body()); match != nil {
		report.Status, _ = strconv.Atoi(string(match[1])) // Three digits.
	} else if len(notify.Body()) > 0 {
		return ReferReport{}, fmt.Errorf("the body does not start with a SIP status line: %.20q", notify.Body())
	}
	return report, nil
}

// WantsReports reports whether the sender of a REFER expects NOTIFYs (RFC 4488).
func WantsReports(refer sip.Message) bool {
	wanted, _ := tokenOf(refer, "Refer-Sub")
	return wanted != "false"
}

// tokenOf divides a header into its token, in lower case, and its parameters.
func tokenOf(msg sip.Message, header string) (token, params string) {
	value, _ := Value(msg, header)
	token, params, _ = strings.Cut(value, ";")
	return strings.ToLower(strings.TrimSpace(token)), params
}
