package interop

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"testing"

	"keyup/actors/radio"
	"keyup/media/keys"
	"keyup/test/rig"
)

const srtpUsers = `
users:
  - {id: "sip:alice@example.org", password: secret, sdes: required}
  - {id: "sip:bob@example.org", password: secret, sdes: required}
  - {id: "sip:carol@example.org", password: secret}
`

func senderReport(ssrc string) []byte {
	return []byte("\x80\xc8\x00\x06" + ssrc + "twenty octets of it.")
}

func (p *puppet) calls(callee *puppet) {
	p.t.Helper()
	p.dial("sip:" + callee.user + "@example.org")
	callee.answers()
	p.connects()
}

func TestLibsrtpOnBothHopsOfSDES(t *testing.T) {
	t.Parallel()
	library, server, suites := buildLibsrtp(t), serve(t, srtpUsers), keys.Suites()
	alice, bob := newPuppet(t, server.SIP, "alice").register(), newPuppet(t, server.SIP, "bob").register()
	for i, suite := range suites {
		alice.keyed(library, suite, 0, 0, 0, 7).calls(bob.keyed(library, suites[(i+1)%len(suites)]))
		converseBothWays(alice, bob)
		for _, ends := range [][2]*puppet{{alice, bob}, {bob, alice}} {
			from, to := ends[0], ends[1]
			report := senderReport(from.user[:3] + ".")
			from.put(from.rtcp, from.relay.Speech.RTCP, from.sealer.do("seal-rtcp", report))
			if got := to.opener.do("open-rtcp", to.take(to.rtcp)); !bytes.Equal(got, report) {
				t.Errorf("%s: %s was sent %q", suite, to.user, got)
			}
		}
		alice.request("BYE", "", "")
		bob.reply(bob.await("BYE"), "200 OK", "")
	}
	awaitCalls(t, server, 0)
}

// linkKeying derives the master key of the partner's floor_key apart from the server's code (TS 33.180 §9.4.6, RFC 3830 §4.1.3).
func linkKeying() keys.Keying {
	const keyID = "\x30\x00\x00\x01"
	mac := func(message []byte) []byte {
		h := hmac.New(sha256.New, []byte(rig.FloorKey))
		h.Write(message)
		return h.Sum(nil)
	}
	derive := func(constant string) []byte {
		label := []byte(constant + "\x06" + keyID + rig.FloorRAND)
		return mac(append(mac(label), label...))
	}
	master := slices.Concat(derive("\x2a\xd0\x1c\x64")[:16], derive("\x39\xa2\xc1\x4b")[:12])
	return keys.Keying{Suite: keys.AES128GCM, Keys: []keys.MasterKey{{KeyAndSalt: master, MKI: []byte(keyID)}}}
}

// A puppet plays a partner's server, with libsrtp for its floor control and RTCP.
func TestLibsrtpOpensOurSRTCPAndWeOpenIts(t *testing.T) {
	t.Parallel()
	library, host := buildLibsrtp(t), newHost()
	county, link := newPuppet(t, netip.AddrPort{}, "county"), library.session(t, linkKeying())
	users := srtpUsers + fmt.Sprintf("partners:\n  - {name: county, domains: county.example, link: sip-udp, gateways: %q, floor_key: {id: \"%x\", key: \"%x\", rand: \"%x\"}}",
		county.address(), rig.FloorKeyID, rig.FloorKey, rig.FloorRAND)
	server := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", users), "--bind", host.String(), "--partner-sip-port", strconv.Itoa(partnerPort))
	county.await("OPTIONS")
	b := &border{t: t, server: server}
	rig.Eventually(t, func() error {
		if rig.Metric(t, server.HTTP, rig.PartnerUp("county")) != 1 {
			return fmt.Errorf("the link to %s is not up", county.user)
		}
		return nil
	})

	caller := b.radio(carol)
	caller.Call(victor, radio.CallOptions{})
	county.answers()
	expect[radio.Connected](t, caller)
	awaitFloor := func(subtype byte) {
		for {
			if message := link.do("open-rtcp", county.take(county.floor)); string(message[8:12]) == "MCPT" && message[0]&0x0f == subtype {
				return
			}
		}
	}
	awaitFloor(floorIdle)
	request := link.do("seal-rtcp", []byte("\x80\xcc\x00\x02"+vendorSSRC+"MCPT"))
	county.put(county.floor, county.relay.Floor.Address, request)
	awaitFloor(floorGranted)
	awaitTalker(t, caller, victor)

	// A partner's heir is sent a packet at once, after which it can refuse older ones.
	county.movePorts()
	county.settles()
	if greeting := link.do("open-rtcp", county.take(county.floor)); !bytes.Equal(greeting, keys.EmptyReport(keys.SenderOf(greeting))) {
		t.Errorf("the heir was first sent %x", greeting)
	}

	// RTCP passes between a phone's SDES and the link's key.
	phone := newPuppet(t, server.SIP, "alice").register().keyed(library, keys.AES128Tag80)
	phone.dial(string(wendy))
	county.movePorts()
	county.answers()
	phone.connects()
	if len(county.relay.Speech.Crypto) > 0 {
		t.Error("the partner was sent an SDES key")
	}
	phone.put(phone.rtcp, phone.relay.Speech.RTCP, phone.sealer.do("seal-rtcp", senderReport("alic")))
	if got := link.do("open-rtcp", county.take(county.rtcp)); !bytes.Equal(got[8:], senderReport("alic")) {
		t.Errorf("the partner was sent %q", got)
	}
	report := link.do("seal-rtcp", senderReport("coun"))
	for _, packet := range [][]byte{senderReport("fake"), report, report} {
		county.put(county.rtcp, county.relay.Speech.RTCP, packet)
	}
	if got := phone.opener.do("open-rtcp", phone.take(phone.rtcp)); !bytes.Equal(got, senderReport("coun")) {
		t.Errorf("the phone was sent %q", got)
	}
	awaitDropped(t, server, "unauthentic", 2)
}

func awaitDropped(t *testing.T, server *rig.Process, reason string, want float64) {
	t.Helper()
	rig.Eventually(t, func() error {
		if got := rig.Metric(t, server.HTTP, `keyup_relay_dropped_total{reason="`+reason+`"}`); got != want {
			return fmt.Errorf("%v were dropped as %s, want %v", got, reason, want)
		}
		return nil
	})
}
