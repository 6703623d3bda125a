package cluster

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/hashicorp/memberlist"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

// counter expects the numbers from 0 up, and carries the next one from member to member.
type counter struct {
	id    ActorID
	next  int64
	tally *tally
}

type tally struct {
	counted atomic.Int64
	faults  chan string
}

func (c *counter) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *wrapperspb.Int64Value:
		c.next = m.GetValue()
	case *wrapperspb.Int32Value:
		if int64(m.GetValue()) != c.next {
			select {
			case c.tally.faults <- fmt.Sprintf("%s got %d in place of %d", c.id, m.GetValue(), c.next):
			default:
			}
		}
		c.next = int64(m.GetValue()) + 1
		c.tally.counted.Add(1)
	}
}

func (c *counter) Pack() (proto.Message, bool) { return wrapperspb.Int64(c.next), true }

func startCounters(t *testing.T, name NodeName, tally *tally, join ...netip.AddrPort) testNode {
	t.Helper()
	n := newNode(t, name, join...)
	must(t, n.Start(KindSpec{Kind: sample, New: func(id ActorID) actor.Actor { return &counter{id: id, tally: tally} }}))
	return n
}

func TestActorsMoveWithTheirStateAndTheirMessagesInOrder(t *testing.T) {
	const counters = 40
	tally := &tally{faults: make(chan string, 1)}
	north := startCounters(t, "north", tally)
	south := startCounters(t, "south", tally, north.address())
	awaitMembers(t, north, south)

	var sent atomic.Int64
	var stop atomic.Bool
	var senders sync.WaitGroup
	defer senders.Wait()
	defer stop.Store(true)
	for _, from := range []testNode{north, south} {
		senders.Go(func() {
			for number := int32(0); !stop.Load(); number++ {
				for i := range counters / 2 {
					from.Send(Address{sample, ActorID(fmt.Sprint(from.Name(), i))}, wrapperspb.Int32(number))
					sent.Add(1)
				}
				for sent.Load()-tally.counted.Load() > 1000 && !stop.Load() {
					<-time.After(time.Millisecond)
				}
			}
		})
	}
	busy := func() {
		enough := tally.counted.Load() + 2000
		eventually(t, "the counters have counted on", func() bool { return tally.counted.Load() > enough })
	}

	busy()
	west := startCounters(t, "west", tally, south.address())
	eventually(t, "the newcomer has a share", func() bool { return west.Resident(sample) > 0 })
	busy()
	south.Enter(Draining)
	eventually(t, "the member that drains has none", func() bool { return south.Resident(sample) == 0 })
	busy()
	stop.Store(true)
	senders.Wait()

	eventually(t, "all that was sent is counted", func() bool { return tally.counted.Load() == sent.Load() })
	eventually(t, "each counter has one home", func() bool { return north.Resident(sample)+west.Resident(sample) == counters })
	if len(tally.faults) > 0 {
		t.Error(<-tally.faults)
	}
}

// crash silences a member without a farewell.
func crash(t *testing.T, n testNode) {
	t.Helper()
	n.stopWatch()
	must(t, n.gossip.close())
	n.remoting.close()
}

func TestWhatIsSentToADeadMemberReachesItsHeir(t *testing.T) {
	north, south, arrivals := startPair(t)
	crash(t, south)
	to := Address{pinned, PinnedID("south", "call")}
	for i := range int32(3) {
		north.Send(to, wrapperspb.Int32(i))
	}
	expect(t, arrivals, arrival{"north", to.ID, 0}, arrival{"north", to.ID, 1}, arrival{"north", to.ID, 2})
	if got := namesOf(north.Departed()); !slices.Equal(got, []NodeName{"south"}) {
		t.Errorf("the departed are %v", got)
	}
}

