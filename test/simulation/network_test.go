package simulation

import (
	"regexp"
	"time"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config/identity"
)

// manner is what a network does besides delaying messages, by which one sender's can always overtake another's.
type manner string

const (
	orderly    manner = "keeps order" // From one sender to one receiver, as the cluster does.
	reordering manner = "reorders"
	repeating  manner = "reorders and repeats"
)

func (m manner) String() string { return string(m) }

// maxStoreDelay is the longest that a write takes, as the host then gives it up.
const maxStoreDelay = 5 * time.Second

// provisioner is the sender of the news that provisioning has changed.
var provisioner = cluster.Address{Kind: "directory"}

type network struct {
	manner manner
	// slowness is the chance that a message is delayed at all, and maxDelay how long by.
	slowness int
	maxDelay time.Duration
	// The store's chance of failing a write, and the longest that it takes.
	storeFailures int
	storeDelay    time.Duration

	agenda agenda
	// lanes holds when the latest message from one sender to one receiver arrives.
	lanes map[[2]cluster.Address]time.Duration
	// inFlight counts the messages, relay commands and writes that are under way.
	inFlight int
	posted   int
}

func drawNetwork(d dice) network {
	return network{
		manner:   pick(d, orderly, orderly, reordering, repeating),
		slowness: pick(d, 5, 20, 60), maxDelay: pick(d, 30*time.Millisecond, 200*time.Millisecond, time.Second),
		storeFailures: pick(d, 0, 0, 10, 50), storeDelay: pick(d, grain, 200*time.Millisecond, maxStoreDelay),
		lanes: map[[2]cluster.Address]time.Duration{},
	}
}

// arrival draws the time at which something that is sent now arrives.
func (r *run) arrival() time.Duration {
	if r.chance(r.slowness) {
		return r.elapsed() + r.upTo(r.maxDelay)
	}
	return r.elapsed()
}

func (r *run) carry(at time.Duration, arrive func()) {
	r.inFlight++
	r.agenda.add(at, func() {
		r.inFlight--
		arrive()
	})
}

// carryInOrder keeps something behind all that its sender has sent to the same receiver.
func (r *run) carryInOrder(from, to cluster.Address, arrive func()) {
	lane := [2]cluster.Address{from, to}
	at := max(r.arrival(), r.lanes[lane])
	if at > r.elapsed() {
		r.lanes[lane] = at
	}
	r.carry(at, arrive)
}

// Post takes a machine's message.
func (r *run) Post(envelope message.Envelope) {
	r.overhear(envelope)
	r.send(r.Acting, envelope)
}

func (r *run) send(from cluster.Address, envelope message.Envelope) {
	r.posted++
	serial := r.posted
	arrive := func() { r.deliver(from, envelope, serial) }
	if r.manner == orderly {
		r.carryInOrder(from, envelope.To, arrive)
		return
	}
	r.carry(r.arrival(), arrive)
	if r.manner == repeating && r.chance(10) {
		r.carry(r.elapsed()+r.upTo(r.maxDelay), arrive)
	}
}

// deliver hands over a message. Its serial tells the order of sending, as a CSeq would.
func (r *run) deliver(from cluster.Address, envelope message.Envelope, serial int) {
	if r.trace != nil {
		r.tracef("%s %s -> %s %s  %s", from.Kind, from.ID, envelope.To.Kind, envelope.To.ID, spell(envelope.Message))
	}
	switch to := envelope.To; to.Kind {
	case message.LegKind:
		r.atLeg(message.LegID(to.ID), envelope.Message)
	case message.FlowKind:
		r.flows[message.FlowID(to.ID)].receive(envelope.Message, serial)
	case message.UserKind:
		r.deliverToUser(envelope)
	default:
		r.judgeStep(envelope)
	}
}

// deliverToUser drops the one message that the machines are not proof against: a call's request
// that is repeated, or overtaken by its Leave, and finds that its user has retired in between.
// If that user has registered again, it would place the call for a leg that has closed.
func (r *run) deliverToUser(envelope message.Envelope) {
	var a *attempt
	switch m := envelope.Message.(type) {
	case *message.PrivateCallRequest:
		if a = r.attempts[m.GetCall()]; a.known && (a.knownTo == nil || a.knownTo != r.Users[a.caller]) {
			return
		}
	case *message.Leave:
		a = r.attempts[m.GetCall()]
	}
	r.judgeStep(envelope)
	if a != nil && a.caller == identity.ID(envelope.To.ID) {
		a.known, a.knownTo = true, r.Users[a.caller]
	}
}

// Keep stands in for the store, which is local: it neither repeats nor reorders.
func (r *run) Keep(actor cluster.Address, commit func()) {
	r.effects++
	fails, rules := !r.calm() && r.chance(r.storeFailures), r.directory.Alias(identity.ID(actor.ID))
	r.sawIf(fails, "store failure")
	r.carry(r.elapsed()+r.soon(r.storeDelay), func() {
		switch {
		case fails:
		case actor.Kind == message.AliasKind:
			r.keepHolders(identity.ID(actor.ID), rules, commit)
		default:
			commit()
		}
		r.deliver(cluster.Address{Kind: "store"}, message.Envelope{To: actor, Message: &message.Stored{Failed: fails}}, 0)
	})
}

// sdpText matches a session description in a message, and keeps its direction.
var sdpText = regexp.MustCompile(`"v=0[^"]*?(?:a=(sendonly|recvonly|inactive)[^"]*)?"`)

func spell(m proto.Message) string {
	return string(proto.MessageName(m).Name()) + " " + sdpText.ReplaceAllString(prototext.MarshalOptions{}.Format(m), "<$1>")
}
