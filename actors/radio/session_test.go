package radio_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/cmd/node/wiring"
	"keyup/media/floor"
	"keyup/media/sdp"
)

func TestSessionRefresh(t *testing.T) {
	w := newWorld(t, func(o *wiring.Options) { o.MinSession = 4 * time.Second })
	l := w.link()
	brief := func(c *radio.Config) { c.SessionInterval = time.Second }
	alice, bob, carol := w.radio("alice", brief), w.radio("bob"), w.radio("carol", brief, l.through)
	l.apply(func(m string) []string { return []string{strings.Replace(m, " UPDATE,", "", 1)} })
	call, _ := connect(alice, bob, automatic)
	connect(carol, bob, automatic)

	alice.awaitSeen(1, received, "SIP/2.0 422")
	alice.awaitSeen(1, sent, "UPDATE sip:", "Session-Expires: 4;refresher=uac")
	alice.awaitSeen(1, received, "200 OK", " UPDATE\r\n")
	speak(alice, call, bob)

	// Carol has not been told that the server allows UPDATE.
	carol.awaitSeen(1, sent, "INVITE sip:", "Session-Expires: 4;refresher=uac")
	carol.awaitSeen(1, sent, "CSeq: 3 ACK")
}

// inDialog returns a request as the server might send it in a call that the radio placed.
func inDialog(p *party, l *link, method sip.RequestMethod, cseq uint32, description []byte, headers ...sip.Header) string {
	p.t.Helper()
	invite, ok := p.seen(sent, "INVITE sip:")[0].(*sip.Request), p.seen(received, "200 OK", " INVITE\r\n")[0]
	d, err := dialog.Accept(invite, dialog.ToTag(ok))
	if err != nil {
		p.t.Fatal(err)
	}
	d.LocalCSeq = cseq - 1
	req := d.NewRequest(method)
	req.PrependHeader(sip.NewHeader("Via", fmt.Sprintf("SIP/2.0/UDP %v;branch=z9hG4bK%s%d", addressOf(l.conn), method, cseq)))
	for _, header := range headers {
		req.AppendHeader(header)
	}
	body.Body{SDP: description}.Write(req)
	return req.String()
}

// serverMedia returns the server's answer to the radio's first call.
func serverMedia(p *party) sdp.Description {
	p.t.Helper()
	description, err := sdp.Parse(p.seen(received, "200 OK", " INVITE\r\n")[0].Body())
	if err != nil {
		p.t.Fatal(err)
	}
	return description
}

func TestTheServerChangesTheSession(t *testing.T) {
	w := newWorld(t)
	origin := sdp.Origin{SessionID: 1, Version: 9}
	call := func(w *world, options radio.CallOptions) (*party, *link) {
		l := w.link()
		alice := w.radio("alice", l.through, keyed(w.t, radio.CSK)) // The test reads her floor messages.
		connect(alice, w.radio("bob"), options)
		return alice, l
	}
	for _, method := range []sip.RequestMethod{sip.INVITE, sip.UPDATE} {
		w.run("media follows a new address in "+string(method), func(w *world) {
			alice, l := call(w, radio.CallOptions{Mode: radio.Automatic, ImplicitRequest: true})
			speechPort, floorPort, moved := listen(w.t), listen(w.t), serverMedia(alice)
			moved.Speech.RTP, moved.Floor.Address = addressOf(speechPort), addressOf(floorPort)
			l.toRadio(inDialog(alice, l, method, 50, moved.Offer(origin)))
			answer := alice.awaitSeen(1, sent, "200 OK", "CSeq: 50 ", "m=audio")
			equal(w.t, strings.Contains(answer.String(), "mc_implicit_request"), false)

			var header rtp.Header
			pinhole := read(w.t, speechPort)
			size, _ := header.Unmarshal(pinhole)
			equal(w.t, size, len(pinhole))
			equal(w.t, new(rtcp.ReceiverReport).Unmarshal(read(w.t, floorPort)), nil)

			messages, _ := floor.Parse(read(w.t, floorPort))
			equal(w.t, messages[0].Type, floor.Request)
		})
	}
	w.run("an INVITE with no offer gets one, and the ACK answers it", func(w *world) {
		alice, l := call(w, automatic)
		speechPort, moved := listen(w.t), serverMedia(alice)
		moved.Speech.RTP = addressOf(speechPort)
		l.toRadio(inDialog(alice, l, sip.INVITE, 50, nil))
		alice.awaitSeen(1, sent, "200 OK", "CSeq: 50 ", "m=audio")
		l.toRadio(inDialog(alice, l, sip.ACK, 50, moved.Offer(origin)))
		equal(w.t, len(read(w.t, speechPort)), 12)
	})
	w.run("a change that cannot be followed is refused", func(w *world) {
		alice, l := call(w, automatic)
		cseq := uint32(50)
		for reason, change := range map[string]func(*sdp.Description){
			"would not be encrypted": func(d *sdp.Description) { d.Speech.Profile = "RTP/AVP" },
			"cannot change":          func(d *sdp.Description) { d.Floor = nil },
			"cannot be reached":      func(d *sdp.Description) { d.Floor.Address = netip.MustParseAddrPort("[::1]:9") },
		} {
			changed := serverMedia(alice)
			change(&changed)
			cseq++
			l.toRadio(inDialog(alice, l, sip.UPDATE, cseq, changed.Offer(origin)))
			alice.awaitSeen(1, sent, "SIP/2.0 488", reason)
		}
		l.toRadio(inDialog(alice, l, sip.UPDATE, 7, nil))
		alice.awaitSeen(1, sent, "SIP/2.0 500")
	})
	w.run("on hold it does not talk", func(w *world) {
		alice, l := call(w, automatic)
		held := serverMedia(alice)
		held.Speech.Direction = sdp.SendOnly
		l.toRadio(inDialog(alice, l, sip.UPDATE, 50, held.Offer(origin)))
		alice.awaitSeen(1, sent, "200 OK", "a=recvonly")
		alice.Talk(1, 1)
		equal(w.t, await[radio.Talked](alice).Cut, "the call is on hold")
	})
	w.run("a session that the server fails to refresh is ended", func(w *world) {
		alice, l := call(w, automatic)
		l.toRadio(inDialog(alice, l, sip.UPDATE, 50, nil, dialog.SessionExpires{Interval: time.Second, Refresher: dialog.UAC}.Header()))
		equal(w.t, await[radio.Ended](alice).Reason, "the session was not refreshed")
	})
	w.run("speech has the SSRC that the answer assigns", func(w *world) {
		l, ssrc := w.link(), make(chan uint32, 1)
		alice := w.radio("alice", l.through, func(c *radio.Config) {
			c.Tamper = func(packet []byte) []byte {
				ssrc <- binary.BigEndian.Uint32(packet[8:])
				return nil
			}
		})
		assigned := regexp.MustCompile(`mc_ssrc=\d+`)
		l.apply(func(m string) []string {
			return []string{assigned.ReplaceAllStringFunc(m, func(old string) string { return fmt.Sprintf("mc_ssrc=%0*d", len(old)-len("mc_ssrc="), 7) })}
		})
		connect(alice, w.radio("bob"), radio.CallOptions{Mode: radio.Automatic, ImplicitRequest: true})
		alice.Talk(1, 1)
		equal(w.t, <-ssrc, 7)
	})
}