func TestADeadProcessIsNoticedWithoutAProbe(t *testing.T) {
	neverProbing := Timing{Probe: time.Hour, Reply: WAN.Reply, Suspicion: WAN.Suspicion}
	arrivals := make(chan arrival, 1)
	north := newTimedNode(t, "north", neverProbing)
	hostReporters(t, north, arrivals)
	south := newTimedNode(t, "south", neverProbing, north.address())
	hostReporters(t, south, arrivals)
	awaitMembers(t, north, south)
	id := PinnedID("south", "call")
	north.Send(Address{pinned, id}, wrapperspb.Int32(1))
	expect(t, arrivals, arrival{"south", id, 1})

	crash(t, south)
	awaitMembers(t, north)
}

func TestBrokenConnectionsAndClosedSessionsLoseAndRepeatNothing(t *testing.T) {
	north, south, arrivals := startPair(t)
	const count = 3000
	to := Address{pinned, PinnedID("south", "call")}
	for i := range int32(count) {
		switch north.Send(to, wrapperspb.Int32(i)); i % 1000 {
		case 300:
			north.remoting.hangUp(south.Self().Actors.String())
		case 600:
			south.inbox.bar(north.Self(), true)
			south.inbox.bar(north.Self(), false)
		}
	}
	for i := range int32(count) {
		expect(t, arrivals, arrival{"south", to.ID, i})
	}
	eventually(t, "all is acknowledged", north.Settled)
	if len(arrivals) > 0 {
		t.Errorf("%v came again", <-arrivals)
	}
}

func TestAFrameOfAnEarlierRunDisturbsNothing(t *testing.T) {
	north, south, arrivals := startPair(t)
	to := Address{pinned, PinnedID("south", "call")}
	for i := range int32(2) {
		north.Send(to, wrapperspb.Int32(i))
		expect(t, arrivals, arrival{"south", to.ID, i})
		eventually(t, "all is acknowledged", north.Settled)
		south.inbox.receive(&Frame{From: "north", FromRun: "earlier", ToRun: south.Self().Run, Session: 1, Number: 9})
	}
}

func TestLinkRefusesNewWorkAtItsLimit(t *testing.T) {
	north, south, _ := startPair(t)
	eventually(t, "the members have settled", north.Settled)
	south.remoting.close()
	to, large := Address{pinned, PinnedID("south", "call")}, wrapperspb.Bytes(make([]byte, MaxMessageSize/2))
	admitted := 0
	for north.Admit(to, large) && admitted < LinkLimit {
		admitted++
	}
	if want := LinkSizeLimit / MaxMessageSize; admitted != want {
		t.Errorf("admitted %d messages, want %d", admitted, want)
	}
}

func TestOnlyALongStallLeavesANodeWaking(t *testing.T) {
	for pause, want := range map[time.Duration]struct {
		stalls uint64
		waking bool
	}{0: {0, false}, time.Minute: {1, true}} {
		p := pulse{stall: 30 * time.Second, last: time.Now().Add(-pause)}
		if stalls, waking := p.beat(); stalls != want.stalls || waking != want.waking {
			t.Errorf("after %s: %d stalls, waking %t", pause, stalls, waking)
		}
	}
}

// memberlist panics at an advert that is too large.
func TestTheLargestAdvertFits(t *testing.T) {
	long := netip.MustParseAddrPort("[2001:db8f:ffff:ffff:ffff:ffff:ffff:ffff]:65535")
	m := Member{
		Run: Run(rand.Text()), State: Draining, Site: strings.Repeat("s", 32), StoreID: rand.Text(),
		Actors: long, Store: long, SIP: long, HTTP: long, Public: long.Addr(), Partners: PartnerPorts{65535, 65535, 65535},
	}
	if size := len(m.advert()); size > memberlist.MetaMaxSize {
		t.Errorf("it has %d octets", size)
	}
}

func FuzzReadAdvert(f *testing.F) {
	f.Add(Member{Run: "run", State: Serving, Site: "north", Actors: netip.MustParseAddrPort("[::1]:7947")}.advert())
	f.Fuzz(func(t *testing.T, advert []byte) {
		m, err := readAdvert("north", netip.AddrPort{}, advert)
		if err != nil {
			return
		}
		if again, err := readAdvert("north", netip.AddrPort{}, m.advert()); err != nil || again != m {
			t.Errorf("%+v became %+v (%v)", m, again, err)
		}
	})
}
