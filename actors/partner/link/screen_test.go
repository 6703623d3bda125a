package link

import (
	"context"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"keyup/actors/partner"
	"keyup/actors/partner/link/linktest"
	"keyup/actors/partner/wire"
	"keyup/config"
)

func TestAStockClientReachesTheGatewayAndNothingElse(t *testing.T) {
	t.Parallel()
	police, fire := pair(t, config.LinkKeyup)
	client := linktest.StockClient(t, police.address(), fire.ClientTLS(t, police.Identity))
	at := func(id string) *actor.PID { return actor.NewPID(police.address().String(), id) }
	future := enquiry("from the future")
	future.Version++
	for _, c := range []struct {
		offence partner.Offence
		commit  func()
	}{
		{partner.OtherActor, func() { client.Root.Send(at("EndpointSupervisor"), enquiry("astray")) }},
		{partner.OtherActor, func() { client.Root.Send(at("eventstream"), enquiry("astray")) }},
		{partner.Spawn, func() {
			remote.GetRemote(client).SpawnFuture(police.address().String(), "mole", "user", time.Millisecond)
		}},
		{partner.Spawn, func() { client.Root.Send(at(GatewayID), &remote.ActorPidRequest{Kind: "user"}) }},
		{partner.Malformed, func() { client.Root.Stop(at(GatewayID)) }},
		{partner.Malformed, func() { client.Root.Poison(at(GatewayID)) }},
		{partner.Malformed, func() { client.Root.Send(at(GatewayID), wrapperspb.String("hello")) }},
		{partner.UnknownVersion, func() { client.Root.Send(at(GatewayID), future) }},
		{partner.Oversized, func() { client.Root.Send(at(GatewayID), offerOf(MaxFrameSize)) }},
	} {
		before := police.Refusals()[Refusal{"fire", c.offence}]
		c.commit()
		client.Root.Send(at(GatewayID), enquiry("sound"))
		police.expect("fire", "sound")
		police.awaitRefusal("fire", c.offence)
		if counted := police.Refusals()[Refusal{"fire", c.offence}] - before; counted != 1 {
			t.Errorf("%s was counted %d times", c.offence, counted)
		}
	}
}

// bareClient speaks gRPC to a node, with the certificate of another.
func bareClient(from, to *node) *grpc.ClientConn {
	conn, err := grpc.NewClient(to.address().String(), grpc.WithNoProxy(),
		grpc.WithTransportCredentials(credentials.NewTLS(from.ClientTLS(from.t, to.Identity))))
	must(from.t, err)
	from.t.Cleanup(func() { conn.Close() })
	return conn
}

func bareStream(from, to *node) remote.Remoting_ReceiveClient {
	stream, err := remote.NewRemotingClient(bareClient(from, to)).Receive(from.t.Context())
	must(from.t, err)
	return stream
}

func batchOf(frames ...*wire.Frame) *remote.MessageBatch {
	batch := &remote.MessageBatch{TypeNames: []string{string(proto.MessageName(new(wire.Frame)))}, Targets: []*actor.PID{{Id: GatewayID}}}
	for _, frame := range frames {
		data, _ := proto.Marshal(frame)
		batch.Envelopes = append(batch.Envelopes, &remote.MessageEnvelope{MessageData: data})
	}
	return batch
}

func messageOf(batch *remote.MessageBatch) *remote.RemoteMessage {
	return &remote.RemoteMessage{MessageType: &remote.RemoteMessage_MessageBatch{MessageBatch: batch}}
}

// spoilt returns batches whose one envelope is malformed.
func spoilt() (batches []*remote.MessageBatch) {
	for _, spoil := range []func(*remote.MessageEnvelope){
		func(e *remote.MessageEnvelope) { e.Target = 1 },
		func(e *remote.MessageEnvelope) { e.Target = -1 },
		func(e *remote.MessageEnvelope) { e.TypeId = 1 },
		func(e *remote.MessageEnvelope) { e.Sender = 1 },
		func(e *remote.MessageEnvelope) { e.SerializerId = 9 },
		func(e *remote.MessageEnvelope) { e.MessageData = []byte{0xff} },
	} {
		batch := batchOf(enquiry("spoilt"))
		spoil(batch.Envelopes[0])
		batches = append(batches, batch)
	}
	return batches
}

// disguised names another speaker, and an address as both its target's and its sender's.
func disguised(address string) *remote.MessageBatch {
	batch := batchOf(enquiry("disguised"))
	batch.Targets[0].Address, batch.Senders = address, []*actor.PID{actor.NewPID(address, "reply")}
	batch.Envelopes[0].Sender, batch.Envelopes[0].TargetRequestId = 1, 7
	batch.Envelopes[0].MessageHeader = &remote.MessageHeader{HeaderData: map[string]string{speakerHeader: "coast"}}
	return batch
}

