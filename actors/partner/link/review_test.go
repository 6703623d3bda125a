package link

import (
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/partner"
	"keyup/actors/partner/link/linktest"
	"keyup/config"
)

func TestAPartnerIsAddedAndItsLimitsChangedWithoutABreak(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police, fire := listen(t, "police", kind), listen(t, "fire", kind)
		police.serve()
		fire.serve(fire.settingsFor(police))
		fire.awaitNews("police", false)
		police.set(police.settingsFor(fire))
		police.awaitNews("fire", true)
		fire.awaitNews("police", true)

		ways := func() []way { return append(police.ways("fire"), fire.ways("police")...) }
		before := ways()
		police.set(police.changed(func(p *config.Partner) { p.MaxRate, p.Domains = 7, []string{"brigade.example"} }))
		police.reach(fire, 0)
		fire.reach(police, 0)
		if !slices.Equal(before, ways()) || len(police.news)+len(fire.news) > 0 {
			t.Error("a connection was made afresh")
		}
	})
}

func TestAPartnerThatIsCutOffIsRefusedAtOnceButToldOfItsCalls(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police, fire := pair(t, kind)
		enabled, flows, began := police.settingsFor(fire), fire.Links.Gateways("police"), time.Now()
		police.set(police.changed(func(p *config.Partner) { p.Enabled = false }))
		if kind == config.LinkKeyup {
			fire.say("police", "too late", 0)
		} else if res := fire.ask(flows[0], request(sip.MESSAGE, "too late")); res.StatusCode != sip.StatusForbidden {
			t.Errorf("a request got %d", res.StatusCode)
		}
		police.reach(fire, 0)
		if state := police.State("fire"); state.Up || state.Gateways[0].Cause != CauseCutOff {
			t.Errorf("the state is %+v", state)
		}
		police.awaitRefusal("fire", partner.CutOff)
		fire.awaitCause("police", CauseForbidden)

		police.awaitNews("fire", false)
		if took := time.Since(began); took < Farewell || police.say("fire", "", 0) || !police.Down("fire", fire.bind) {
			t.Errorf("after %s the link is not as one that has had its farewell", took)
		}

		police.set(enabled)
		police.awaitNews("fire", true)
		fire.awaitNews("police", true)
		fire.reach(police, 0)
	})
}

func TestAPartnerThatIsRemovedBecomesAStranger(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police, fire := pair(t, kind)
		police.set()
		police.reach(fire, 0)
		police.awaitRefusal("fire", partner.CutOff)
		police.awaitNews("fire", false)
		if kind.Certified() {
			police.awaitRefusal(stranger, partner.UnknownCertificate)
		} else {
			police.awaitRefusal(stranger, partner.UnknownAddress)
		}
		if state := police.State("fire"); state.Gateways != nil {
			t.Errorf("the state is %+v", state)
		}
	})
}

func TestAChangeOfTrustEndsOpenConnections(t *testing.T) {
	forEach(t, certifiedLinks, func(t *testing.T, kind config.Link) {
		police, fire := pair(t, kind)
		fire.Identity = linktest.SelfSigned(t, fire.Domain)
		police.set(police.settingsFor(fire))
		police.awaitRefusal("fire", partner.CutOff)
		fire.awaitCause("police", CauseDistrusted)
		police.awaitNews("fire", false)

		fire.set(fire.settingsFor(police))
		police.awaitNews("fire", true)
		eventually(t, "the way back", func() bool { return fire.State("police").Up })
		fire.reach(police, 0)
	})
}

func TestAGatewayThatIsNoLongerListedIsLeft(t *testing.T) {
	t.Parallel()
	police, old := pair(t, config.LinkSIPTCP)
	moved := listenAs(t, old.System, old.kind, Config{Bind: newHost()})
	moved.serve(moved.settingsFor(police))
	flow := police.Links.Gateways("fire")[0]
	police.set(police.settingsFor(moved))
	eventually(t, "the move", func() bool { return police.State("fire").Up && !police.SIP().Alive(flow) })
	police.reach(moved, 0)
	old.awaitCause("police", CauseForbidden)
}
