package cluster

import (
	"slices"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/test/rig"
)

// asleep is for a radio that does not notice the loss of its node while it is idle.
func asleep(c *radio.Config) { c.KeepAlive = time.Hour }

func disobedient(c *radio.Config) { c.IgnoreReferrals = true }

// Each node dies in turn, so each user's and the alias's actor is lost at least once.
func TestStateOutlivesEachNode(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, maxHolders)
	nodes := f.leaderFirst()
	holder, forwarder := f.radio(nodes[2], answering, over(transports[1])), f.radio(nodes[1])
	holder.ActivateAlias(duty)
	await[radio.AliasActivated](f, holder)
	f.forwardAll(forwarder, holder)
	var sleepers, granted []*radio.Radio
	for range 3 {
		sleepers = append(sleepers, f.radio(nodes[2], asleep))
		r := f.radio(nodes[2], disobedient, over(transports[1]))
		r.Call(forwarder.User(), radio.CallOptions{})
		await[radio.Referred](f, r)
		granted = append(granted, r)
	}
	f.awaitWritten(0)

	for _, victim := range nodes[:2] {
		victim.Kill()
		f.AwaitWhole()
		f.restart(victim)
	}
	nodes[2].Kill()
	f.AwaitWhole()

	caller := f.radio(nodes[0])
	for _, sleeper := range sleepers {
		if at := sleeper.Status().Node; at != nodes[2].SIP {
			t.Fatalf("%s has registered again, at %v, so the test shows nothing", sleeper.User(), at)
		}
		f.reaches(party{caller, caller.Call(sleeper.User(), radio.CallOptions{Mode: radio.Automatic})}, sleeper)
	}
	f.awaitRegistered(append(granted, holder)...)
	f.reaches(party{caller, caller.Call(duty, radio.CallOptions{})}, holder)
	caller.Call(forwarder.User(), radio.CallOptions{})
	f.reaches(f.referred(caller), holder)
	for _, r := range granted {
		f.reaches(party{r, r.Call(holder.User(), radio.CallOptions{Claim: radio.Forwarding})}, holder)
	}
	f.awaitNoCall()
}

func TestAcknowledgedWritesOutliveAllNodes(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 400)
	holder := f.radio(f.Members[0])
	clerks := slices.Concat(f.clerks(50), f.clerks(50))
	busy := f.traffic(time.Second, changing(clerks)...)
	rig.Eventually(t, func() error { return busy.hasSucceeded(100) })
	holder.ActivateAlias(duty)
	await[radio.AliasActivated](f, holder)
	rig.KillAll(f.Members...) // In the midst of the changes.
	busy.stop()

	for _, m := range f.Members {
		m.Start()
	}
	for _, m := range f.Members {
		m.AwaitReady()
	}
	f.AwaitWhole()
	f.awaitRegistered(f.radios...)
	each(f, clerks, (*clerk).audit)
	caller := f.radio(f.Members[1]) // No node has been given the provisioning file again.
	f.reaches(party{caller, caller.Call(duty, radio.CallOptions{Mode: radio.Automatic})}, holder)
	each(f, clerks, (*clerk).change)
}
