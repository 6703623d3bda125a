package interop

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/test/rig"
	"keyup/test/tools"
)

const forwardToWendy = `forwarding: {to: "sip:wendy@county.example", when: immediate}`

// A procedure is played between a server on the host and the vendor.
type procedure func(t *testing.T, host netip.Addr, transport string)

// procedures are named for their clause of TS 23.379, and the vendor's part in it.
var procedures = map[string]procedure{
	"10.7.5.2.5 as server 1":                vendorSendsForwardedCall,
	"10.7.5.2.5 as server 2":                vendorTakesForwardedCall,
	"10.7.5.2.6 as server 1, immediate":     vendorsCallIsForwarded(body.Immediate),
	"10.7.5.2.6 as server 1, manual":        vendorsCallIsForwarded(body.ManualInput),
	"10.7.5.2.6 as server 2, 480 first":     vendorForwards("480-first"),
	"10.7.5.2.6 as server 2, MESSAGE first": vendorForwards("message-first"),
	"transfer, BYE first":                   vendorTransfers("bye-first"),
	"transfer, MESSAGE first":               vendorTransfers("message-first"),
}

func TestSIPpAsPartner(t *testing.T) {
	t.Parallel()
	for link, transport := range map[string]string{"UDP": udp, "TCP": tcp} {
		for name, play := range procedures {
			t.Run(name+", over "+link, func(t *testing.T) {
				t.Parallel()
				play(t, newHost(), transport)
			})
		}
	}
}

func TestTsharkDecodesWhatAPartnerIsSent(t *testing.T) {
	t.Parallel()
	tools.Need(t, "sipp", "sip-tester")
	host := newHost()
	c := record(t, host, func() {
		for _, name := range []string{
			"10.7.5.2.5 as server 1", "10.7.5.2.5 as server 2", "10.7.5.2.6 as server 1, immediate", "10.7.5.2.6 as server 2, 480 first", "transfer, MESSAGE first",
		} {
			t.Run(name, func(t *testing.T) { procedures[name](t, host, udp) })
		}
	})
	c.decode(strconv.Itoa(firstPort), "sip")
	c.decode(strconv.Itoa(partnerPort), "sip")
	c.decodeMedia()
	// tshark does not take the format of clear speech from the SDP.
	c.options = append(c.options, "-o", "amr.mode:Wideband AMR", "-o", "amr.encoding.version:RFC 3267 BW-efficient")
	c.acceptsAll()
	toVendor := "ip.dst != " + host.String() + " && "
	for field, want := range map[string][]string{
		"sip.Method":       {"ACK", "BYE", "INVITE", "MESSAGE", "OPTIONS"},
		"rtcp.app.subtype": {"0", "1", "2", "4", "5"},
	} {
		if got := distinct(c.field(toVendor+field, field)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", field, got, want)
		}
	}
}

// Keyup has the caller, and so arbitrates the floor.
func vendorTakesForwardedCall(t *testing.T, host netip.Addr, transport string) {
	b := newBorder(t, host, transport, forwardToWendy)
	gateway, caller := b.gateway("vendor_answer"), b.radio(alice)
	caller.Call(bob, radio.CallOptions{})
	expect[radio.Ringing](t, caller)
	connected := expect[radio.Connected](t, caller)
	if connected.Peer != wendy || !connected.FloorControl {
		t.Fatalf("alice: %v", connected)
	}

	vendor := b.media(gateway, keys.CalleeStream, keys.CallerStream)
	caller.Talk(connected.Call, burst)
	if taken := vendor.await(floorTaken); !strings.Contains(taken, string(alice)) {
		t.Errorf("Floor Taken does not name alice: %q", taken)
	}
	vendor.listen()
	vendor.await(floorIdle)
	vendor.send(floorRequest, "")
	vendor.await(floorGranted)
	awaitTalker(t, caller, wendy)
	vendor.talkTo(caller, connected.Call)
	vendor.send(floorRelease, "")
	vendor.await(floorIdle)

	caller.HangUp(connected.Call)
	gateway.await("done", 1)
	b.settle("private", "call-forwarding-ind", "forwarding-immediate-list")
}

// The vendor has the caller, and so arbitrates the floor.
func vendorSendsForwardedCall(t *testing.T, host netip.Addr, transport string) {
	b := newBorder(t, host, transport, "")
	b.gateway("vendor_answer") // For the probes.
	callee, run := b.radio(carol), b.call("vendor_call_forwarded")
	incoming := answer(t, callee)
	if incoming.From != victor || incoming.ForwardedBy != wendy || len(incoming.History) != 1 {
		t.Errorf("carol: %+v", incoming)
	}

	vendor := b.media(run, keys.CallerStream, keys.CalleeStream)
	const thirtySeconds, talker = "\x01\x02\x00\x1e", "\x04\x19" + string(victor) + "\x00"
	sequence := func(n byte) string { return string([]byte{8, 2, 0, n}) }
	vendor.send(floorTaken, talker+sequence(1))
	awaitTalker(t, callee, victor)
	vendor.talkTo(callee, incoming.Call)
	vendor.send(floorIdle, sequence(2))
	awaitFloor(t, callee, func(n floor.Notice) bool { return n.Kind == floor.NoticeIdle })
	callee.Talk(incoming.Call, burst)
	vendor.await(floorRequest)
	vendor.send(floorGranted, thirtySeconds)
	vendor.listen()
	vendor.await(floorRelease)
	vendor.send(floorIdle, sequence(3))

	callee.HangUp(incoming.Call)
	run.succeeds()
	b.settle()
}

