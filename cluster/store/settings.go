package store

import (
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/client/pkg/v3/transport"
	"go.etcd.io/etcd/client/pkg/v3/types"
	"go.etcd.io/etcd/server/v3/config"
	"go.etcd.io/etcd/server/v3/features"
	"go.uber.org/zap"

	"keyup/cluster/trust"
)

// nowhere is the peer URL of a voter without ports. It is never dialled.
var nowhere = url.URL{Scheme: "http", Host: "127.0.0.1:0"}

func peerURL(addr netip.AddrPort) url.URL { return url.URL{Scheme: "https", Host: addr.String()} }

// etcdSettings are for a server that resumes from dir, or founds a cluster there.
func etcdSettings(name, dir string, peer url.URL, t timing) config.ServerConfig {
	return config.ServerConfig{
		Name: name, DataDir: dir, PeerURLs: types.URLs{peer},
		NewCluster: true, InitialPeerURLsMap: types.URLsMap{name: {peer}},
		// Or two stores founded on one address would take each other's messages.
		InitialClusterToken: rand.Text(),

		TickMs: uint(t.tick.Milliseconds()), ElectionTicks: int(t.election / t.tick), PreVote: true,
		// The steward checks each change of voters itself. etcd's own check
		// would hold each back for five seconds.
		StrictReconfigCheck: false, MaxLearners: VoterLimit,

		MaxTxnOps: maxOperations, MaxRequestBytes: maxMessageSize,
		WarningApplyDuration: time.Minute, // The warning lists every key.
		QuotaBackendBytes:    t.quota, BackendFreelistType: bbolt.FreelistMapType,
		// Our entries are whole batches, so fewer are kept in memory and replayed.
		// Raft panics if it stands for election just as entries that it has replayed are
		// dropped. So more are kept than are replayed, and the first snapshot comes
		// before etcd first drops any, which is at the hundredth.
		SnapshotCount: 90, SnapshotCatchUpEntries: 500, MaxSnapFiles: 2, MaxWALFiles: 2,

		AuthToken: "simple", BcryptCost: 10, // Unused: the certificate is the authority.
		V2Deprecation:     config.V2DeprDefault,
		ServerFeatureGate: features.NewDefaultServerFeatureGate(name, zap.NewNop()),
	}
}

const (
	maxOperations  = MaxApplyChanges + MaxConditions + 2
	maxMessageSize = MaxApplySize + MaxApplyChanges*changeOverhead + MaxConditions*(MaxValueSize+2*MaxKeySize)
)

// joining changes settings to those of a new member, which members include.
func joining(settings config.ServerConfig, self memberID, members []member) (config.ServerConfig, error) {
	settings.NewCluster, settings.InitialPeerURLsMap = false, types.URLsMap{}
	for _, m := range members {
		peer, err := url.Parse(m.URL)
		if err != nil {
			return settings, err
		}
		name := types.ID(m.ID).String()
		if m.ID == self {
			name = settings.Name
		}
		settings.InitialPeerURLsMap[name] = types.URLs{*peer}
	}
	return settings, nil
}

// dialKeys writes the keys to files, the only form in which etcd takes them.
func (d *Directory) dialKeys(keys trust.PEM) (transport.TLSInfo, error) {
	dir := d.file("tls")
	info := transport.TLSInfo{
		CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem"), TrustedCAFile: filepath.Join(dir, "ca.pem"),
		ServerName: keys.ServerName, MinVersion: tls.VersionTLS13,
	}
	return info, cmp.Or(os.MkdirAll(dir, 0o700),
		errors.Join(replaceFile(info.CertFile, keys.Cert), replaceFile(info.KeyFile, keys.Key), replaceFile(info.TrustedCAFile, keys.CA)))
}
