package radio_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/sdp"
	"keyup/test/rig"
)

const psi identity.ID = "sip:mcptt@example.org"

func keyed(t *testing.T, without radio.Protection) func(*radio.Config) {
	return func(c *radio.Config) { c.Keyring, c.Without = rig.Keyring(t, c.User), without }
}

func fullyProtected(c *radio.Config) { c.Without = 0 }

// uploadIn opens the CSK of a request, as its server would.
func uploadIn(t *testing.T, req sip.Message) keys.HopKey {
	t.Helper()
	envelope, err := body.Peek(req)
	equal(t, err, nil)
	csk, err := rig.Keyring(t, psi).OpenCSK(time.Now(), envelope.MIKEY, keys.Identity(id("alice")))
	equal(t, err, nil)
	return csk
}

func descriptionIn(t *testing.T, msg sip.Message) sdp.Description {
	t.Helper()
	content, err := body.Read(msg)
	equal(t, err, nil)
	d, err := sdp.Parse(content.SDP)
	equal(t, err, nil)
	return d
}

func keyIn(t *testing.T, msg sip.Message) keys.Envelope {
	t.Helper()
	value, _ := descriptionIn(t, msg).Speech.Attribute("key-mgmt")
	message, err := keys.ParseKeyMgmt(value)
	equal(t, err, nil)
	envelope, err := keys.ReadEnvelope(message)
	equal(t, err, nil)
	return envelope
}

// keyedMedia describes a relay whose speech has a key from one user for Alice.
func keyedMedia(t *testing.T, from identity.ID) []byte {
	t.Helper()
	_, message, err := rig.Keyring(t, from).SendPCK(time.Now(), keys.Identity(id("alice")), "")
	equal(t, err, nil)
	return newRelay(t).describe(sdp.Description{Speech: sdp.Speech{
		Profile: "RTP/SAVP", PayloadTypes: []uint8{96}, Attributes: []string{"rtpmap:96 AMR-WB/16000", "key-mgmt:" + keys.FormatKeyMgmt(message)},
	}}, sdp.SendRecv).SDP
}

// offerCall has the first node invite the radio, and returns the first response but 100.
func (s *scene) offerCall(content body.Body, hop body.Protection) *sip.Response {
	s.t.Helper()
	invite := dialog.NewRequest(sip.INVITE, dialog.URI(id("alice")), dialog.URI(psi), dialog.URI(id("alice")))
	s.a.askUnder(hop, invite, content)
	for {
		if res := s.a.expect("Call-ID: " + invite.CallID().Value()).(*sip.Response); res.StatusCode != sip.StatusTrying {
			return res
		}
	}
}

func callFrom(name string, offer []byte) body.Body {
	return body.Body{SDP: offer, Info: &body.Info{SessionType: body.Private, CallingUser: id(name)}}
}

func TestKeyServesOneCallFromItsSigner(t *testing.T) {
	s := newScene(t, stack.UDP, keyed(t, radio.CSK))
	offer := keyedMedia(t, id("bob"))
	mentions(t, s.offerCall(callFrom("carol", offer), body.Protection{}), "SIP/2.0 488", `"136 `, "not from the expected sender")
	equal(t, s.offerCall(callFrom("bob", offer), body.Protection{}).StatusCode, 180)
	mentions(t, s.offerCall(callFrom("bob", offer), body.Protection{}), "SIP/2.0 488", `"136 `, "used for a call before")
	keyless := []byte(strings.Replace(string(offer), "a=key-mgmt", "a=other", 1))
	mentions(t, s.offerCall(callFrom("bob", keyless), body.Protection{}), "SIP/2.0 488", `"136 `)
}

func TestInviteGoesToAnotherNodeWithAnotherKey(t *testing.T) {
	s := newScene(t, stack.TCP, keyed(t, radio.CSK))
	s.Call(id("bob"), automatic)
	first := keyIn(t, s.a.request(sip.INVITE))
	s.a.kill()
	second := keyIn(t, s.b.request(sip.INVITE))
	equal(t, second.To, keys.Identity(id("bob")))
	equal(t, second.ID != first.ID, true)
}

func TestFirstToAnswerKeyMustBeTheWinners(t *testing.T) {
	s := newScene(t, stack.UDP, keyed(t, radio.CSK))
	answer := func(signer string) {
		s.CallFirstToAnswer([]identity.ID{id("bob"), id("carol")}, radio.CallOptions{})
		invite := s.a.request(sip.INVITE, "RTP/SAVP")
		equal(t, strings.Contains(invite.String(), "key-mgmt"), false)
		s.a.respond(invite, 200, body.Body{SDP: keyedMedia(t, id(signer)), Info: &body.Info{CalledParty: id("carol")}})
	}
	answer("bob")
	s.a.respond(s.a.request(sip.BYE), 200, body.Body{})
	equal(t, await[radio.Failed](s.party).Warning.Code, 136)
	answer("carol")
	connected := await[radio.Connected](s.party)
	equal(t, connected.Peer, id("carol"))
	equal(t, connected.KeyID.Purpose(), keys.PurposePCK)
}

func TestReferralCannotChooseTheKMS(t *testing.T) {
	s := newScene(t, stack.UDP, keyed(t, radio.CSK))
	s.connect(s.a)
	transfer := &body.Info{RequestType: body.TransferRequest, CallingUser: id("bob"), CalledParty: id("carol"), TargetKMS: "kms.elsewhere.example"}
	s.a.ask(dialog.NewRequest(sip.MESSAGE, dialog.URI(id("alice")), dialog.URI(psi), dialog.URI(id("alice"))), body.Body{Info: transfer})
	mentions(t, await[radio.Failed](s.party), "cannot make the call's key", "kms.elsewhere.example")
}

