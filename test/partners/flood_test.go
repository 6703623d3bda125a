package partners

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"keyup/actors/partner"
	"keyup/actors/radio"
	"keyup/config"
)

// A flood is floodBatch calls in each floodTick: 10,000 a second, or fifty times the default max_rate.
const floodBatch, floodTick = 100, 10 * time.Millisecond

// flood calls a user whom there is not, until the test ends. It returns once the node has begun to refuse.
func (m *mock) flood() {
	m.r.Helper()
	caller, callee := m.ID("victor"), m.peer.ID("nobody")
	call := func() { m.Send(m.peer.Name, m.callRequest(caller, callee), 0) }
	if m.r.link != config.LinkKeyup {
		gateway := m.Links.Gateways(m.peer.Name)[0]
		call = func() { m.SIP().Send(gateway, m.invite(caller, callee), nil).Abandon() }
	}
	var flooding sync.WaitGroup
	m.r.Cleanup(flooding.Wait)
	m.r.refuses(m.peer, m.Name, partner.OverRate, func() { flooding.Go(func() { repeat(m.r.Context(), call) }) })
}

func repeat(ctx context.Context, do func()) {
	for tick := time.Tick(floodTick); ctx.Err() == nil; <-tick {
		for range floodBatch {
			do()
		}
	}
}

// It is not parallel, or the flood would take the processor from the other tests.
func TestLocalCallsGoOnInAFlood(t *testing.T) {
	for _, link := range bothKinds[:2] {
		t.Run(string(link), func(t *testing.T) {
			r := newRegion(t, link)
			police, county, shire := r.withMocks()
			alice, dave := r.radio(police, "alice"), r.radio(police, "dave")
			county.flood()
			r.finish(r.connect(alice, dave))
			a := dial(alice, shire.ID("walter")) // Another partner has an allowance of its own.
			shire.rings().answer(a, 9)
		})
	}
}

// BenchmarkLocalSetUp reports the time from INVITE to 200 of calls within one system.
func BenchmarkLocalSetUp(b *testing.B) {
	for _, link := range bothKinds {
		for _, weather := range []string{"calm", "flood"} {
			b.Run(string(link)+"/"+weather, func(b *testing.B) {
				r := newRegion(b, link)
				police, county, _ := r.withMocks()
				alice, dave := r.radio(police, "alice"), r.radio(police, "dave")
				if weather == "flood" {
					county.flood()
				}
				var times []time.Duration
				for b.Loop() {
					a := dial(alice, dave.User())
					times = append(times, await[radio.Connected](r, alice).SetUp)
					r.hangUp(a, party{dave, await[radio.Connected](r, dave).Call})
				}
				slices.Sort(times)
				b.ReportMetric(times[len(times)/2].Seconds()*1000, "p50-ms")
				b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "p99-ms")
			})
		}
	}
}
