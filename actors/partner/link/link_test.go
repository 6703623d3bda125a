package link

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/partner/link/linktest"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

func TestPartnersReachEachOther(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police, fire := pair(t, kind)
		before := time.Now()
		police.reach(fire, 0)
		fire.reach(police, 0)
		if state := police.State("fire"); !state.Up || state.Gateways[0] != (GatewayState{fire.address(), true, "", state.Gateways[0].Since}) {
			t.Errorf("the state is %+v", state)
		}
		if police.Heard("fire").Before(before) || police.Down("fire", fire.bind) || len(fire.Refusals()) > 0 {
			t.Errorf("heard at %v, down %t, refusals %v", police.Heard("fire"), police.Down("fire", fire.bind), fire.Refusals())
		}
		if police.say("nobody", "", 0) || police.State("nobody").Up || !police.Heard("nobody").IsZero() {
			t.Error("an unknown partner has a link")
		}
	})
}

func TestFramesKeepTheirOrderAndOutliveClose(t *testing.T) {
	t.Parallel()
	police, fire := pair(t, config.LinkKeyup)
	const frames = 300
	for i := range frames {
		police.say("fire", strconv.Itoa(i), 0)
	}
	must(t, police.Close())
	for i := range frames {
		fire.expect("police", strconv.Itoa(i))
	}
}

func TestALinkFailsOverAndReconnects(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police, first := listen(t, "police", kind), listen(t, "fire", kind)
		second := listenAs(t, first.System, kind, Config{Bind: newHost()})
		first.serve(first.settingsFor(police))
		second.serve(second.settingsFor(police))
		fire := police.settingsFor(first)
		fire.Gateways = append(fire.Gateways, second.address())
		police.serve(fire)
		bothUp := func() bool { return len(police.ways("fire")) == 2 }
		eventually(t, "both gateways", bothUp)
		police.awaitNews("fire", true)
		if police.current.Load().named("fire").preferred.Load().address != first.address() {
			first, second = second, first
		}
		police.reach(first, 0)
		police.reach(second, 1)
		police.reach(first, 2)

		must(t, first.Close())
		eventually(t, "one gateway to be down", func() bool { return police.Down("fire", first.bind) })
		police.reach(second, 0)
		if police.Down("fire", second.bind) || police.Down("fire", police.bind) || len(police.news) > 0 {
			t.Error("more is down than one gateway")
		}

		first = first.again()
		eventually(t, "both gateways", bothUp)
		police.reach(second, 0) // To go back would reorder.
		police.reach(first, 1)

		must(t, errors.Join(first.Close(), second.Close()))
		police.awaitNews("fire", false)
		if police.say("fire", "", 0) {
			t.Error("sent on a link that is down")
		}
		if kind != config.LinkSIPUDP {
			police.awaitCause("fire", CauseRefused)
		}
	})
}

func TestASilentGatewayIsDownAndLoggedOnce(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police := listen(t, "police", kind)
		// The kernel completes its connections, and nobody reads them.
		mute, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(newHost(), 0)))
		must(t, err)
		defer mute.Close()
		deaf, err := net.ListenPacket("udp", mute.Addr().String())
		must(t, err)
		defer deaf.Close()
		address := mute.Addr().(*net.TCPAddr).AddrPort()
		began := time.Now()
		police.serve(police.Partner(linktest.NewSystem(t, "fire", address), kind))
		if police.Down("fire", address.Addr()) {
			t.Error("down before it was tried")
		}
		police.awaitNews("fire", false)
		if took, state := time.Since(began), police.State("fire").Gateways[0]; took < (silentTicks-1)*tick || state.Cause != CauseSilent {
			t.Errorf("after %s it is %+v", took, state)
		}
		if open := police.SIP().Transactions(); open > silentTicks/probeTicks+1 {
			t.Errorf("%d probes are open", open)
		}
		must(t, police.Close())
		if lines := strings.Count(police.logged.String(), "gateway is down"); lines != 1 {
			t.Errorf("logged %d times", lines)
		}
	})
}

func TestWordFromAPartnerWakesAGatewayButNotEveryTime(t *testing.T) {
	t.Parallel()
	police := listen(t, "police", config.LinkKeyup)
	p := police.revise(nil, police.settingsFor(police)) // Its gateway is not started.
	police.current.Store(&roster{byName: map[config.PartnerName]*peer{p.name: p}})
	wakes := 0
	for range 100 {
		police.wakeGateways(p.name)
		select {
		case <-p.gateways[0].wake:
			wakes++
		default:
		}
	}
	if wakes < wakeBurst || wakes > 2*wakeBurst {
		t.Errorf("100 messages woke it %d times, want about %d", wakes, wakeBurst)
	}
}

func TestProbesHoldNoTransactionWhereTheyAreAnswered(t *testing.T) {
	t.Parallel()
	police, fire := listen(t, "police", config.LinkSIPUDP), listen(t, "fire", config.LinkSIPUDP)
	onlyHeard := fire.settingsFor(police)
	onlyHeard.Gateways, onlyHeard.Sources = nil, []netip.Prefix{netip.PrefixFrom(police.bind, 32)}
	fire.serve(onlyHeard)
	police.serve(police.settingsFor(fire))
	police.awaitNews("fire", true)
	res := police.ask(police.Links.Gateways("fire")[0], request(sip.OPTIONS, ""))
	if res.StatusCode != sip.StatusOK || fire.SIP().Transactions() > 0 || len(fire.arrivals) > 0 {
		t.Errorf("status %d, %d transactions, %d requests", res.StatusCode, fire.SIP().Transactions(), len(fire.arrivals))
	}
}

func TestWhatTheAnswerToAProbeShows(t *testing.T) {
	for status, want := range map[int]health{200: up, 404: up, 405: up, 501: up, 403: down, 408: down, 503: down} {
		if got := shownBy(status, stack.Flow{}).health; got != want {
			t.Errorf("%d shows %v, want %v", status, got, want)
		}
	}
}

func TestNobodyIsHeardOrBlamedBeforeServe(t *testing.T) {
	forEach(t, allLinks, func(t *testing.T, kind config.Link) {
		police, fire := listen(t, "police", kind), listen(t, "fire", kind)
		police.serve(police.settingsFor(fire))
		police.awaitNews("fire", false)
		if logged := fire.logged.String(); logged != "" || len(fire.Refusals()) > 0 {
			t.Errorf("refusals %v, log %q", fire.Refusals(), logged)
		}
		fire.serve(fire.settingsFor(police))
		police.awaitNews("fire", true)
	})
}

func TestListenSaysWhichPortIsTaken(t *testing.T) {
	t.Parallel()
	n := listen(t, "police", config.LinkKeyup)
	port, sipPort, tlsPort := n.Ports()
	for want, c := range map[Port]Config{KeyupPort: {Port: port}, SIPPort: {SIPPort: sipPort}, TLSPort: {TLSPort: tlsPort}} {
		c.Bind = n.bind
		_, err := Listen(c)
		if failure, ok := errors.AsType[*ListenError](err); !ok || failure.Port != want {
			t.Errorf("got %v, want the port for %s", err, want)
		}
	}
}
