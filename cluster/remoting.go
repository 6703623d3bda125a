package cluster

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

// MaxMessageSize is the most octets in a message for another member, with its address.
const MaxMessageSize = 256 << 10

const (
	batchSize  = 128 // Messages in one gRPC frame.
	serveLimit = 10 * time.Second
	// idleCheck is how soon a connection to a member that has vanished is tried, and then closed.
	idleCheck = 10 * time.Second

	// inboxID is the one process to which members send.
	inboxID = "inbox"
)

// grpcLoggerMu keeps the nodes of one process from starting or stopping at the
// same time: Proto.Actor replaces gRPC's global logger, with no lock, whenever
// remoting starts.
var grpcLoggerMu sync.Mutex

// remoting carries frames between members, over Proto.Actor's gRPC streams
// with mutual TLS. Any goroutine may use it.
type remoting struct {
	system   *actor.ActorSystem
	self     Member // Its Actors is where to listen.
	creds    *watchedCredentials
	sessions atomic.Uint64

	mu     sync.RWMutex   // Proto.Actor panics on a send that crosses its shutdown.
	remote *remote.Remote // Nil unless open.
}

func newRemoting(system *actor.ActorSystem, self Member, config *tls.Config) *remoting {
	return &remoting{system: system, self: self, creds: watch(credentials.NewTLS(config))}
}

// hostText returns an address as Proto.Actor needs it, which appends the port itself.
func hostText(address netip.Addr) string {
	if address.Is6() {
		return "[" + address.String() + "]"
	}
	return address.String()
}

func (r *remoting) config() *remote.Config {
	config := remote.Configure(hostText(r.self.Actors.Addr()), int(r.self.Actors.Port()),
		remote.WithEndpointWriterBatchSize(batchSize),
		remote.WithEndpointWriterQueueSize(batchSize), // Only its first size.
		remote.WithDialOptions(
			grpc.WithTransportCredentials(r.creds.TransportCredentials), grpc.WithNoProxy(),
			grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.DefaultConfig, MinConnectTimeout: redialAfter}),
			grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: idleCheck, Timeout: idleCheck}),
		),
		remote.WithServerOptions(
			grpc.Creds(r.creds),
			grpc.ConnectionTimeout(StopLimit), // A silent caller holds up Stop for this long.
			grpc.MaxRecvMsgSize(2*batchSize*MaxMessageSize),
			grpc.KeepaliveParams(keepalive.ServerParameters{Time: idleCheck, Timeout: idleCheck}),
			grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: idleCheck / 2}),
			grpc.StreamInterceptor(r.serveStream),
			grpc.UnaryInterceptor(RefuseUnary),
		),
	)
	config.MaxRetryCount = 1 // Each failed dial costs a sleep of two seconds.
	return config
}

// deliverTo has what arrives from now on handed to receive.
func (r *remoting) deliverTo(receive func(any)) {
	r.system.ProcessRegistry.Add(conduit(func(_ *actor.PID, msg any) { receive(msg) }), inboxID)
}

// open starts to send.
func (r *remoting) open(started *remote.Remote) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.remote = started
}

// transmit signs a frame, and queues it for the member that listens at address. It may be lost.
func (r *remoting) transmit(address string, to Run, frame *Frame, sender *actor.PID) {
	frame.From, frame.FromRun, frame.ReplyTo, frame.ToRun = r.self.Name, r.self.Run, r.system.Address(), to
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.remote != nil {
		r.remote.SendMessage(actor.NewPID(address, inboxID), nil, frame, sender, 0)
	}
}

// hangUp drops the connection to address, so that the next frame makes a new one.
func (r *remoting) hangUp(address string) {
	r.system.EventStream.Publish(&remote.EndpointTerminatedEvent{Address: address})
}

func (r *remoting) close() {
	r.mu.Lock()
	started := r.remote
	r.remote = nil
	r.mu.Unlock()
	if started != nil {
		started.Shutdown(false)
	}
}

