package interop

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"keyup/test/rig"
)

func recordDemo(t *testing.T, arguments ...string) (c *capture, output string) {
	t.Helper()
	host := newHost()
	c = record(t, host, func() {
		text, err := exec.CommandContext(t.Context(), rig.Binary(t), append([]string{"demo", "--bind", host.String()}, arguments...)...).CombinedOutput()
		if output = string(text); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	})
	return c, output
}

func TestTsharkDecodesTheDemo(t *testing.T) {
	t.Parallel()
	c, output := recordDemo(t, "--clear")
	for _, server := range regexp.MustCompile(`serving at [\d.]+:(\d+)`).FindAllStringSubmatch(output, -1) {
		c.decode(server[1], "sip")
	}
	c.decodeMedia()
	c.options = append(c.options, "-o", "amr.encoding.version:RFC 3267 BW-efficient") // It does not learn that from SDP.
	c.leaveOut(c.sealedFloor())
	c.acceptsAll()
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
		{"rtcp.mcptt.granted_partys_id", "rtcp.mcptt.granted_partys_id", []string{"sip:alice@example.org", "sip:bob@example.org", "sip:frank@fire.example"}},
	} {
		if got := distinct(c.field(want.filter, want.field)); !slices.Equal(got, want.values) {
			t.Errorf("%s: got %q, want %q", want.field, got, want.values)
		}
	}

	// Each frame is on the wire twice, bit for bit: to the relay, and from it. Between systems it passes two relays.
	const frames, betweenSystems, frameLength = 325, 50, "53" // With UDP's header.
	speech := c.field("rtp && udp.length == "+frameLength, "udp.payload")
	if len(speech) != 2*frames+betweenSystems || len(distinct(speech)) != frames {
		t.Errorf("%d speech packets, %d of them different; want %d frames, each twice and %d thrice", len(speech), len(distinct(speech)), frames, betweenSystems)
	}

	// What finds nothing in the protected demo must find all of it here.
	clearFloor := len(c.field(`rtcp.app.name == "MCPT"`, "frame.number"))
	if found := exposedIn(c.datagrams()); found.speech != len(speech) || found.floor != clearFloor || found.identities == 0 {
		t.Errorf("found %+v in clear; tshark finds %d speech packets and %d floor messages", found, len(speech), clearFloor)
	}

	validBodies(t, c.payloads("sip"), "private", "forward-private-call-request", "forward-private-call-response",
		"no-answer", "manual-input", "immediate", "transfer-private-call-request", "transfer-private-call-response",
		"transfer-announced-ind", "replaces-header-value", "functional-alias-status-determination", "call-to-functional-alias-ind",
		"called-functional-alias-URI", "forwarding-target-is-functional-alias", "fa:p-id-fa")
}

// sealedFloor checks the floor control between the two systems, and returns its filter. Only its
// first eight octets may be in clear (RFC 3711 §3.4). Its SDP is inside the link's TLS, so one port is unnamed.
func (c *capture) sealedFloor() (filter string) {
	c.t.Helper()
	named := "{" + strings.Join(c.ports, ", ") + "}"
	filter = "udp.payload[1:1] == cc && !(udp.srcport in " + named + " && udp.dstport in " + named + ")"
	if sealed := c.payloads(filter); len(sealed) == 0 || slices.ContainsFunc(sealed, func(m string) bool { return strings.Contains(m, "MCPT") }) {
		c.t.Errorf("floor control between the systems is absent, or in clear: %q", sealed)
	}
	return filter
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
