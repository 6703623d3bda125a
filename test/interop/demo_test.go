package interop

import (
	"encoding/hex"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"keyup/test/rig"
)

func TestTsharkDecodesTheDemo(t *testing.T) {
	t.Parallel()
	host := newHost()
	var output []byte
	c := record(t, host, func() {
		var err error
		if output, err = exec.CommandContext(rig.Context(t), rig.Binary(t), "demo", "--bind", host.String()).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	})
	c.decode(regexp.MustCompile(`serving at [\d.]+:(\d+)`).FindStringSubmatch(string(output))[1], "sip")
	for _, media := range distinct(c.field("sdp", "sdp.media")) {
		words := strings.Fields(media)
		c.decode(words[1], map[string]string{"audio": "rtp", "application": "rtcp"}[words[0]])
	}

	if faults := c.objections(); len(faults) > 0 {
		t.Errorf("tshark objects: %q", faults)
	}
	if unknown := c.field(`!(sip || rtp || rtcp || udp.payload == "mark")`, "udp.payload"); len(unknown) > 0 {
		t.Errorf("tshark cannot place %q", unknown)
	}
	for _, want := range []struct {
		filter, field string
		values        []string
	}{
		{"sip.Method", "sip.Method", []string{"ACK", "BYE", "CANCEL", "INVITE", "MESSAGE", "NOTIFY", "PUBLISH", "REGISTER", "SUBSCRIBE"}},
		{"sip.Status-Code > 100", "sip.Status-Code", []string{"180", "200", "300", "401", "480", "487"}},
		{"sip.Event", "sip.Event", []string{"presence"}},
		// A hold, and a replacement: each from a radio to the server, and from there to another.
		{`sip.Method == "INVITE" && sip.to.tag && sdp.media_attr == "sendonly"`, "sip.from.user", []string{"bob", "mcptt"}},
		{"sip.Replaces", "sip.to.user", []string{"carol", "mcptt"}},
		{`xml.attribute contains "duty-officer" && sip.Event`, "sip.Method", []string{"NOTIFY", "PUBLISH"}},
		// Request, Granted, Taken, Release and Idle.
		{`rtcp.app.name == "MCPT"`, "rtcp.app.subtype", []string{"0", "1", "2", "4", "5"}},
		{"rtcp.mcptt.granted_partys_id", "rtcp.mcptt.granted_partys_id", []string{"sip:alice@example.org", "sip:bob@example.org"}},
	} {
		if got := distinct(c.field(want.filter, want.field)); !slices.Equal(got, want.values) {
			t.Errorf("%s: got %q, want %q", want.field, got, want.values)
		}
	}

	// Each frame is on the wire twice, bit for bit: to the relay, and from it.
	const frames, protectedFrame = 250, "73" // With UDP's header.
	speech := c.field("rtp && udp.length == "+protectedFrame, "udp.payload")
	if len(speech) != 2*frames || len(distinct(speech)) != frames {
		t.Errorf("%d speech packets, %d of them different; want %d frames, each twice", len(speech), len(distinct(speech)), frames)
	}

	var messages []string
	for _, payload := range c.field("sip", "udp.payload") {
		message, err := hex.DecodeString(strings.ReplaceAll(payload, ":", ""))
		if err != nil {
			t.Fatal(err)
		}
		messages = append(messages, string(message))
	}
	validBodies(t, messages, "private", "forward-private-call-request", "forward-private-call-response",
		"no-answer", "manual-input", "immediate", "transfer-private-call-request", "transfer-private-call-response",
		"transfer-announced-ind", "replaces-header-value", "functional-alias-status-determination", "call-to-functional-alias-ind",
		"called-functional-alias-URI", "forwarding-target-is-functional-alias", "fa:p-id-fa")
}

func TestTsharkObjectsToAShortFloorMessage(t *testing.T) {
	t.Parallel()
	host := newHost()
	socket := listen(t, host)
	c := record(t, host, func() {
		if _, err := socket.WriteTo([]byte("\x81\xcc\x00\x07ssrcMCPT\x01\x02"), socket.LocalAddr()); err != nil {
			t.Fatal(err)
		}
	})
	if c.decode(portOf(socket), "rtcp"); len(c.objections()) == 0 {
		t.Error("a message that ends within its first field passed")
	}
}

func distinct(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }
