package cluster

import (
	"slices"
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

func answering(c *radio.Config) { c.AutoAnswer = true }

func (f *fleet) forwardAll(r, to *radio.Radio) {
	f.t.Helper()
	r.ChangeForwarding("", radio.ForwardingChange{Target: to.User(), On: []body.ForwardingReason{body.Immediate}})
	await[radio.ForwardingSettings](f, r)
}

// reaches checks that a call which is being placed connects to a radio, and works.
func (f *fleet) reaches(caller party, callee *radio.Radio) {
	f.t.Helper()
	ctx := rig.Context(f.t)
	f.must(caller.connected(ctx))
	answered := await[radio.Connected](f, callee)
	if answered.Peer != caller.User() {
		f.t.Fatalf("%s called, but %s has %v", caller.User(), callee.User(), answered)
	}
	c := call{caller, party{callee, answered.Call}}
	f.must(c.talk(ctx))
	f.must(c.finish(ctx))
}

// referred returns the call that the server has a radio place next.
func (f *fleet) referred(r *radio.Radio) party {
	f.t.Helper()
	return party{r, await[radio.Referred](f, r).NewCall}
}

func TestServicesWorkAcrossNodes(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, maxHolders)
	for turn := range f.Members {
		nodes, transport := slices.Concat(f.Members[turn:], f.Members[:turn]), over(transports[turn%2])
		alice, bob, carol := f.radio(nodes[0], transport), f.radio(nodes[1]), f.radio(nodes[2], transport, answering)

		t.Log("a call that rings, from", nodes[0])
		placed := party{alice, alice.Call(bob.User(), radio.CallOptions{})}
		await[radio.Ringing](f, alice)
		bob.Answer(await[radio.Incoming](f, bob).Call)
		f.reaches(placed, bob)

		t.Log("a call to an alias")
		carol.ActivateAlias(duty)
		await[radio.AliasActivated](f, carol)
		f.reaches(party{alice, alice.Call(duty, radio.CallOptions{})}, carol)

		t.Log("forwarding by hand, to the alias")
		alice.Call(bob.User(), radio.CallOptions{})
		bob.Forward(await[radio.Incoming](f, bob).Call, duty)
		f.reaches(f.referred(alice), carol)

		t.Log("a transfer")
		first := f.connect(pair{alice, bob})
		bob.Transfer(first.callee.call, carol.User())
		f.reaches(f.referred(alice), carol)

		t.Log("immediate forwarding")
		f.forwardAll(bob, carol)
		alice.Call(bob.User(), radio.CallOptions{})
		f.reaches(f.referred(alice), carol)

		carol.DeactivateAlias(duty)
		await[radio.AliasDeactivated](f, carol)
	}
	f.awaitNoCall()
}
