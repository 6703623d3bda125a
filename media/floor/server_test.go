package floor

import (
	"strings"
	"testing"
	"time"

	"keyup/test/scenario"
)

// TestServerScenarios plays testdata/server. Alice is the caller and bob the
// callee. The rules are the defaults, except that C7 is 1 to spare the reader.
func TestServerScenarios(t *testing.T) {
	scenario.Run(t, "testdata/server/*.txt", func(t *testing.T) scenario.Player {
		p := &serverPlayer{script: script{t: t}, rules: DefaultRules(), parties: sampleParticipants(), describe: Message.String}
		p.rules.IdleRepeats = 1
		p.host = host{t: t, now: epoch(), observe: p.observe}
		return p.play
	})
}

type serverPlayer struct {
	script
	host     host
	rules    Rules
	parties  [2]Participant
	describe func(Message) string
}

func (p *serverPlayer) play(line string) []string {
	h, words := &p.host, strings.Fields(line)
	p.began, p.lines = h.now, nil
	if words[0] == "given" {
		p.given(words[1], words[2:])
		return nil
	}
	if h.server == nil {
		h.server = NewServer(p.rules, p.parties[Caller], p.parties[Callee])
	}
	switch words[0] {
	case "start":
		start := func(o Opening) func(string) { return func(string) { h.perform(h.server.Start(h.now, o)) } }
		p.set(words[1:], setters{"idle": start(StartIdle), "granted": start(StartGranted), "in-answer": start(StartGrantedInAnswer)})
	case "stop":
		h.perform(h.server.Stop())
	case "wait":
		h.wait(p.duration(words[1]))
	case "tick":
		h.perform(h.server.Tick(h.now))
	default:
		p.act(p.party(words[0]), words[1], words[2:])
	}
	return p.lines
}

func (p *serverPlayer) given(subject string, words []string) {
	switch r := &p.rules; subject {
	case "every":
		p.describe = inFull
	case "rules":
		p.set(words, setters{
			"T1": p.asDuration(&r.EndOfMedia), "T2": p.asDuration(&r.TalkLimit), "T3": p.asDuration(&r.Grace),
			"T4": p.asDuration(&r.Inactivity), "T7": p.asDuration(&r.IdleRepeat), "T8": p.asDuration(&r.RevokeRepeat),
			"T20": p.asDuration(&r.GrantRepeat), "C7": asNumber(&p.script, &r.IdleRepeats), "C20": asNumber(&p.script, &r.GrantRepeats),
			"queue-depth": asNumber(&p.script, &r.QueueDepth), "queue-wait": p.asDuration(&r.MaxQueueWait),
		})
	default:
		party := &p.parties[p.party(subject)]
		p.set(words, setters{
			"queueing": asFlag(&party.Queueing), "override": asFlag(&party.MayOverride), "receive-only": asFlag(&party.ReceiveOnly),
			"priority": asNumber(&p.script, &party.MaxPriority), "alias": asText(&party.Alias),
			"id-length": func(v string) { party.ID = Identity(strings.Repeat("a", p.number(v))) },
		})
	}
}

func (p *serverPlayer) act(party Party, verb string, words []string) {
	switch h := &p.host; verb {
	case "->":
		h.perform(h.server.Receive(h.now, party, p.message(words[1:])))
	case "leaves":
		h.perform(h.server.Leave(h.now, party))
	case "spoke": // A report of speech, such as "alice spoke 2s ago".
		h.perform(h.server.SpeechHeard(h.now.Add(-p.duration(words[0])), party))
	case "speaks": // One packet now, and one every 20 ms until the end.
		var forwarded, sent int
		for end := h.now.Add(p.duration(words[0])); ; h.wait(packetTime) {
			if sent++; h.packet(party) {
				forwarded++
			}
			if !h.now.Before(end) {
				break
			}
		}
		p.say(p.began, "relay forwarded %d of %d packets", forwarded, sent)
	default:
		p.t.Fatalf("unknown verb %q", verb)
	}
}

func (p *serverPlayer) party(name string) (party Party) {
	p.set([]string{name}, setters{"alice": func(string) {}, "bob": func(string) { party = Callee }})
	return party
}

func (p *serverPlayer) observe(effect Effect) {
	names, now := [2]string{"alice", "bob"}, p.host.now
	switch e := effect.(type) {
	case Send:
		p.say(now, "server -> %-5s  %s", names[e.To], p.describe(e.Message))
	case Hear:
		p.say(now, "relay hears %s", names[e.Talker])
	case Mute:
		p.say(now, "relay hears nobody")
	case Inactive:
		p.say(now, "call is inactive")
	case Unruly:
		p.say(now, "%s is unruly", names[e.Party])
	}
}

func BenchmarkRequestAndRelease(b *testing.B) {
	parties, now := sampleParticipants(), epoch()
	server := NewServer(DefaultRules(), parties[Caller], parties[Callee])
	server.Start(now, StartIdle)
	b.ReportAllocs()
	for b.Loop() {
		now = now.Add(time.Second)
		server.Receive(now, Caller, Message{Type: Request})
		server.Receive(now, Caller, Message{Type: Release})
	}
}
