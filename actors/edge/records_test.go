package edge_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/records"
	"keyup/config"
	"keyup/test/rig"
)

// recorded waits for so many records, and returns the chain of the last.
func (c cast) recorded(t *testing.T, count int) (chain records.CallChain) {
	t.Helper()
	client := api.Client{Server: &url.URL{Scheme: "http", Host: c.node.HTTP().String()}, Token: config.NewSecret(config.DevAdminToken)}
	rig.Eventually(t, func() error {
		page, err := api.Do[api.Page[records.CallRecord]](t.Context(), client, api.Call{Path: []string{"history"}})
		if len(page.Items) != count {
			return fmt.Errorf("there are %d records: %w", len(page.Items), err)
		}
		chain, err = api.Do[records.CallChain](t.Context(), client, api.Call{Path: []string{"calls", string(page.Items[0].ID)}})
		return err
	})
	return chain
}

func labels(call records.CallRecord) string {
	var all []string
	for _, step := range call.Ladder {
		all = append(all, step.Label)
	}
	return strings.Join(all, ", ")
}

func TestARedirectionBetweenPhonesIsOneChain(t *testing.T) {
	c := newCast(t, "ppp", atOnce)
	invite := c.alice.send(c.alice.calls("bob", silence))
	incoming := c.bob.rings()
	c.alice.gets("SIP/2.0 180")
	c.bob.send(c.bob.response(incoming, 302, "Contact: <sip:carol@example.org>"))
	c.bob.gets("ACK")
	a, b := connect(c.alice, c.alice.follows(c.alice.final(invite), "carol")(silence), c.carol, silence)
	a.hangUp(b)

	chain := c.recorded(t, 2)
	if len(chain.Calls) != 2 || chain.Calls[0].Left.Reason != "manual" || !chain.Calls[1].Caller.Plain || !chain.Calls[1].Callee.Plain {
		t.Fatalf("got %+v", chain)
	}
	if got := labels(chain.Calls[0]); got != "INVITE, INVITE, 180 Ringing, 180 Ringing, 302, 302" {
		t.Errorf("the ladder is %s", got)
	}
}

func TestAReferBetweenPhonesIsOneChain(t *testing.T) {
	c := newCast(t, "ppp", onSuccess)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	b.refers(referToCarol)
	second, carols := c.alice.speaksWith(c.carol, a.isReferred())
	a.reports(200)
	a.nextInDialog().has("^BYE")
	b.learnsOfSuccess()
	second.hangUp(carols)

	chain := c.recorded(t, 2)
	if len(chain.Calls) != 2 || chain.Calls[0].Outcome != records.Transferred || chain.Calls[1].Previous != chain.Calls[0].ID {
		t.Fatalf("got %+v", chain)
	}
	if got := labels(chain.Calls[0]); !strings.HasSuffix(got, "200 OK, REFER, REFER, NOTIFY, BYE, BYE") {
		t.Errorf("the ladder is %s", got)
	}
}

func TestACallThatItsLegRefusesHasARecord(t *testing.T) {
	c := newCast(t, "pmm", atOnce)
	c.alice.ask(c.alice.dials("sip:bob@example.org", "")).is(488)
	call := c.recorded(t, 1).Calls[0]
	if call.Cause != "media-unacceptable" || call.Caller.ID != "sip:alice@example.org" || call.Callee.ID != "sip:bob@example.org" || labels(call) != "INVITE, 488" {
		t.Errorf("got %+v", call)
	}

	// The sender is quoted what is wrong, which could be a key. The record is not.
	c.alice.ask(c.alice.dials("sip:bob@example.org", "v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 4000 RTP/AVP 0\r\na=rtcp:inline:hush\r\n")).is(400).has("hush")
	call = c.recorded(t, 2).Calls[0]
	if note := call.Ladder[1].Note; call.Cause != "bad-request" || !strings.Contains(note, "a=rtcp has (text)") {
		t.Errorf("got %+v", call)
	}
}