func TestTokenIsEncryptedUnderTheUploadedKey(t *testing.T) {
	for _, method := range []sip.RequestMethod{sip.REGISTER, sip.PUBLISH} {
		t.Run(string(method), func(t *testing.T) {
			e := enrol(t, func(c *radio.Config) {
				keyed(t, 0)(c)
				c.Token, c.AuthoriseByPublish = fixedToken, method == sip.PUBLISH
			})
			if method == sip.PUBLISH {
				equal(t, len(e.answer(sip.REGISTER, 200).Body()), 0)
			}
			req := e.answer(method, 200)
			e.ready()
			equal(t, strings.Contains(req.String(), "a.token"), false)
			content, err := body.Protection{Key: uploadIn(t, req), User: id("alice")}.Read(req)
			equal(t, err, nil)
			equal(t, content.Info.AccessToken.Reveal(), "a.token")
			equal(t, content.Security, body.Security{HasXML: true, Encrypted: true, Signed: true})
			opened, err := e.Open(req)
			equal(t, err, nil)
			equal(t, opened.Info.AccessToken.IsZero(), true)
		})
	}
}

func TestXMLMustBeSignedWithTheCSK(t *testing.T) {
	s := newScene(t, stack.UDP, keyed(t, 0))
	call := callFrom("bob", keyedMedia(t, id("bob")))
	ours := body.Protection{Key: uploadIn(t, s.seen(sent, "REGISTER")[0]), User: id("alice"), Encrypt: true}
	mentions(t, s.offerCall(call, body.Protection{}), "SIP/2.0 403", `"139 `)
	mentions(t, s.offerCall(call, ours), "SIP/2.0 403", `"139 `)
	mentions(t, s.offerCall(call, body.Protection{Key: keys.NewCSK(), User: id("alice"), Sign: true}), "SIP/2.0 403", `"139 `)
	mentions(t, s.offerCall(call, body.Protection{Key: keys.NewCSK(), User: id("alice"), Encrypt: true}), "SIP/2.0 403", `"140 `)
	ours.Sign = true
	equal(t, s.offerCall(call, ours).StatusCode, 180)
}

func (p *party) awaitControl(enough func(radio.ControlCounts) bool) {
	p.t.Helper()
	rig.Eventually(p.t, func() error {
		if calls := p.Status().Calls; !enough(calls[len(calls)-1].Control) {
			return fmt.Errorf("%s has counted %+v", p.User(), calls[len(calls)-1].Control)
		}
		return nil
	})
}

func TestOnlyThisCallsFreshFloorMessagesCount(t *testing.T) {
	s := newScene(t, stack.UDP, keyed(t, radio.XML))
	csk, numbering := uploadIn(t, s.seen(sent, "REGISTER")[0]), keys.NewNumbering()
	idle, _ := floor.Message{Type: floor.Idle}.Marshal()
	var earlier []byte
	for range 2 {
		s.connect(s.a)
		server, err := numbering.Control(csk, numbering.Claim(csk, s.offer.Floor.FloorSSRC), 0, 0)
		equal(t, err, nil)
		own := read(t, s.relay.floor)
		_, err = server.OpenFloor(own)
		equal(t, err, nil)
		good, _ := server.SealFloor(idle)
		forged, _ := server.SealFloor(idle)
		unsent := slices.Clone(forged)
		forged[10] ^= 1
		packets := [][]byte{good, good, idle, forged, own}
		if earlier != nil {
			packets = append(packets, earlier)
		}
		for _, packet := range packets {
			_, _ = s.relay.floor.WriteToUDPAddrPort(packet, s.offer.Floor.Address)
		}
		s.awaitControl(func(c radio.ControlCounts) bool { return c == radio.ControlCounts{Floor: 1, Refused: len(packets) - 1} })
		earlier = unsent
	}
}

func TestCallWithEveryProtection(t *testing.T) {
	w := newWorld(t)
	often := func(c *radio.Config) { c.KeepAlive = 50 * time.Millisecond }
	alice, bob := w.radio("alice", fullyProtected, often), w.radio("bob", fullyProtected, often, overTCP)
	carol := w.radio("carol", fullyProtected, func(c *radio.Config) { c.AuthoriseByPublish = true })
	call, theirs := connect(alice, bob, automatic)
	speak(alice, call, bob)
	for _, p := range []*party{alice, bob} {
		p.awaitControl(func(c radio.ControlCounts) bool { return c.Floor > 0 && c.Reports > 1 && c.Refused == 0 })
	}
	bob.Transfer(theirs, id("carol"))
	speak(alice, await[radio.Connected](alice).Call, carol)
	for _, p := range []*party{alice, bob, carol} {
		for _, direction := range []bool{sent, received} {
			equal(t, len(p.seen(direction, "<mcpttURI>")), 0)
		}
		equal(t, len(p.seen(received, `type="Encrypted"`, "SignatureValue")) > 0, true)
	}
}

func TestInviteGoesToAnotherNodeWithAnotherFloorSSRC(t *testing.T) {
	s := newScene(t, stack.TCP, keyed(t, radio.EndToEnd|radio.XML))
	s.Call(id("bob"), automatic)
	named := regexp.MustCompile(`mc_floor_ssrc=\d+`)
	first := named.FindString(string(s.a.request(sip.INVITE).Body()))
	s.a.kill()
	if second := named.FindString(string(s.b.request(sip.INVITE).Body())); second == "" || second == first {
		t.Errorf("one node was given %q, and the other %q", first, second)
	}
}
