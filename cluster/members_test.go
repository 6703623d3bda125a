package cluster

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

const pinned Kind = "pinned"

// arrival says where a number was handled.
type arrival struct {
	node   NodeName
	id     ActorID
	number int32
}

func startMember(t *testing.T, name NodeName, arrivals chan<- arrival, join ...netip.AddrPort) testNode {
	t.Helper()
	n := newNode(t, name, join...)
	hostReporters(t, n, arrivals)
	return n
}

// hostReporters starts a Hashed and a Pinned kind, which report each number.
func hostReporters(t *testing.T, n testNode, arrivals chan<- arrival) {
	t.Helper()
	name := n.Name()
	report := func(id ActorID) actor.Actor {
		return actor.ReceiveFunc(func(ctx actor.Context) {
			obey(n.Node, ctx)
			if msg, ok := ctx.Message().(*wrapperspb.Int32Value); ok {
				arrivals <- arrival{name, id, msg.Value}
				if ctx.Sender() != nil {
					ctx.Respond(wrapperspb.String(string(name)))
				}
				n.Retire(ctx)
			}
		})
	}
	must(t, n.Start(KindSpec{Kind: sample, New: report}, KindSpec{Kind: pinned, Placement: Pinned, New: report}))
}

func awaitMembers(t *testing.T, nodes ...testNode) {
	t.Helper()
	var want []NodeName
	for _, n := range nodes {
		want = append(want, n.Name())
	}
	for _, n := range nodes {
		eventually(t, fmt.Sprint(n.Name(), " sees ", want), func() bool { return slices.Equal(namesOf(n.Members()), want) })
	}
}

func startPair(t *testing.T) (north, south testNode, arrivals chan arrival) {
	t.Helper()
	arrivals = make(chan arrival, 10_000)
	north = startMember(t, "north", arrivals)
	south = startMember(t, "south", arrivals, north.address())
	awaitMembers(t, north, south)
	return north, south, arrivals
}

func TestThreeMembersAgreeOnPlacement(t *testing.T) {
	north, south, arrivals := startPair(t)
	west := startMember(t, "west", arrivals, north.address(), south.address())
	nodes := []testNode{north, south, west}
	awaitMembers(t, nodes...)

	homes := make(map[NodeName]bool)
	for i := range 30 {
		id := ActorID(fmt.Sprintf("sip:user%d@example.org", i))
		home := north.lookup.members().hashed(id).Name
		homes[home] = true
		for _, from := range nodes {
			from.Send(Address{sample, id}, wrapperspb.Int32(1))
			expect(t, arrivals, arrival{home, id, 1})
		}
	}
	if len(homes) != len(nodes) {
		t.Errorf("only %v were given actors", homes)
	}

	// A pinned actor stays with its member for as long as there is one.
	id := PinnedID("west", "not text: \xff\n")
	north.Send(Address{pinned, id}, wrapperspb.Int32(2))
	expect(t, arrivals, arrival{"west", id, 2})
	west.Stop()
	awaitMembers(t, north, south)
	heir := north.lookup.members().hashed(id).Name
	for _, from := range nodes[:2] {
		from.Send(Address{pinned, id}, wrapperspb.Int32(3))
		expect(t, arrivals, arrival{heir, id, 3})
	}
}

func TestOrderHoldsBetweenMembers(t *testing.T) {
	north, south, arrivals := startPair(t)
	const count = 2000
	to := Address{pinned, PinnedID("south", "call")}
	for i := range int32(count) {
		north.Send(to, wrapperspb.Int32(i))
	}
	for i := range int32(count) {
		expect(t, arrivals, arrival{"south", to.ID, i})
	}
	north.Stop()
	south.Stop()
	if text := north.logged.String() + south.logged.String(); strings.Contains(text, "library=protoactor") {
		t.Errorf("logged:\n%s", text)
	}
}

func TestProtoActorsOwnRequestFindsTheActor(t *testing.T) {
	north, _, _ := startPair(t)
	for _, home := range namesOf(north.Members()) {
		pid := north.cluster.Get(string(PinnedID(home, "call")), string(pinned))
		reply, err := north.System().Root.RequestFuture(pid, wrapperspb.Int32(1), patience).Result()
		must(t, err)
		if got := reply.(*wrapperspb.StringValue).Value; got != string(home) {
			t.Errorf("%s answered for %s", got, home)
		}
	}
}

