package link

import (
	"bufio"
	"context"
	"net"
	"sync"
	"sync/atomic"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"keyup/actors/partner"
)

// maxHeadSize bounds a stream's headers, and the echo of a probe.
const maxHeadSize = 8 << 10

// speakKeyup stands in for Proto.Actor's writer, which has an unbounded queue,
// sleeps for two seconds after a failed dial, and has one set of credentials.
func (a *attempt) speakKeyup() error {
	conn, socket, err := a.dial()
	if err != nil {
		return err
	}
	context.AfterFunc(a.ctx, func() { _ = socket.Close() })
	// In TLS 1.3 the refusal of our certificate follows the handshake, and gRPC would
	// keep only its text. A server that has accepted us speaks first.
	in := bufio.NewReader(conn)
	if _, err := in.Peek(1); err != nil {
		return err
	}
	client, err := grpcOver(peeked{conn, in}, a.address.String())
	if err != nil {
		return err
	}
	defer client.Close()
	stream, err := remote.NewRemotingClient(client).Receive(a.ctx)
	if err != nil {
		return err
	}
	w := &writer{attempt: a, stream: stream, outbox: &outbox{ready: newSignal()}}
	var reader sync.WaitGroup
	reader.Go(func() { a.end(w.readEchoes()) })
	w.write()
	reader.Wait() // It learns why a write has failed.
	return context.Cause(a.ctx)
}

// peeked is a connection that has been read ahead.
type peeked struct {
	net.Conn
	in *bufio.Reader
}

func (p peeked) Read(b []byte) (int, error) { return p.in.Read(b) }

// grpcOver returns a client that uses a connection, which is secure already, and never dials another.
func grpcOver(conn net.Conn, address string) (*grpc.ClientConn, error) {
	var used atomic.Bool
	return grpc.NewClient("passthrough:///partner", grpc.WithAuthority(address),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
			if used.Swap(true) {
				return nil, net.ErrClosed
			}
			return conn, nil
		}),
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy(), grpc.WithDisableRetry(),
		grpc.WithMaxHeaderListSize(maxHeadSize), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxHeadSize)),
	)
}

// writer is our stream to a gateway. One goroutine writes it, and another reads.
type writer struct {
	*attempt
	stream remote.Remoting_ReceiveClient
	outbox *outbox
	owed   atomic.Int32 // Probes that have had no echo.
}

func (w *writer) write() {
	for err := error(nil); err == nil; {
		select {
		case <-w.due:
			err = w.probe()
		case <-w.outbox.ready:
			err = w.send(w.outbox.take())
		case <-w.links.life.Done():
			for batch := w.outbox.take(); len(batch) > 0 && w.send(batch) == nil; {
				batch = w.outbox.take()
			}
			_ = w.stream.CloseSend() // The gateway ends the stream once it has read it all.
			return
		case <-w.ctx.Done():
			return
		}
	}
}

// probe repeats Proto.Actor's greeting. It names no address, as nobody may use one.
func (w *writer) probe() error {
	w.owed.Add(1)
	greeting := &remote.ConnectRequest{ConnectionType: &remote.ConnectRequest_ServerConnection{
		ServerConnection: &remote.ServerConnection{SystemId: versionsSpoken},
	}}
	return w.stream.Send(&remote.RemoteMessage{MessageType: &remote.RemoteMessage_ConnectRequest{ConnectRequest: greeting}})
}

func (w *writer) send(frames []*remote.MessageEnvelope) error {
	if len(frames) == 0 {
		return nil
	}
	batch := &remote.MessageBatch{TypeNames: []string{frameType}, Targets: []*actor.PID{{Id: GatewayID}}, Envelopes: frames}
	return w.stream.Send(&remote.RemoteMessage{MessageType: &remote.RemoteMessage_MessageBatch{MessageBatch: batch}})
}

// readEchoes returns why the stream is of no more use.
func (w *writer) readEchoes() error {
	for {
		msg, err := w.stream.Recv()
		switch echo := msg.GetConnectResponse(); {
		case err != nil:
			return err
		case echo == nil || w.owed.Add(-1) < 0:
			w.links.Refuse(w.terms.name, partner.Malformed, w.address.String()+" sent what answers no probe")
			return cause(CauseGarbled)
		case !speaksOurVersion(echo.GetMemberId()):
			return cause(CauseNoVersion)
		}
		w.terms.noteHeard()
		w.answered(gatewayStatus{health: up, way: way{outbox: w.outbox}})
	}
}
