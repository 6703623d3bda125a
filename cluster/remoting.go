package cluster

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// MaxMessageSize is the most octets in a message for another member, with its address.
const MaxMessageSize = 256 << 10

const (
	batchSize  = 128 // Messages in one gRPC frame.
	serveLimit = 10 * time.Second

	// Messages between members go to the inbox, with the actor's address in a header.
	inboxID       = "inbox"
	toHeader      = "to" // Quoted, since a header must be UTF-8 and an ID need not be.
	newWorkHeader = "new"
)

// remoting carries messages between members, over Proto.Actor's gRPC streams
// with mutual TLS. Any goroutine may use it.
type remoting struct {
	system *actor.ActorSystem
	creds  *watchedCredentials

	mu     sync.RWMutex   // Proto.Actor panics on a send that crosses its shutdown.
	remote *remote.Remote // Nil unless open.
}

func newRemoting(system *actor.ActorSystem, config *tls.Config) *remoting {
	return &remoting{system: system, creds: &watchedCredentials{credentials.NewTLS(config), make(chan struct{}, 1)}}
}

func (r *remoting) config() *remote.Config {
	config := remote.Configure(loopback, 0,
		remote.WithEndpointWriterBatchSize(batchSize),
		remote.WithEndpointWriterQueueSize(batchSize), // Only its first size.
		remote.WithDialOptions(grpc.WithTransportCredentials(r.creds.TransportCredentials), grpc.WithNoProxy()),
		remote.WithServerOptions(
			grpc.Creds(r.creds),
			grpc.ConnectionTimeout(StopLimit), // A silent caller holds up Stop for this long.
			grpc.MaxRecvMsgSize(2*batchSize*MaxMessageSize),
			grpc.StreamInterceptor(r.serveStream),
			grpc.UnaryInterceptor(refuseUnary),
		),
	)
	config.MaxRetryCount = 1 // Each failed dial costs a sleep of two seconds.
	return config
}

// open starts to send, and to hand what arrives to deliver.
func (r *remoting) open(started *remote.Remote, deliver func(Address, any, class) bool) {
	r.system.ProcessRegistry.Add(conduit(func(_ *actor.PID, msg any) {
		envelope := actor.WrapEnvelope(msg)
		to, _ := strconv.Unquote(envelope.GetHeader(toHeader)) // If it fails, no kind matches.
		deliver(parseAddress(to), envelope, envelope.GetHeader(newWorkHeader) != "")
	}), inboxID)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.remote = started
}

// send queues msg for the member that listens at host.
func (r *remoting) send(host string, to Address, msg any, c class) outcome {
	envelope := &actor.MessageEnvelope{Message: actor.UnwrapEnvelopeMessage(msg), Sender: actor.UnwrapEnvelopeSender(msg)}
	address := strconv.Quote(to.String())
	if m, ok := envelope.Message.(proto.Message); !ok || proto.Size(m)+len(address) > MaxMessageSize {
		return undeliverable
	}
	envelope.SetHeader(toHeader, address)
	if c == newWork {
		envelope.SetHeader(newWorkHeader, "1")
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.remote == nil {
		return notRunning
	}
	r.system.Root.Send(actor.NewPID(host, inboxID), envelope)
	return delivered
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
	welcome := &remote.RemoteMessage_ConnectResponse{ConnectResponse: &remote.ConnectResponse{MemberId: r.system.ID}}
	if err := stream.SendMsg(&remote.RemoteMessage{MessageType: welcome}); err != nil {
		return err
	}
	return serve(server, stream)
}

// refuseUnary hides Proto.Actor's diagnostic calls, which only panic.
func refuseUnary(context.Context, any, *grpc.UnaryServerInfo, grpc.UnaryHandler) (any, error) {
	return nil, status.Error(codes.Unimplemented, "only the message stream is served")
}

// awaitServing returns once the server accepts connections. By then it has
// finished with the logger that grpcLoggerMu guards.
func (r *remoting) awaitServing() error {
	conn, err := net.DialTimeout("tcp", r.system.Address(), serveLimit)
	if err != nil {
		return fmt.Errorf("remoting: %w", err)
	}
	_ = conn.Close()
	select {
	case <-r.creds.accepted:
		return nil
	case <-time.After(serveLimit):
		return fmt.Errorf("remoting accepted no connection on %s within %s", r.system.Address(), serveLimit)
	}
}

// watchedCredentials signals that a connection has been accepted.
type watchedCredentials struct {
	credentials.TransportCredentials
	accepted chan struct{}
}

func (c *watchedCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	select {
	case c.accepted <- struct{}{}:
	default:
	}
	return c.TransportCredentials.ServerHandshake(conn)
}
