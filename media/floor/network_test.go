package floor

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// network joins two clients to a server. It loses, repeats and delays what they
// send, speech included, and moves in steps of one packet time.
type network struct {
	host
	clients   [2]*Client
	random    *rand.Rand
	loss      float64
	copies    float64
	delay     time.Duration
	inFlight  []delivery
	forwarded [2]int
	revokes   int // For want of permission.
}

type delivery struct {
	at     time.Time
	arrive func()
}

func newNetwork(t *rapid.T, rules Rules) *network {
	parties := drawParticipants(t)
	parties[Caller].ReceiveOnly, parties[Callee].ReceiveOnly = false, false
	n := &network{random: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))}
	n.host = host{t: t, now: epoch(), observe: n.fromServer, server: NewServer(rules, parties[Caller], parties[Callee])}
	clientRules := DefaultClientRules()
	clientRules.ConfirmQueuedGrant = rapid.Bool().Draw(t, "confirm")
	n.clients = [2]*Client{NewClient(clientRules, aliceSSRC), NewClient(clientRules, bobSSRC)}
	return n
}

func (n *network) carry(arrive func()) {
	for again := true; again; again = n.random.Float64() < n.copies {
		if n.random.Float64() >= n.loss {
			n.inFlight = append(n.inFlight, delivery{n.now.Add(time.Duration(n.random.Int64N(int64(n.delay) + 1))), arrive})
		}
	}
}

func (n *network) fromServer(effect Effect) {
	switch e := effect.(type) {
	case Send:
		if e.Message.RevokeCause == RevokeNoPermission {
			n.revokes++
		}
		n.carry(func() { n.fromClient(e.To, n.clients[e.To].Receive(n.now, e.Message)) })
	case Unruly:
		if n.loss == 0 {
			n.t.Fatalf("the %v obeys every revoke, but is called unruly", e.Party)
		}
	}
}

func (n *network) fromClient(party Party, effects []ClientEffect) {
	for _, effect := range effects {
		if e, ok := effect.(Transmit); ok {
			n.carry(func() { n.perform(n.server.Receive(n.now, party, overTheWire(n.t, e.Message))) })
		}
	}
}

func (n *network) run(d time.Duration) {
	for end := n.now.Add(d); n.now.Before(end); n.wait(packetTime) {
		for i, client := range n.clients {
			party := Party(i)
			n.fromClient(party, client.Tick(n.now))
			if due := client.Deadline(); !due.IsZero() && !due.After(n.now) {
				n.t.Fatalf("after a Tick at %v the %v's deadline is %v", n.now, party, due)
			}
			if client.MayTalk() {
				n.carry(func() { n.speech(party) })
			}
		}
		slices.SortStableFunc(n.inFlight, func(a, b delivery) int { return a.at.Compare(b.at) })
		for len(n.inFlight) > 0 && !n.inFlight[0].at.After(n.now) {
			next := n.inFlight[0]
			n.inFlight = n.inFlight[1:]
			next.arrive()
		}
	}
}

func (n *network) speech(from Party) {
	if n.packet(from) {
		n.forwarded[from]++
		n.fromClient(from.Other(), n.clients[from.Other()].SpeechHeard(n.now))
	}
}

// play opens the call and has the users press and release at random, calling
// check after every step of time.
func (n *network) play(t *rapid.T, check func()) {
	opening := Opening(rapid.IntRange(0, 2).Draw(t, "opening"))
	n.perform(n.server.Start(n.now, opening))
	n.fromClient(Callee, n.clients[Callee].Start(n.now, false, false))
	n.run(drawTime(t, "answer delay", 100*time.Millisecond))
	n.fromClient(Caller, n.clients[Caller].Start(n.now, opening != StartIdle, opening == StartGrantedInAnswer))
	user := func(act func(*rapid.T, *Client) []ClientEffect) func(*rapid.T) {
		return func(t *rapid.T) {
			party := rapid.SampledFrom([]Party{Caller, Callee}).Draw(t, "party")
			n.fromClient(party, act(t, n.clients[party]))
			for range drawTime(t, "pause", 2*time.Second)/packetTime + 1 {
				n.run(packetTime)
				check()
			}
		}
	}
	t.Repeat(map[string]func(*rapid.T){
		"press": user(func(t *rapid.T, c *Client) []ClientEffect {
			return c.Press(n.now, rapid.Uint8Range(0, 3).Draw(t, "priority"))
		}),
		"release": user(func(_ *rapid.T, c *Client) []ClientEffect { return c.Release(n.now) }),
		"ask":     user(func(_ *rapid.T, c *Client) []ClientEffect { return c.AskQueuePosition(n.now) }),
	})
}

// mustRecover mends the network and has both users let go. The floor must fall
// idle, and then serve each of them.
func (n *network) mustRecover() {
	n.loss, n.copies, n.delay = 0, 0, 0
	for party, client := range n.clients {
		n.fromClient(Party(party), client.Release(n.now))
	}
	n.run(12 * time.Second)
	for party, client := range n.clients {
		if client.State() != NoPermission || !client.Deadline().IsZero() || n.heard[party] {
			n.t.Fatalf("the %v is stuck: %v, deadline %v, heard %v", Party(party), client.State(), client.Deadline(), n.heard[party])
		}
	}
	for party, client := range n.clients {
		n.fromClient(Party(party), client.Press(n.now, 0))
		n.run(packetTime)
		n.forwarded = [2]int{}
		n.run(10 * packetTime)
		if n.forwarded[party] != 10 || n.forwarded[Party(party).Other()] != 0 {
			n.t.Fatalf("the %v sent 10 packets; forwarded: %v", Party(party), n.forwarded)
		}
		n.fromClient(Party(party), client.Release(n.now))
		n.run(packetTime)
	}
}

func shortBursts() Rules {
	rules := DefaultRules()
	rules.TalkLimit, rules.MaxQueueWait = 3*time.Second, 2*time.Second
	return rules
}

func TestClientsAndServerAgreeOnAPerfectNetwork(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, shortBursts())
		n.play(t, func() {
			for party, client := range n.clients {
				if client.MayTalk() && !n.heard[party] {
					t.Fatalf("the %v talks but is not heard", Party(party))
				}
				if client.State() == PendingRelease && len(n.inFlight) == 0 {
					t.Fatalf("the %v's release has had no answer", Party(party))
				}
			}
		})
		n.mustRecover()
		if n.revokes > 0 {
			t.Fatalf("%d needless revokes", n.revokes)
		}
	})
}

// A client may miss the end of its grant, but never talks on unheard for long:
// the revoke is repeated until one arrives.
func TestClientsAndServerRecoverFromABadNetwork(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, shortBursts())
		n.loss = rapid.SampledFrom([]float64{0.3, 0.1, 0}).Draw(t, "loss")
		n.copies = rapid.SampledFrom([]float64{0.3, 0}).Draw(t, "copies")
		n.delay = drawTime(t, "delay", 600*time.Millisecond)
		var unheard [2]time.Duration
		n.play(t, func() {
			for party, client := range n.clients {
				if unheard[party] += packetTime; !client.MayTalk() || n.heard[party] {
					unheard[party] = 0
				}
				if unheard[party] > 10*time.Second {
					t.Fatalf("the %v has talked unheard for %v", Party(party), unheard[party])
				}
			}
		})
		n.mustRecover()
	})
}
