package dialog

import (
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
)

func notify(event, state, fragment string) sip.Message {
	msg := with(sip.NewHeader("Event", event), sip.NewHeader("Subscription-State", state))
	msg.SetBody([]byte(fragment))
	return msg
}

func TestReferReport(t *testing.T) {
	for msg, want := range map[sip.Message]ReferReport{
		notify("refer", "active;expires=60", "SIP/2.0 180 Ringing\r\n"):            {Status: 180},
		notify("Refer ; ID=7", "Terminated;reason=noresource", "SIP/2.0 486 Busy"): {Refer: 7, Status: 486, Last: true},
		notify("refer", "terminated;reason=timeout", ""):                           {Last: true},
	} {
		got, err := ParseReferReport(msg)
		equal(t, "error", err, nil)
		equal(t, "report", got, want)
	}
	_, err := ParseReferReport(notify("talk", "active", ""))
	equal(t, "another event", err, ErrNotRefer)
	_, err = ParseReferReport(notify("refer", "active", "SIP/2.0 2000 OK"))
	equal(t, "a bad status is refused", err != nil, true)
}

func TestReplaces(t *testing.T) {
	got, present, err := ReplacesIn(parseURI("sip:carol@example.org?replaces=a%40h%3Bfrom-tag%3Df%3B%20To-Tag%3Dt"))
	equal(t, "readable", present && err == nil, true)
	equal(t, "name", got.String(), "a@h;to-tag=t;from-tag=f")
	for _, bad := range []string{"", "a;to-tag=t", "a;to-tag=t;from-tag=f\r\nX: y", strings.Repeat("a", MaxReplaces) + ";to-tag=t;from-tag=f"} {
		_, err := ParseReplaces(bad)
		equal(t, "refused: "+bad, err != nil, true)
	}
}

func FuzzRefer(f *testing.F) {
	for _, seed := range []string{"a@h;to-tag=t;from-tag=f", "a%3Bto-tag%3Dt%", "refer;id=1", "SIP/2.0 200 OK\r\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := ParseReplaces(text); err == nil && strings.ContainsAny(text, "\r\n\x00") {
			t.Errorf("%q is unsafe in a header", text)
		}
		_, _, _ = ReplacesIn(parseURI("sip:a@h?Replaces=" + text))
		if report, _ := ParseReferReport(notify("refer;"+text, text, text)); report.Status > 699 {
			t.Errorf("status %d", report.Status)
		}
	})
}