// serveStream answers a member's greeting itself, because Proto.Actor would
// consult its block list, with no lock. It also survives a message of a type
// that this build lacks, at which Proto.Actor panics.
func (r *remoting) serveStream(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, serve grpc.StreamHandler) (err error) {
	defer func() {
		if reason := recover(); reason != nil {
			r.system.Logger().Error("closed the stream of a member whose message cannot be read", "cause", fmt.Sprint(reason))
			err = status.Error(codes.InvalidArgument, "unreadable message")
		}
	}()
	if err := stream.RecvMsg(new(remote.RemoteMessage)); err != nil {
		return err
	}
	if err := Welcome(stream, r.system.ID); err != nil {
		return err
	}
	return serve(server, stream)
}

// Welcome answers the greeting with which Proto.Actor begins a stream.
func Welcome(stream grpc.ServerStream, memberID string) error {
	welcome := &remote.RemoteMessage_ConnectResponse{ConnectResponse: &remote.ConnectResponse{MemberId: memberID}}
	return stream.SendMsg(&remote.RemoteMessage{MessageType: welcome})
}

// RefuseUnary hides Proto.Actor's diagnostic calls, which only panic.
func RefuseUnary(context.Context, any, *grpc.UnaryServerInfo, grpc.UnaryHandler) (any, error) {
	return nil, status.Error(codes.Unimplemented, "only the message stream is served")
}

// StartRemote opens a port for an actor system that is no member of the cluster.
// As with [Node.Listen], the process must not yet be using gRPC; and until every
// such port is open, creds must refuse with io.EOF, which gRPC does not log.
func StartRemote(system *actor.ActorSystem, address netip.AddrPort, creds credentials.TransportCredentials, options ...grpc.ServerOption) (stop func(), err error) {
	watched := watch(creds)
	server := remote.NewRemote(system, remote.Configure(hostText(address.Addr()), int(address.Port()),
		remote.WithServerOptions(append(options, grpc.Creds(watched))...)))
	stop = func() {}
	err = startGuarded(system, watched, server.Start, func() {
		stop = func() {
			grpcLoggerMu.Lock()
			defer grpcLoggerMu.Unlock()
			server.Shutdown(false)
		}
	})
	if err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}

// startGuarded runs what starts a system's remoting, which reports failure by panicking
// and may end its goroutine. If that went well, it calls started and waits until the port serves.
func startGuarded(system *actor.ActorSystem, creds *watchedCredentials, start, started func()) error {
	grpcLoggerMu.Lock()
	defer grpcLoggerMu.Unlock()
	ended := make(chan any)
	go func() {
		defer func() { ended <- recover() }()
		start()
	}()
	if reason := <-ended; reason != nil {
		return fmt.Errorf("%v", reason)
	}
	started()
	return awaitServing(system.Address(), creds)
}

// awaitServing returns once the server accepts connections. By then it has
// finished with the logger that grpcLoggerMu guards.
func awaitServing(address string, creds *watchedCredentials) error {
	conn, err := net.DialTimeout("tcp", address, serveLimit)
	if err != nil {
		return fmt.Errorf("remoting: %w", err)
	}
	_ = conn.Close()
	select {
	case <-creds.accepted:
		return nil
	case <-time.After(serveLimit):
		return fmt.Errorf("remoting accepted no connection on %s within %s", address, serveLimit)
	}
}

// watchedCredentials signals that a connection has been accepted.
type watchedCredentials struct {
	credentials.TransportCredentials
	accepted chan struct{}
}

func watch(creds credentials.TransportCredentials) *watchedCredentials {
	return &watchedCredentials{creds, make(chan struct{}, 1)}
}

func (c *watchedCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	select {
	case c.accepted <- struct{}{}:
	default:
	}
	return c.TransportCredentials.ServerHandshake(conn)
}
