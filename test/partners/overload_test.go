package partners

import (
	"errors"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/partner/wire"
	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
	"keyup/test/rig"
)

// isRefusedForLoad places a call, and reports whether that is refused for want of room. Any other must be answered.
func (m *mock) isRefusedForLoad(callee identity.ID, emergency bool) bool {
	m.r.Helper()
	caller := m.ID("victor")
	if m.r.link == config.LinkKeyup {
		request := m.callRequest(caller, callee)
		request.GetRequest().Emergency = emergency
		m.send(request)
		answer := next(m.r, m.frames, func(f *wire.Frame) bool { return f.GetTo() == request.GetFrom() && f.GetProgress() == nil })
		cause := answer.GetRelease().GetCause()
		return cause == message.Cause_PARTNER_LIMIT || cause == message.Cause_NO_RESOURCES
	}
	invite, results := m.invite(caller, callee), make(chan stack.Result, 8)
	body.Body{
		SDP: m.description(9), Info: &body.Info{SessionType: body.Private, CallingUser: caller, RequestURI: callee, Emergency: body.FlagIf(emergency)},
	}.Write(invite)
	m.SIP().Send(m.Links.Gateways(m.peer.Name)[0], invite, func(result stack.Result) { offer(results, result) })
	result := next(m.r, results, stack.Result.Final)
	m.r.must(result.Err)
	return result.Response.StatusCode == sip.StatusServiceUnavailable
}

func TestAPartnersEmergencyCallPassesTheLimits(t *testing.T) {
	for limit, set := range map[string]func(police, county *rig.System, link config.Link){
		"max_rate": func(police, county *rig.System, link config.Link) { police.Knows(county, link, "max_rate: 1") },
		"sip.max_calls": func(police, county *rig.System, link config.Link) {
			police.Knows(county, link)
			police.Flags = []string{"--config", rig.File(t, "keyup.yaml", "sip.max_calls: 1")}
		},
	} {
		t.Run(limit, func(t *testing.T) {
			overEach(t, bothKinds[:2], func(r *region) {
				r.clear = true
				police, county := r.system("police", 1, "alice", "dave", "erin"), r.system("county", 1)
				set(police, county, r.link)
				rig.StartSystems(police)
				m := r.mock(county, police)
				police.AwaitLink(county)
				rig.Eventually(r, m.isUp)
				r.connect(r.radio(police, "alice"), r.radio(police, "dave"))
				erin := r.radio(police, "erin")

				for tries := 1; !m.isRefusedForLoad(police.ID("nobody"), false); tries++ {
					if tries == 100 {
						r.Fatal("no ordinary call is refused")
					}
				}
				if m.isRefusedForLoad(erin.User(), true) {
					r.Fatal("the emergency call is refused")
				}
				await[radio.Connected](r, erin)
			})
		})
	}
}

func (m *mock) isUp() error {
	if !m.State(m.peer.Name).Up {
		return errors.New("the mock's link is down")
	}
	return nil
}
