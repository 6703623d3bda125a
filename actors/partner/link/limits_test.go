package link

import (
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

func lowLimits(p *config.Partner) { p.MaxRate, p.MaxCalls = 1, 1 }

func TestFramesOverTheRateAreRefusedAtOnce(t *testing.T) {
	t.Parallel()
	police, fire := pair(t, config.LinkKeyup)
	police.set(police.changed(lowLimits))
	call := func(from wire.End) *wire.Frame {
		return &wire.Frame{Version: wire.Version, From: from, Flow: &wire.Frame_Request{Request: &wire.PrivateCallRequest{}}}
	}
	transfer := &wire.Frame{Version: wire.Version, From: "third", To: "ours", Number: 4, Flow: &wire.Frame_Transfer{Transfer: &wire.TransferRequest{}}}
	emergency := func(from wire.End) *wire.Frame {
		frame := call(from)
		frame.GetRequest().Emergency = true
		return frame
	}
	spared := &wire.Frame{Version: wire.Version, From: "spared", To: "ours", Flow: transfer.GetFlow()}
	must(t, bareStream(fire, police).Send(messageOf(batchOf(
		call("first"), call("second"), spared, transfer, emergency("urgent"), emergency("fourth"), enquiry("not new")))))
	for _, from := range []string{"first", "spared", "urgent", "not new"} {
		police.expect("fire", from)
	}
	limit := message.Cause_PARTNER_LIMIT
	for _, want := range []*wire.Frame{
		{Version: wire.Version, To: "second", Flow: &wire.Frame_Release{Release: &wire.Release{Cause: limit}}},
		{Version: wire.Version, To: "third", From: "ours", Number: 4, Flow: &wire.Frame_TransferResponse{TransferResponse: &wire.TransferResponse{Refusal: limit}}},
		{Version: wire.Version, To: "fourth", Flow: &wire.Frame_Release{Release: &wire.Release{Cause: limit}}},
	} {
		if got := receive(t, fire.arrivals).frame; !proto.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	police.awaitRefusal("fire", partner.OverRate)
}

func TestRequestsOverTheRateGet503(t *testing.T) {
	forEach(t, sipLinks, func(t *testing.T, kind config.Link) {
		police, fire := pair(t, kind)
		police.set(police.changed(lowLimits))
		flow := fire.Links.Gateways("police")[0]
		untilRefused := func(toTag string) (served int) {
			for ; served < minMessages/2; served++ {
				req := request(sip.MESSAGE, "")
				if toTag != "" {
					req.To().Params.Add("tag", toTag)
				}
				if res := fire.ask(flow, req); res.StatusCode != sip.StatusOK {
					if wait, _ := dialog.Value(res, "Retry-After"); res.StatusCode != sip.StatusServiceUnavailable || wait != retryAfter {
						t.Errorf("got %d, with Retry-After %q", res.StatusCode, wait)
					}
					break
				}
			}
			return served
		}
		if served := untilRefused(""); served < 1 || served > 3 {
			t.Errorf("%d new requests were served", served)
		}
		police.awaitRefusal("fire", partner.OverRate)
		if served := untilRefused("dialog"); served < minSequels || served == minMessages/2 {
			t.Errorf("%d requests within a dialog were served", served)
		}
		if res := fire.ask(flow, request(sip.OPTIONS, "")); res.StatusCode != sip.StatusOK {
			t.Errorf("a probe got %d", res.StatusCode)
		}
	})
}

func TestAFloodIsDroppedAndHoldsUpNoOtherPartner(t *testing.T) {
	t.Parallel()
	police, fire, coast := listen(t, "police", config.LinkKeyup), listen(t, "fire", config.LinkKeyup), listen(t, "coast", config.LinkKeyup)
	limited := police.settingsFor(fire)
	lowLimits(limited)
	police.serve(limited, police.settingsFor(coast))
	coast.serve(coast.settingsFor(police))
	coast.awaitNews("police", true)

	const batches = 8
	stream, began := bareStream(fire, police), time.Now()
	for range batches {
		must(t, stream.Send(messageOf(batchOf(slices.Repeat([]*wire.Frame{enquiry("flood")}, MaxBatchFrames)...))))
	}
	coast.say("police", "calm", 0)
	dropped := func() int { return int(police.Refusals()[Refusal{"fire", partner.OverRate}]) }
	eventually(t, "every frame to be heard or dropped", func() bool { return len(police.arrivals)+dropped() == batches*MaxBatchFrames+1 })
	took, heard := time.Since(began), len(police.arrivals)-1
	if allowed := minMessages * (1 + took.Seconds()); float64(heard) > allowed || took < (batches-2)*stack.FloodPause {
		t.Errorf("%d frames were heard in %s", heard, took)
	}
	for receive(t, police.arrivals).from != "coast" {
		continue
	}
}

// dialFrom returns a bare connection from a node's host.
func dialFrom(from *node, to netip.AddrPort) net.Conn {
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(from.bind, 0))}
	conn, err := dialer.Dial("tcp", to.String())
	must(from.t, err)
	from.t.Cleanup(func() { conn.Close() })
	must(from.t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func TestUnreadableSIPIsCounted(t *testing.T) {
	t.Parallel()
	police, fire := pair(t, config.LinkSIPTCP)
	for offence, text := range map[partner.Offence]string{
		partner.Oversized: fmt.Sprintf("MESSAGE sip:a@police.example SIP/2.0\r\nContent-Length: %d\r\n\r\n", stack.MaxMessageSize),
		partner.Malformed: "MESSAGE sip:a@police.example SIP/2.0\r\n\r\n",
		partner.OverRate:  strings.Repeat("\r", 50_000),
	} {
		police.set(police.changed(func(p *config.Partner) { p.MaxCalls++ })) // A full allowance.
		conn := dialFrom(fire, police.address())
		_, err := io.WriteString(conn, text)
		must(t, err)
		police.awaitRefusal("fire", offence)
	}
}

func TestStrangersAreBoundedAndKeepNoPartnerOut(t *testing.T) {
	forEach(t, allLinks[:3], func(t *testing.T, kind config.Link) {
		police, fire, nobody := listen(t, "police", kind), listen(t, "fire", kind), listen(t, "nobody", kind)
		police.serve(police.settingsFor(fire))
		var idlers []net.Conn
		for range MaxUnproven + 1 {
			idlers = append(idlers, dialFrom(nobody, police.address()))
		}
		police.awaitRefusal(stranger, partner.OverRate)
		fire.serve(fire.settingsFor(police))
		fire.awaitNews("police", true)
		for _, conn := range idlers {
			if _, err := io.Copy(io.Discard, conn); err != nil {
				t.Fatalf("an idler was not hung up on: %v", err)
			}
		}
		eventually(t, "the door to forget them", func() bool {
			police.door.mu.Lock()
			defer police.door.mu.Unlock()
			return police.door.strangers == 0 && len(police.door.unproven) == 0
		})
		fire.reach(police, 0)
	})
}

func TestAPartnersConnectionsAreBounded(t *testing.T) {
	t.Parallel()
	police, fire := listen(t, "police", config.LinkSIPTLS), listen(t, "fire", config.LinkSIPTLS)
	police.serve(police.settingsFor(fire))
	served := func() (net.Conn, bool) {
		conn := tls.Client(dialFrom(fire, police.address()), fire.ClientTLS(t, police.Identity))
		_, _ = io.WriteString(conn, "\r\n\r\n") // The read fails too.
		_, err := conn.Read(make([]byte, 2))
		return conn, err == nil
	}
	var last net.Conn
	for i := range MaxConnections {
		var ok bool
		if last, ok = served(); !ok {
			t.Fatalf("connection %d was refused", i)
		}
	}
	if _, ok := served(); ok {
		t.Error("one too many was served")
	}
	police.awaitRefusal("fire", partner.OverRate)
	last.Close()
	eventually(t, "room for another", func() bool { _, ok := served(); return ok })
}

func TestTheLogOfRefusalsIsBoundedAndTheCountIsNot(t *testing.T) {
	var logged logBuffer
	l := &Links{refusals: newRefusals(slog.New(slog.NewTextHandler(&logged, nil)))}
	for range 100 {
		l.Refuse("fire", partner.NotInCall, "two\nlines"+strings.Repeat("x", 10_000))
	}
	l.Refuse("coast", partner.NotInCall, "")
	l.refusals.flush(time.Now().Add(logInterval))
	text := logged.String()
	if strings.Count(text, "\n") != logBurst+2 || len(text) > 5000 || !strings.Contains(text, "two lines") ||
		!strings.Contains(text, fmt.Sprint("left_out=", 100-logBurst-1)) {
		t.Errorf("logged:\n%s", text)
	}
	if counted := l.Refusals()[Refusal{"fire", partner.NotInCall}]; counted != 100 {
		t.Errorf("counted %d", counted)
	}
}
