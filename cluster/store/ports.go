package store

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path"
	"strings"
	"sync"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/client/pkg/v3/types"
	"go.etcd.io/etcd/server/v3/etcdserver/api/rafthttp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	grpcstatus "google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

const (
	handshakeLimit = 5 * time.Second
	maxStreams     = 1024 // Calls at once on one connection to the client port.

	statusService = "keyup.store.Node"
	statusMethod  = "Status"
)

var errNoVoter = grpcstatus.Error(codes.Unavailable, "this node is not a voter")

// ports are a node's two listeners. They stay open whether or not it is a voter,
// and pass what comes to whichever etcd it runs at the time.
type ports struct {
	pb.UnimplementedKVServer
	store                *Store
	peerAddr, clientAddr netip.AddrPort
	peers                *http.Server
	clients              *grpc.Server
	serving              sync.WaitGroup

	mu      sync.Mutex
	streams map[net.Conn]stream
}

// stream is a connection over which another member has asked for Raft's messages.
type stream struct {
	to    memberID
	since time.Time
}

type connKey struct{}

func openPorts(s *Store) (*ports, error) {
	cfg := s.config
	p := &ports{store: s, streams: make(map[net.Conn]stream)}
	listen := func(what string, port uint16) (net.Listener, netip.AddrPort, error) {
		l, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(cfg.Bind, port)))
		if err != nil {
			return nil, netip.AddrPort{}, fmt.Errorf("open the store's %s port: %w", what, err)
		}
		return l, netip.AddrPortFrom(cfg.Advertise, l.Addr().(*net.TCPAddr).AddrPort().Port()), nil
	}
	peers, peerAddr, err := listen("peer", cfg.PeerPort)
	if err != nil {
		return nil, err
	}
	clients, clientAddr, err := listen("client", cfg.ClientPort)
	if err != nil {
		return nil, errors.Join(err, peers.Close())
	}
	p.peerAddr, p.clientAddr = peerAddr, clientAddr

	p.peers = &http.Server{
		Handler: p, ReadHeaderTimeout: handshakeLimit, IdleTimeout: time.Minute,
		ErrorLog:    slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },
	}
	p.clients = grpc.NewServer(
		grpc.Creds(credentials.NewTLS(cfg.Trust.TLS())), grpc.ConnectionTimeout(handshakeLimit),
		grpc.MaxRecvMsgSize(maxMessageSize), grpc.MaxConcurrentStreams(maxStreams),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 10 * time.Second, Timeout: 20 * time.Second}))
	pb.RegisterKVServer(p.clients, p)
	pb.RegisterWatchServer(p.clients, watchPort{store: s})
	p.clients.RegisterService(&grpc.ServiceDesc{
		ServiceName: statusService, Methods: []grpc.MethodDesc{{MethodName: statusMethod, Handler: p.answerStatus}},
	}, nil)
	// Each ends only when it is closed.
	p.serving.Go(func() { _ = p.peers.Serve(tls.NewListener(peers, cfg.Trust.TLS())) })
	p.serving.Go(func() { _ = p.clients.Serve(clients) })
	return p, nil
}

func (p *ports) close() {
	p.resetStreams(func(stream) bool { return true }) // An orderly close waits for a frozen reader.
	_ = p.peers.Close()
	p.clients.Stop()
	p.serving.Wait()
}

func (p *ports) url() string { return new(peerURL(p.peerAddr)).String() }

// ServeHTTP serves the peer port.
func (p *ports) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	srv := p.store.server.Load()
	if srv == nil || closed(srv.broken) || srv.stopped() {
		http.Error(w, "this node is not a member", http.StatusServiceUnavailable)
		return
	}
	if to, err := types.IDFromString(path.Base(r.URL.Path)); err == nil && strings.HasPrefix(r.URL.Path, rafthttp.RaftStreamPrefix) {
		conn := r.Context().Value(connKey{}).(*tls.Conn).NetConn()
		p.mu.Lock()
		p.streams[conn] = stream{memberID(to), time.Now()}
		p.mu.Unlock()
		defer func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			delete(p.streams, conn)
		}()
	}
	srv.peers.ServeHTTP(w, r)
}

// resetStreams has the other ends dial again. After a long partition TCP would
// otherwise leave them silent for a minute or more, as etcd sets no time-out.
func (p *ports) resetStreams(chosen func(stream) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for conn, s := range p.streams {
		if chosen(s) {
			_ = conn.(*net.TCPConn).SetLinger(0) // A FIN would queue behind what is unsent.
			_ = conn.Close()
		}
	}
}

//nolint:revive // gRPC fixes the order of the parameters.
func (p *ports) answerStatus(_ any, _ context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
	var asker wrapperspb.UInt64Value
	if err := decode(&asker); err != nil {
		return nil, err
	}
	srv, now := p.store.voter()
	now.Removed = srv != nil && srv.etcd.IsIDRemoved(asker.Value)
	text, err := json.Marshal(now)
	return wrapperspb.Bytes(text), err
}

func (p *ports) Range(ctx context.Context, r *pb.RangeRequest) (*pb.RangeResponse, error) {
	if srv, _ := p.store.voter(); srv != nil {
		return srv.Range(ctx, r)
	}
	return nil, errNoVoter
}

func (p *ports) Txn(ctx context.Context, r *pb.TxnRequest) (*pb.TxnResponse, error) {
	if srv, _ := p.store.voter(); srv != nil {
		return srv.Txn(ctx, r)
	}
	return nil, errNoVoter
}

type watchPort struct {
	pb.UnimplementedWatchServer
	store *Store
}

// Watch ends with the etcd that serves it, so that the client begins another.
func (p watchPort) Watch(stream pb.Watch_WatchServer) error {
	srv, _ := p.store.voter()
	if srv == nil {
		return errNoVoter
	}
	done := make(chan error, 1)
	go func() { done <- srv.watcher.Watch(stream) }()
	select {
	case err := <-done:
		return err
	case <-srv.etcd.StoppingNotify():
	case <-srv.broken:
	}
	return errNoVoter
}