func TestLimitsHoldBetweenMembers(t *testing.T) {
	north, south, arrivals := startPair(t)
	to := Address{pinned, PinnedID("south", "call")}
	if north.Admit(to, wrapperspb.Bytes(make([]byte, MaxMessageSize))) {
		t.Error("admitted a message past MaxMessageSize")
	}
	release := hold(t, south, to, nothing)
	for range MailboxLimit {
		south.Post(to, nothing)
	}
	north.Admit(to, wrapperspb.Int32(1))
	north.Send(to, wrapperspb.Int32(2))
	eventually(t, "the new work is refused", func() bool { return south.Stats().Refused == 1 })
	release()
	expect(t, arrivals, arrival{"south", to.ID, 2})
}

func TestMemberThatLeftMayReturn(t *testing.T) {
	north, south, arrivals := startPair(t)
	south.Stop()
	awaitMembers(t, north)
	south = startMember(t, "south", arrivals, north.address())
	awaitMembers(t, north, south)
	id := PinnedID("south", "call")
	north.Send(Address{pinned, id}, wrapperspb.Int32(1))
	expect(t, arrivals, arrival{"south", id, 1})
}

func TestJoiningNeedsTheSecretAFreeNameAndTheSameStore(t *testing.T) {
	north := startMember(t, "north", nil)
	north.Advertise(func(m *Member) { m.StoreID = "ours" })
	for want, cfg := range map[string]Config{
		"same secret":               {Name: "south", Trust: trustOf(t, "some other cluster's secret")},
		"name north is in use":      {Name: "north", Trust: trustOf(t, secret)},
		"belongs to the store ours": {Name: "west", Trust: trustOf(t, secret), StoreID: "theirs"},
	} {
		n, err := New(cfg)
		must(t, err)
		if err := n.Join(north.address()); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		n.Stop()
	}
	if got := north.Roster(); len(got) != 1 {
		t.Errorf("members are %v", got)
	}
}

// greet opens a remoting stream to n, as a member would.
func greet(t *testing.T, n testNode, creds credentials.TransportCredentials) (remote.Remoting_ReceiveClient, error) {
	t.Helper()
	conn, err := grpc.NewClient("passthrough:///"+n.System().Address(), grpc.WithTransportCredentials(creds), grpc.WithNoProxy())
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	stream, err := remote.NewRemotingClient(conn).Receive(t.Context())
	if err != nil {
		return nil, err
	}
	if err := stream.Send(&remote.RemoteMessage{MessageType: &remote.RemoteMessage_ConnectRequest{}}); err != nil {
		return nil, err
	}
	_, err = stream.Recv()
	return stream, err
}

func TestRemotingNeedsTheSecret(t *testing.T) {
	n := startNode(t, obey)
	ours, theirs := trustOf(t, secret).TLS(), trustOf(t, "some other cluster's secret").TLS()
	showing := func(certificates []tls.Certificate) credentials.TransportCredentials {
		config := ours.Clone()
		config.Certificates = certificates
		return credentials.NewTLS(config)
	}
	for name, creds := range map[string]credentials.TransportCredentials{
		"clear text":     insecure.NewCredentials(),
		"no certificate": showing(nil),
		"another secret": showing(theirs.Certificates),
	} {
		if _, err := greet(t, n, creds); err == nil {
			t.Errorf("a client with %s was let in", name)
		}
	}
	_, err := greet(t, n, showing(ours.Certificates))
	must(t, err)
}

func TestMessageOfAnUnknownTypeEndsOnlyItsStream(t *testing.T) {
	n := startNode(t, obey)
	stream, err := greet(t, n, n.remoting.creds.TransportCredentials)
	must(t, err)
	must(t, stream.Send(&remote.RemoteMessage{MessageType: &remote.RemoteMessage_MessageBatch{MessageBatch: &remote.MessageBatch{
		TypeNames: []string{"keyup.FromALaterVersion"},
		Targets:   []*actor.PID{n.System().NewLocalPID(inboxID)},
		Envelopes: []*remote.MessageEnvelope{{}},
	}}}))
	if _, err := stream.Recv(); err == nil || !strings.Contains(err.Error(), "unreadable message") {
		t.Errorf("got %v", err)
	}
}
