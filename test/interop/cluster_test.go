package interop

import (
	"net/netip"
	"testing"

	"keyup/test/rig"
)

func TestCallOverUDPOutlivesItsNode(t *testing.T) {
	t.Parallel()
	for name, bobsNode := range map[string]int{"both parties at that node": 0, "the callee at another": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster := rig.StartCluster(t, 3, plainUsers)
			phoneAt := func(node int, user string) *phone {
				return newPhone(t, &rig.Process{SIP: cluster.Members[node].SIP}, user, udp)
			}
			alice, bob, victim := phoneAt(0, "alice").register(), phoneAt(bobsNode, "bob"), cluster.Members[0]
			callee := bob.standBy("answer_moved")
			caller, hangUp := alice.hold("call_moved", 1)
			speakThrough := func(relay int) netip.Addr {
				alicesRelay, bobsRelay := caller.relays(relay + 1)[relay], callee.relays(relay + 1)[relay]
				for sequence := range uint16(10) {
					speak(t, alice, bob, alicesRelay, uint16(relay)*10+sequence)
					speak(t, bob, alice, bobsRelay, uint16(relay)*10+sequence)
				}
				return alicesRelay.Addr()
			}
			if carrier := speakThrough(0); carrier != victim.Address {
				t.Fatalf("the call is carried by %v, not by %v", carrier, victim)
			}
			cluster.AwaitStored(1)
			victim.Kill()

			speakThrough(1)
			hangUp()
			caller.succeeds()
			callee.await("done", 1)
			cluster.AwaitCalls(0)
		})
	}
}
