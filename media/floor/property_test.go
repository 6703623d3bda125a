package floor

import (
	"flag"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// TestMain fixes the seed of the property tests; -rapid.seed tries another.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "24380"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func drawTime(t *rapid.T, label string, most time.Duration) time.Duration {
	const unit = 100 * time.Millisecond
	return unit * time.Duration(rapid.IntRange(0, int(most/unit)).Draw(t, label))
}

func drawRules(t *rapid.T) Rules {
	count := rapid.IntRange(0, 3)
	return Rules{
		EndOfMedia: drawTime(t, "T1", 4*time.Second), TalkLimit: drawTime(t, "T2", 6*time.Second),
		Grace: drawTime(t, "T3", 3*time.Second), Inactivity: drawTime(t, "T4", 5*time.Second),
		IdleRepeat: drawTime(t, "T7", time.Second), RevokeRepeat: drawTime(t, "T8", time.Second),
		GrantRepeat: drawTime(t, "T20", time.Second), MaxQueueWait: drawTime(t, "queue wait", 3*time.Second),
		IdleRepeats: count.Draw(t, "C7"), GrantRepeats: count.Draw(t, "C20"), QueueDepth: count.Draw(t, "queue depth"),
	}
}

func drawParticipants(t *rapid.T) [2]Participant {
	parties := sampleParticipants()
	for i := range parties {
		parties[i].Queueing = rapid.Bool().Draw(t, "queueing")
		parties[i].MayOverride = rapid.Bool().Draw(t, "override")
		parties[i].MaxPriority = rapid.Uint8Range(0, 3).Draw(t, "highest priority")
		parties[i].ReceiveOnly = rapid.IntRange(0, 9).Draw(t, "receive only") == 5
	}
	return parties
}

// referee checks a server's effects, knowing nothing of its state.
type referee struct {
	host
	parties   [2]Participant
	longest   time.Duration // That one grant can be heard for.
	heardFrom time.Time
	permitted [2]bool // What each party was last told.
}

func (r *referee) check(effect Effect) {
	switch e := effect.(type) {
	case Hear:
		if r.parties[e.Talker].ReceiveOnly {
			r.t.Fatalf("the receive-only %v is heard", e.Talker)
		}
		r.heardFrom, r.permitted[e.Talker] = r.now, true
	case Send:
		switch m := e.Message; m.Type {
		case Granted:
			if !r.heard[e.To] {
				r.t.Fatalf("the %v is granted but not heard", e.To)
			}
		case Taken, Idle:
			r.permitted[e.To] = false
			if m.Type == Taken && (!r.heard[e.To.Other()] || m.Talker != r.parties[e.To.Other()].ID) {
				r.t.Fatalf("the %v is sent an untrue %v", e.To, m)
			}
		case Revoke:
			if m.RevokeCause == RevokePreempted && !r.parties[e.To.Other()].MayOverride {
				r.t.Fatalf("the %v is pre-empted by one with no right to override", e.To)
			}
		default:
		}
	}
}

func (r *referee) checkBetweenEvents(t *rapid.T) {
	if r.permitted[Caller] && r.permitted[Callee] {
		t.Fatalf("both parties think that they may speak")
	}
	for party, permitted := range r.permitted {
		if permitted && !r.heard[party] {
			t.Fatalf("the %v was cut off without a word", Party(party))
		}
	}
	if r.heard != [2]bool{} && r.now.Sub(r.heardFrom) > r.longest {
		t.Fatalf("one grant has lasted %v", r.now.Sub(r.heardFrom))
	}
}

// TestServerWithAnyInput holds the server to its invariants whatever the parties
// do. The host checks that deadlines advance and that messages can be written.
func TestServerWithAnyInput(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rules, r := drawRules(t), &referee{parties: drawParticipants(t)}
		r.host = host{t: t, now: epoch(), observe: r.check, server: NewServer(rules, r.parties[Caller], r.parties[Callee])}
		rules = rules.withDefaults()
		r.longest = rules.EndOfMedia + rules.TalkLimit + rules.Grace + ReleaseAllowance
		r.perform(r.server.Start(r.now, Opening(rapid.IntRange(0, 2).Draw(t, "opening"))))

		party := rapid.SampledFrom([]Party{Caller, Callee})
		send := func(types ...Type) func(*rapid.T) {
			return func(t *rapid.T) {
				m := Message{
					Type: rapid.SampledFrom(types).Draw(t, "type"), AckWanted: rapid.Bool().Draw(t, "ack"),
					Priority: rapid.Uint8Range(0, 4).Draw(t, "priority"), Track: rapid.SampledFrom([]TrackInfo{"", sampleTrack}).Draw(t, "track"),
				}
				r.perform(r.server.Receive(r.now, party.Draw(t, "from"), m))
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"":        r.checkBetweenEvents,
			"request": send(Request),
			"release": send(Release),
			"other":   send(QueuePositionRequest, Granted, Taken, Deny, Idle, Revoke, QueuePositionInfo, Ack, 15),
			"wait":    func(t *rapid.T) { r.wait(drawTime(t, "for", 5*time.Second)) },
			"speak": func(t *rapid.T) {
				from := party.Draw(t, "from")
				for end := r.now.Add(drawTime(t, "for", 15*time.Second)); r.now.Before(end); r.wait(4 * packetTime) {
					r.packet(from)
					r.checkBetweenEvents(t)
				}
			},
		})

		r.wait(2*r.longest + 5*time.Second) // The talker's turn, then the queued party's.
		if r.heard != [2]bool{} || r.permitted != [2]bool{} {
			t.Fatalf("a grant never ended")
		}
		r.observe = func(effect Effect) {
			if effect != (Inactive{}) {
				t.Fatalf("long after the last input: %T %v", effect, effect)
			}
		}
		r.wait(10 * time.Second)
	})
}
