package store

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpcstatus "google.golang.org/grpc/status"

	"keyup/cluster/trust"
)

const (
	// ExternalLimit is how long Open tries to reach an external etcd.
	ExternalLimit = 10 * time.Second

	// externalRoot keeps our keys apart from those of an external etcd's other users.
	externalRoot = "keyup/"
)

// prepareExternal finds the store's ID, and with it any mistake in the settings.
func (s *Store) prepareExternal(ctx context.Context) error {
	data, external := s.config.Data, s.config.External
	if data.hasData() || s.ID() != "" && !data.read().External {
		return data.blame(fmt.Errorf("%w: it has been used with the embedded etcd; start with an empty one", ErrOtherStore))
	}
	if _, err := external.tls(); err != nil {
		return fmt.Errorf("external etcd: %w", err)
	}
	for deadline := time.Now().Add(ExternalLimit); ; {
		var failures []error
		for _, endpoint := range external.Endpoints {
			id, err := s.externalID(ctx, endpoint)
			if err == nil {
				err = s.refuseUnless(id)
				s.id.Store(&id)
				return err
			}
			failures = append(failures, fmt.Errorf("external etcd at %s: %w", endpoint, err))
			if refused(err) {
				deadline = time.Time{}
			}
		}
		if time.Now().After(deadline) || !sleep(ctx, nil, s.timing.election) {
			return errors.Join(failures...)
		}
	}
}

// refused reports whether etcd has answered, and turned the user away.
func refused(err error) bool {
	code := grpcstatus.Code(err)
	if known, ok := errors.AsType[rpctypes.EtcdError](err); ok {
		code = known.Code()
	}
	return code == codes.InvalidArgument || code == codes.PermissionDenied || code == codes.Unauthenticated
}

func (s *Store) externalID(ctx context.Context, endpoint string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timing.patience)
	defer cancel()
	r, err := s.config.External.dial(ctx, endpoint)
	if err != nil {
		return "", err
	}
	defer r.close() //nolint:errcheck // It reports only its own cancellation.
	return storeID(ctx, r, s.root)
}

// dial logs in within ctx's deadline, and returns a link that outlives it.
func (e External) dial(ctx context.Context, endpoint string) (*remote, error) {
	deadline, _ := ctx.Deadline()
	life, cancel := context.WithCancel(context.Background())
	defer context.AfterFunc(ctx, cancel)()
	r := &remote{}
	settings := clientv3.Config{
		Endpoints: []string{endpoint}, Username: e.Username, Password: e.Password,
		Context: life, Logger: zap.NewNop(), MaxUnaryRetries: 2, // The second is for an expired token.
		DialOptions: []grpc.DialOption{grpc.WithContextDialer(r.connect)},
	}
	if e.Username != "" {
		settings.DialTimeout = time.Until(deadline)
	}
	var err error
	if strings.HasPrefix(endpoint, "https://") || e.TLS != (trust.Files{}) {
		settings.TLS, err = e.tls()
	}
	var client *clientv3.Client
	if err == nil {
		client, err = clientv3.New(settings)
	}
	if err != nil {
		cancel()
		return nil, err
	}
	r.conn, r.status = client.ActiveConnection(), r.externalStatus
	r.close = func() error {
		defer cancel()
		return client.Close()
	}
	return r, nil
}

// externalStatus makes do with a read, since etcd's own status may be for its root user alone.
func (r *remote) externalStatus(ctx context.Context, _ memberID) (status, error) {
	now := status{Voter: true, Leader: 1} // Who leads is not told, but the term is.
	read := &pb.RangeRequest{Key: []byte(externalRoot + idKey), Serializable: true}
	found, err := r.Range(clientv3.WithRequireLeader(ctx), read)
	if errors.Is(rpctypes.Error(err), rpctypes.ErrNoLeader) {
		now.Leader = 0
		found, err = r.Range(ctx, read)
	}
	now.Term = found.GetHeader().GetRaftTerm()
	for _, kv := range found.GetKvs() {
		now.Store = string(kv.Value)
	}
	return now, err
}

func (e External) tls() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if e.TLS != (trust.Files{}) {
		for _, endpoint := range e.Endpoints {
			if strings.HasPrefix(endpoint, "http://") {
				return nil, fmt.Errorf("TLS files are given, but %s is not an https endpoint", endpoint)
			}
		}
	}
	if e.TLS.Cert != "" || e.TLS.Key != "" {
		pair, err := tls.LoadX509KeyPair(e.TLS.Cert, e.TLS.Key)
		if err != nil {
			return nil, fmt.Errorf("certificate %q with key %q: %w", e.TLS.Cert, e.TLS.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if e.TLS.CA != "" {
		text, err := os.ReadFile(e.TLS.CA)
		if err != nil {
			return nil, fmt.Errorf("cannot read the CA: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("the CA file %s holds no PEM certificate", e.TLS.CA)
		}
	}
	return config, nil
}
