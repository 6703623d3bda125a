package store

import (
	"context"
	"encoding/json"
	"iter"
	"math"
	"net"
	"sync/atomic"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

// anySize lets a page of a table, or the events of the largest Apply, through.
var anySize = grpc.MaxCallRecvMsgSize(math.MaxInt32)

// remote is a link to another node, or to one endpoint of an external etcd.
type remote struct {
	conn   *grpc.ClientConn
	close  func() error
	status func(ctx context.Context, asker memberID) (status, error)
	// received counts octets. While it grows, a late status is only queued behind data.
	received atomic.Int64
}

type countingConn struct {
	net.Conn
	received *atomic.Int64
}

func (c countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received.Add(int64(n))
	return n, err
}

// connect is gRPC's dialler. It also keeps a proxy of the environment out of the way.
func (r *remote) connect(ctx context.Context, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return countingConn{conn, &r.received}, nil
}

func (s *Store) dial(ctx context.Context, address string) (*remote, error) {
	if s.config.external() {
		return s.config.External.dial(ctx, address)
	}
	r := &remote{}
	conn, err := grpc.NewClient("passthrough:///"+address, grpc.WithContextDialer(r.connect),
		grpc.WithTransportCredentials(credentials.NewTLS(s.config.Trust.TLS())))
	if err != nil {
		return nil, err
	}
	r.conn, r.close = conn, conn.Close
	r.status = func(ctx context.Context, asker memberID) (now status, _ error) {
		var answer wrapperspb.BytesValue
		if err := conn.Invoke(ctx, "/"+statusService+"/"+statusMethod, wrapperspb.UInt64(uint64(asker)), &answer); err != nil {
			return now, err
		}
		err := json.Unmarshal(answer.Value, &now)
		return now, err
	}
	return r, nil
}

func (r *remote) Range(ctx context.Context, request *pb.RangeRequest) (*pb.RangeResponse, error) {
	return pb.NewKVClient(r.conn).Range(ctx, request, anySize)
}

func (r *remote) Txn(ctx context.Context, request *pb.TxnRequest) (*pb.TxnResponse, error) {
	return pb.NewKVClient(r.conn).Txn(ctx, request, anySize)
}

func (r *remote) watch(ctx context.Context) (pb.Watch_WatchClient, error) {
	return pb.NewWatchClient(r.conn).Watch(ctx, anySize)
}

// askEach asks the nodes for their status afresh, all at once. It yields an
// empty one for a node that does not answer.
func (s *Store) askEach(ctx context.Context, addresses []string) iter.Seq[status] {
	return func(yield func(status) bool) {
		ctx, cancel := context.WithTimeout(ctx, 2*s.timing.election)
		defer cancel()
		answers := make(chan status, len(addresses))
		for _, address := range addresses {
			go func() {
				var answer status
				if r, err := s.dial(ctx, address); err == nil {
					answer, _ = r.status(ctx, 0)
					_ = r.close()
				}
				answers <- answer
			}()
		}
		for range addresses {
			if !yield(<-answers) {
				return
			}
		}
	}
}