func TestNothingThatABatchNamesIsBelieved(t *testing.T) {
	t.Parallel()
	police, fire := pair(t, config.LinkKeyup)
	stream := bareStream(fire, police)
	for _, batch := range spoilt() {
		must(t, stream.Send(messageOf(batch)))
	}
	must(t, stream.Send(new(remote.RemoteMessage)))
	must(t, stream.Send(messageOf(disguised(fire.address().String()))))
	police.expect("fire", "disguised")
	if got, want := police.Refusals()[Refusal{"fire", partner.Malformed}], uint64(len(spoilt())+1); got != want {
		t.Errorf("%d were counted as malformed, want %d", got, want)
	}
}

func TestABatchThatCannotBeReadEndsItsStream(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		message proto.Message
		offence partner.Offence
	}{
		"too large":   {messageOf(batchOf(offerOf(MaxBatchSize))), partner.Oversized},
		"too many":    {messageOf(batchOf(make([]*wire.Frame, MaxBatchFrames+1)...)), partner.Oversized},
		"not a batch": {wrapperspb.Bytes([]byte{0xff}), partner.Malformed},
	} {
		t.Run(name, func(t *testing.T) {
			police, fire := pair(t, config.LinkKeyup)
			stream := bareStream(fire, police)
			_ = stream.SendMsg(c.message) // It may be refused before it has all gone.
			if _, err := stream.Recv(); err == nil {
				t.Error("the stream goes on")
			}
			police.awaitRefusal("fire", c.offence)
			fire.reach(police, 0)
		})
	}
}

func TestOtherCallsAreRefused(t *testing.T) {
	t.Parallel()
	police, fire := pair(t, config.LinkKeyup)
	conn := bareClient(fire, police)
	for i, method := range []string{"/remote.Remoting/ListProcesses", "/grpc.health.v1.Health/Check"} {
		err := conn.Invoke(t.Context(), method, new(remote.ListProcessesRequest), new(remote.ListProcessesResponse))
		if counted := police.Refusals()[Refusal{"fire", partner.OtherActor}]; status.Code(err) != codes.Unimplemented || counted != uint64(i+1) {
			t.Errorf("%s got %v, and %d were counted", method, err, counted)
		}
	}
}

// mockGateway serves the stream in a node's stead, with its certificate.
func mockGateway(as, to *node, serve func(grpc.ServerStream) error) *config.Partner {
	listener, err := net.Listen("tcp", as.bind.String()+":0")
	must(as.t, err)
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(as.ClientTLS(as.t, to.Identity))), grpc.StaticStreamWindowSize(window),
		grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error { return serve(stream) }))
	go func() { _ = server.Serve(listener) }()
	as.t.Cleanup(server.Stop)
	as.System.Gateways[0] = listener.Addr().(*net.TCPAddr).AddrPort()
	return to.settingsFor(as)
}

func FuzzScreen(f *testing.F) {
	newWork := &wire.Frame{Version: wire.Version, Flow: &wire.Frame_Request{Request: &wire.PrivateCallRequest{}}}
	for _, batch := range append(spoilt(), disguised("127.0.0.1:1"), batchOf(enquiry("a"), newWork, newWork)) {
		seed, err := proto.Marshal(batch)
		must(f, err)
		f.Add(seed)
	}
	settings := config.DefaultPartner("fire")
	settings.MaxRate = 1
	gateway := actor.NewPID("here", GatewayID)
	f.Fuzz(func(t *testing.T, data []byte) {
		var batch remote.MessageBatch
		if proto.Unmarshal(data, &batch) != nil {
			return
		}
		l := &Links{refusals: newRefusals(slog.New(slog.DiscardHandler)), life: context.Background()}
		clean := (&screen{links: l, terms: l.revise(nil, &settings).terms, gateway: gateway}).batch(&batch)
		accounted := len(clean.Envelopes)
		for _, count := range l.Refusals() {
			accounted += int(count)
		}
		if accounted != len(batch.Envelopes) || len(clean.Senders) > 0 || len(clean.Targets) != 1 || clean.Targets[0] != gateway {
			t.Fatalf("%v became %v, with refusals %v", &batch, clean, l.Refusals())
		}
		for _, e := range clean.Envelopes {
			bare := &remote.MessageEnvelope{MessageData: e.MessageData, MessageHeader: &remote.MessageHeader{HeaderData: map[string]string{speakerHeader: "fire"}}}
			frame, err := remote.Deserialize(e.MessageData, clean.TypeNames[e.TypeId], e.SerializerId)
			if err != nil || frame.(*wire.Frame).Version != wire.Version || len(e.MessageData) > MaxFrameSize || !proto.Equal(e, bare) {
				t.Fatalf("%v got through: %v", e, err)
			}
		}
	})
}
