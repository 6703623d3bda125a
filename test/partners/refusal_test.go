package partners

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/link"
	"keyup/actors/partner/link/linktest"
	"keyup/actors/partner/wire"
	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/cluster"
	"keyup/cluster/trust/trusttest"
	"keyup/config"
	"keyup/config/identity"
	"keyup/test/rig"
)

// isKeptOut waits until the mock's link is down for a cause.
func (m *mock) isKeptOut(cause string) {
	m.r.Helper()
	rig.Eventually(m.r, func() error {
		if state := m.State(m.peer.Name); state.Up || state.Gateways[0].Cause != cause {
			return fmt.Errorf("the link is %+v, want it down as %q", state, cause)
		}
		return nil
	})
}

func TestABadCertificateIsRefused(t *testing.T) {
	overEach(t, []config.Link{config.LinkKeyup, config.LinkSIPTLS}, func(r *region) {
		police, county, shire, authority := r.system("police", 1, "alice"), r.system("county", 1), r.system("shire", 1), trusttest.NewAuthority(r)
		shire.Identity = linktest.Issued(r, authority, shire.Domain, linktest.Until(time.Now().Add(-time.Hour)))
		police.Knows(county, r.link)
		police.Knows(shire, r.link)
		rig.StartSystems(police)

		county.Identity = linktest.SelfSigned(r, county.Domain) // It has the name and the address, but another key.
		r.refuses(police, "", partner.UnknownCertificate, func() { r.mock(county, police).isKeptOut(link.CauseDistrusted) })
		r.refuses(police, "shire", partner.ExpiredCertificate, func() { r.mock(shire, police).isKeptOut(link.CauseDistrusted) })

		alice := r.radio(police, "alice") // Nor are they trusted when they are called.
		r.fails(dial(alice, county.ID("victor")), unreachable)
		r.fails(dial(alice, shire.ID("walter")), unreachable)
	})
}

func TestAnUnknownAddressIsRefused(t *testing.T) {
	overEach(t, []config.Link{config.LinkSIPUDP, config.LinkSIPTCP}, func(r *region) {
		police := r.system("police", 1, "alice")
		police.Knows(r.system("county", 1), r.link)
		rig.StartSystems(police)
		elsewhere := r.system("county", 1)
		r.refuses(police, "", partner.UnknownAddress, func() { r.mock(elsewhere, police).isKeptOut(link.CauseForbidden) })
	})
}

// X5
func TestAPartnerSpeaksOnlyForItself(t *testing.T) {
	overEach(t, bothKinds, func(r *region) {
		police, county, shire := r.withMocks()
		alice := r.radio(police, "alice")
		for _, caller := range []identity.ID{police.ID("dave"), shire.ID("walter"), "sip:mallory@elsewhere.example"} {
			r.refuses(police, "county", partner.ForeignCaller, func() { county.callsInVain(caller, alice.User()) })
		}
		r.refuses(police, "county", partner.OutOfReach, func() { county.callsInVain(county.ID("victor"), shire.ID("walter")) })
		if alice.Status().LastCall != 0 || len(shire.frames)+len(shire.requests) > 0 {
			r.Fatal("a call has reached Alice, or passed through to a third system")
		}
		awaitNoCall(police)
	})
}

// meddles asks to forward a call and to transfer it, each of which must be refused.
// SIP names the call by its parties, and a Keyup link by an end.
func (m *mock) meddles(end wire.End, by, other identity.ID) {
	m.r.Helper()
	target, hop := m.ID("victor"), &message.Hop{By: &message.Named{Id: by}, Reason: message.ForwardingReason_IMMEDIATE}
	for kind, frame := range map[body.RequestType]*wire.Frame{
		body.TransferRequest: {Flow: &wire.Frame_Transfer{Transfer: &wire.TransferRequest{Target: target}}},
		body.ForwardRequest: {Flow: &wire.Frame_Release{Release: &wire.Release{Cause: message.Cause_FORWARDED, Instead: &wire.Release_Forwarding{
			Forwarding: &wire.ForwardingRequest{Hop: hop, Target: &message.Named{Id: target}},
		}}}},
	} {
		m.r.refuses(m.peer, m.Name, partner.NotInCall, func() {
			if frame.From, frame.To, frame.Number = mockEnd, end, 1; m.r.link == config.LinkKeyup {
				m.send(frame)
				return
			}
			m.isForbidden(m.request(sip.MESSAGE, body.Body{
				Targets: []identity.ID{other}, Info: &body.Info{RequestType: kind, RequestURI: other, CallingUser: by, CalledParty: target},
			}))
		})
	}
}

// X5
func TestAPartnerMovesOnlyItsOwnCalls(t *testing.T) {
	overEach(t, bothKinds, func(r *region) {
		police, county, shire := r.withMocks()
		node, sessions := message.NodeName(police.Members[0].Name), make(chan string, 1)
		alice := r.radio(police, "alice", func(c *radio.Config) {
			c.Tap = func(trace radio.Trace) { // The server's Contact gives away its name for the call.
				if res, ok := trace.SIP.(*sip.Response); ok && !trace.Sent && res.IsSuccess() && res.CSeq().MethodName == sip.INVITE {
					offer(sessions, res.Contact().Address.User)
				}
			}
		})
		// throughOwnTrunk is the nearest that a partner can come to an end of its own in another's call.
		throughOwnTrunk := func(call string) wire.End {
			return wire.End(call + " " + string(message.TrunkID(node, county.Name, "forged")))
		}
		county.meddles("", county.ID("victor"), alice.User())

		a, d := r.connect(alice, r.radio(police, "dave"))
		local := throughOwnTrunk(string(cluster.PinnedID(node, <-sessions)))
		county.meddles(local, d.User(), alice.User())
		county.meddles(local, county.ID("victor"), alice.User())
		r.finish(a, d)

		a = dial(alice, shire.ID("walter"))
		theirs := shire.rings()
		call, _, _ := strings.Cut(string(theirs.end), " ")
		county.meddles(theirs.end, shire.ID("walter"), alice.User())
		theirs.answer(a, 9)
		county.meddles(theirs.end, shire.ID("walter"), alice.User())
		county.meddles(throughOwnTrunk(call), shire.ID("walter"), alice.User())
		r.must(errors.Join(police.Holds(rig.Calls, 1), police.Holds(rig.Routes, 1)))
		if status := alice.Status(); status.LastCall != a.call || a.status().Phase != radio.Established {
			r.Fatalf("Alice's calls have been touched: %+v", status)
		}
	})
}
