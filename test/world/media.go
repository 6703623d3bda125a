package world

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/rtp"
	"keyup/media/sdp"
	"keyup/test/stage"
)

const relayPort = 20000

// describe returns the session that these words ask for: floor, queueing, implicit,
// granted, priority=N, floor-ssrc=N, port=N, codec=N, key=N, clear, hold, held, inactive, aligned,
// ssrc=N, sdes=N (a key of that octet), suite=N (counting keys.Suites from 1).
func describe(words words) sdp.Description {
	ports := stage.PortsAt(uint16(words.number("port", 4000)))
	d := sdp.Description{Speech: sdp.Speech{RTP: ports.RTP, RTCP: ports.RTCP, Profile: "RTP/SAVP", PayloadTypes: []uint8{uint8(words.number("codec", 96))}}}
	if key := words.number("key", 0); key != 0 {
		d.Speech.Attributes = []string{fmt.Sprint("key-mgmt:mikey ", key)}
	}
	d.Speech.Attributes = append(d.Speech.Attributes, "rtpmap:96 AMR-WB/16000")
	if words.has("aligned") {
		d.Speech.Attributes = append(d.Speech.Attributes, "fmtp:96 octet-align=1")
	}
	if ssrc := words.number("ssrc", 0); ssrc != 0 {
		d.Speech.Attributes = append(d.Speech.Attributes, fmt.Sprint("ssrc:", ssrc, " cname:x"))
	}
	if octet := words.number("sdes", 0); octet != 0 {
		suite := words.number("suite", 3)
		keying := keys.NewKeying(keys.Suites()[suite-1])
		copy(keying.Keys[0].KeyAndSalt, bytes.Repeat([]byte{byte(octet)}, 64))
		d.Speech.Crypto = []sdp.Crypto{{Tag: uint32(suite), Keying: keying}}
	}
	if words.has("clear") {
		d.Speech.Profile = "RTP/AVP"
	}
	for word, direction := range map[string]sdp.Direction{"hold": sdp.SendOnly, "held": sdp.RecvOnly, "inactive": sdp.Inactive} {
		if words.has(word) {
			d.Speech.Direction = direction
		}
	}
	if words.has("floor") {
		d.Floor = &sdp.Floor{
			Address: ports.Floor, Queueing: words.has("queueing"), ImplicitRequest: words.has("implicit"), Granted: words.has("granted"),
			Priority: uint8(words.number("priority", 0)), FloorSSRC: uint32(words.number("floor-ssrc", 0)),
		}
	}
	return d
}

func (w *world) parse(text []byte) sdp.Description {
	d, err := sdp.Parse(text)
	if err != nil {
		w.t.Fatalf("%v in\n%s", err, text)
	}
	return d
}

// summarise is the reverse of [describe]. It leaves out what is usual.
func (w *world) summarise(text []byte) string {
	if len(text) == 0 {
		return ""
	}
	d := w.parse(text)
	var said words
	key, keyed := d.Speech.Attribute("key-mgmt")
	said.add(d.Speech.RTP.Port() != relayPort, "port=", d.Speech.RTP.Port())
	said.add(!slices.Equal(d.Speech.PayloadTypes, []uint8{96}), "codec=", d.Speech.PayloadTypes)
	said.add(d.Speech.Profile == "RTP/AVP", "clear")
	said.add(keyed, "key=", strings.TrimPrefix(key, "mikey "))
	for _, crypto := range d.Speech.Crypto {
		said.add(true, "sdes=", crypto.Tag, ":", w.nameOf(crypto.Keying))
	}
	said.add(d.Speech.Direction != sdp.SendRecv, d.Speech.Direction)
	if f := d.Floor; f != nil {
		said.add(true, "floor")
		said.add(f.Queueing, "queueing")
		said.add(f.Priority != 0, "priority=", f.Priority)
		said.add(f.ImplicitRequest, "implicit")
		said.add(f.Granted, "granted")
		said.add(f.SSRC != 0, "ssrc")
		said.add(f.FloorSSRC != 0, "floor-ssrc")
	}
	return said.String()
}

// nameOf names a client's SDES key by its octet, and the server's by letters, in the order in which they are seen.
func (w *world) nameOf(keying keys.Keying) string {
	key := keying.Keys[0].KeyAndSalt
	if bytes.Count(key, key[:1]) == len(key) {
		return fmt.Sprint(key[0])
	}
	if !slices.Contains(w.sdesKeys, string(key)) {
		w.sdesKeys = append(w.sdesKeys, string(key))
	}
	return string(rune('A' + slices.Index(w.sdesKeys, string(key))))
}

func (w *world) atRelay(id message.CallID, command relay.Command) {
	party := func(side rtp.Side) client {
		return w.legs[slices.IndexFunc(w.legs, func(l *leg) bool { return l.call == id && l.side == side && l.won })].client
	}
	switch command := command.(type) {
	case relay.Open:
		if w.relayFails("has no ports") {
			w.relayed(id, relay.Failed{Err: errors.New("no ports")})
			return
		}
		w.relayed(id, relay.Opened{Ports: [2]rtp.Ports{stage.PortsAt(relayPort), stage.PortsAt(relayPort)}, PeerSSRCs: [2]uint32{102, 102}})
	case relay.Protect:
		w.say("relay protects the %s  key=%s named=%d takes-only=%d inherited=%v epoch=%d%s",
			command.Side, command.Key.ID, command.Named, command.Peer, command.Inherited, command.Epoch, either(command.Confined, " confined", ""))
		if command.Epoch == 0 {
			w.relayed(id, relay.Protected{Side: command.Side, Numbers: keys.Numbers{SSRC: cmp.Or(command.Named, 101), FirstIndex: 5000}})
		}
	case relay.Rekey:
		w.say("relay rekeys the %s  key=%s", command.Side, command.Key.ID)
	case relay.Assign:
		for _, l := range w.legs {
			l.won = l.won || l.call == id && (l.client == clientOn(message.FlowID(command.Callee.Key)) || command.Callee.Server && l.client.isPartner())
		}
	case relay.Connect:
		ports := stage.PortsAt(relayPort)
		if command.Side == rtp.Callee && w.relayFails("moves the callee") {
			ports = stage.PortsAt(relayPort + 4)
		}
		if port := command.Remote.RTP.Port(); port != 4000 {
			w.say("relay finds %s at port %d", party(command.Side), port)
		}
		if sdes := command.Remote.SDES; !sdes.Ours.IsZero() {
			w.say("relay has SDES with %s  sends=%s opens=%s", party(command.Side), w.nameOf(sdes.Ours), w.nameOf(sdes.Theirs))
		}
		if !command.Remote.Sends {
			w.say("relay mutes %s", party(command.Side))
		}
		w.relayed(id, relay.Connected{Side: command.Side, Ports: ports})
	case relay.Hear:
		w.say("relay hears %s", map[rtp.Gate]client{
			rtp.Nobody: "nobody", rtp.Duplex: "both", rtp.OnlyCaller: party(rtp.Caller), rtp.OnlyCallee: party(rtp.Callee),
		}[command.Gate])
	case relay.SendFloor:
		words := words{command.Message.String()}
		words.set("as", identity.ID(command.Message.Alias).User())
		words.add(command.Message.Indicator&floor.EmergencyCall != 0, "emergency")
		w.tell(party(command.To), words.String())
	}
}

func (w *world) relayFails(fault string) bool {
	if w.relayFault != fault {
		return false
	}
	w.relayFault = ""
	return true
}
