package link

import (
	"context"
	"net/netip"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config"
)

const (
	// GatewayID names the one actor that a partner can reach.
	GatewayID = "gateway"

	// speakerHeader tells that actor whose certificate a frame came under. Only the screening writes it.
	speakerHeader = "partner"
	streamMethod  = "/remote.Remoting/Receive"
	// idleCheck is how soon a connection from a node that has vanished is tried, and then closed.
	idleCheck = 10 * time.Second
	// window is the most octets that wait on a stream which is not being read.
	window = 256 << 10
)

var errCutOff = status.Error(codes.PermissionDenied, "cut off")

// remoting is the actor system in which frames arrive.
type remoting struct {
	links      *Links
	system     *actor.ActorSystem
	port       uint16
	stopServer func()
}

func startRemoting(l *Links, port uint16) (r *remoting, err error) {
	r = &remoting{links: l, system: cluster.NewActorSystem(l.log)}
	r.stopServer, err = cluster.StartRemote(r.system, netip.AddrPortFrom(l.bind, port), newDoorCredentials(l),
		grpc.ConnectionTimeout(handshakeLimit), grpc.MaxConcurrentStreams(maxStreams), grpc.WaitForHandlers(true),
		grpc.MaxRecvMsgSize(MaxBatchSize), grpc.MaxHeaderListSize(maxHeadSize),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: idleCheck, Timeout: idleCheck, MaxConnectionIdle: idleCheck}),
		grpc.StreamInterceptor(r.serveStream), grpc.UnaryInterceptor(r.serveUnary),
		// Only so that serveStream sees those calls too.
		grpc.UnknownServiceHandler(func(any, grpc.ServerStream) error { return nil }),
	)
	if err != nil {
		r.system.Shutdown()
		return nil, err
	}
	r.port = netip.MustParseAddrPort(r.system.Address()).Port()
	// The streams' readers run the actor, so that they cannot get ahead of it and fill its mailbox.
	props := actor.PropsFromFunc(r.receive,
		actor.WithDispatcher(actor.NewSynchronizedDispatcher(MaxBatchFrames)), actor.WithGuardian(actor.RestartingSupervisorStrategy()))
	if _, err := r.system.Root.SpawnNamed(props, GatewayID); err != nil {
		r.stop()
		return nil, err
	}
	return r, nil
}

func (r *remoting) stop() {
	r.stopServer()
	r.system.Shutdown()
}

// receive is the gateway actor.
func (r *remoting) receive(ctx actor.Context) {
	if frame, ok := ctx.Message().(*wire.Frame); ok {
		r.links.tap(stack.Received, frame)
		r.links.handlers.Frame(config.PartnerName(ctx.MessageHeader().Get(speakerHeader)), frame)
	}
}

func (r *remoting) serveStream(server any, stream grpc.ServerStream, call *grpc.StreamServerInfo, serve grpc.StreamHandler) error {
	if call.FullMethod != streamMethod {
		r.refuseCall(stream.Context(), call.FullMethod)
		return status.Error(codes.Unimplemented, "only the message stream is served")
	}
	screen := &screen{links: r.links, terms: speakerOf(stream.Context()), gateway: r.system.NewLocalPID(GatewayID)}
	screen.afford(1) // Streams may come in a flood too.
	return serve(server, &screenedStream{stream, screen})
}

func (r *remoting) serveUnary(ctx context.Context, req any, call *grpc.UnaryServerInfo, serve grpc.UnaryHandler) (any, error) {
	r.refuseCall(ctx, call.FullMethod)
	return cluster.RefuseUnary(ctx, req, call, serve)
}

// refuseCall takes its time, as the caller can make only maxStreams at once.
func (r *remoting) refuseCall(ctx context.Context, method string) {
	r.links.Refuse(speakerOf(ctx).name, partner.OtherActor, "a call of "+method)
	pause(r.links.life, stack.FloodPause)
}