// It is the indicator that gets a call past Carol's list (X2).
func TestSIPpAsPartnerIsRefusedWithoutTheIndicator(t *testing.T) {
	t.Parallel()
	b := newBorder(t, newHost(), udp, "")
	b.gateway("vendor_answer")
	b.radio(carol)
	b.call("vendor_call_refused", "-key", "callee", string(carol)).succeeds().await("refused 403 159 ", 1)
	b.settle()
}

// The new call is the vendor's own business, as both its parties are there.
func vendorsCallIsForwarded(reason body.ForwardingReason) procedure {
	return func(t *testing.T, host netip.Addr, transport string) {
		b := newBorder(t, host, transport, map[body.ForwardingReason]string{body.Immediate: forwardToWendy}[reason])
		gateway, forwarder := b.gateway("vendor_told_to_forward", "-key", "reason", string(reason)), b.radio(bob)
		run := b.call("vendor_call_refused", "-key", "callee", string(bob))
		if reason == body.ManualInput {
			forwarder.Forward(expect[radio.Incoming](t, forwarder).Call, wendy)
			if got, want := expect[radio.ForwardOutcome](t, forwarder), (radio.ForwardOutcome{Caller: victor, Target: wendy, Success: true}); got != want {
				t.Errorf("bob was told %+v, want %+v", got, want)
			}
		}
		run.succeeds().await("refused 480 175 call is forwarded", 1)
		gateway.await("done", 1)
		b.settle("forward-private-call-request", string(reason))
	}
}

func vendorForwards(order string) procedure {
	return func(t *testing.T, host netip.Addr, transport string) {
		b := newBorder(t, host, transport, "")
		gateway, caller, callee := b.gateway("vendor_forward", "-key", "order", order), b.radio(alice), b.radio(carol)
		caller.Call(victor, radio.CallOptions{})
		if incoming := sentOn(t, gateway, caller, callee); incoming.ForwardedBy != victor || incoming.Reason != body.Immediate {
			t.Errorf("carol: %+v", incoming)
		}
		b.settle("private", "forward-private-call-response")
	}
}

func vendorTransfers(order string) procedure {
	return func(t *testing.T, host netip.Addr, transport string) {
		b := newBorder(t, host, transport, "")
		gateway, awaitWaiting := b.vendor.startWithTwin("vendor_transfer", "-m", manyRuns, "-key", "order", order)
		b.probed(gateway)
		caller, callee := b.radio(alice), b.radio(carol)
		caller.Call(victor, radio.CallOptions{})
		transfer := awaitWaiting(1)
		caller.Talk(expect[radio.Connected](t, caller).Call, burst)
		b.media(gateway, keys.CalleeStream, keys.CallerStream).listen()
		transfer()
		if incoming := sentOn(t, gateway, caller, callee); !incoming.Transferred {
			t.Errorf("carol: %+v", incoming)
		}
		b.settle("private", "transfer-private-call-response")
	}
}

// sentOn follows Alice's call from Victor to speech at Carol, and to the response for the vendor.
func sentOn(t *testing.T, gateway *sipp, caller, callee *radio.Radio) radio.Incoming {
	t.Helper()
	referred := expect[radio.Referred](t, caller)
	incoming := answer(t, callee)
	if referred.By != victor || referred.Target != carol || incoming.From != alice {
		t.Fatalf("alice: %v; carol: %v", referred, incoming)
	}
	caller.Talk(expect[radio.Connected](t, caller).Call, burst)
	hearsBurst(t, callee, incoming.Call)
	callee.HangUp(incoming.Call)
	gateway.await("done", 1)
	gateway.await("response", 1)
	return incoming
}

func awaitTalker(t *testing.T, r *radio.Radio, talker identity.ID) {
	t.Helper()
	awaitFloor(t, r, func(n floor.Notice) bool { return n.Kind == floor.NoticeTaken && identity.ID(n.Talker) == talker })
}

func awaitFloor(t *testing.T, r *radio.Radio, wanted func(floor.Notice) bool) {
	t.Helper()
	if _, err := radio.AwaitWhere(rig.Context(t), r, func(n radio.FloorNotice) bool { return wanted(n.Notice) }); err != nil {
		t.Fatal(err)
	}
}
